"""The levels of one strip of sixteen sources, cut out of those of 64.

An entry is *inner* if it has a successor in some lane, and else a *leaf*. Only inner entries pass paths on, and
only they have a dependency. What a strip holds does not depend on the strips that it was searched with.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.bit_levels import Levels, entries

BYTES_PER_ENTRY, BYTES_PER_LEVEL = 6, 20
_AHEAD = 10


class StripLevels(NamedTuple):
    """A strip's entries by level. The inner ones grow from the front of the lists, and the leaves from the back."""

    vertex: Array
    lanes: Array
    inner_start: Array  # per level
    leaf_end: Array
    arc_ratio: Array  # per level, the arcs into it over the arcs out of the inner entries before it


def allocate(depth: int, entries: int) -> StripLevels:
    vertex, lanes = np.empty(entries + 1, np.uint32), np.empty(entries + 1, np.uint16)
    inner_start, leaf_end = np.empty((2, depth + 2), np.uint64)
    return StripLevels(vertex, lanes, inner_start, leaf_end, np.empty(depth, np.float32))


@helper
def inner(strip: StripLevels, level: int) -> range:
    return range(strip.inner_start[level], strip.inner_start[level + 1])


@helper
def leaves(strip: StripLevels, level: int) -> range:
    return range(strip.leaf_end[level + 1], strip.leaf_end[level])


class Level(NamedTuple):
    """Entries of one level as a single list: the inner ones and then the leaves, each by ascending vertex."""

    vertex: Array
    lanes: Array
    first: int
    inner: int  # how many are
    first_leaf: int
    leaf_step: int  # from one leaf's entry to the next
    size: int


@helper
def inner_level(strip: StripLevels, level: int) -> Level:
    first, count = strip.inner_start[level], strip.inner_start[level + 1] - strip.inner_start[level]
    return Level(strip.vertex, strip.lanes, first, count, strip.leaf_end[level] - unsigned(1), signed(-1), count)


@helper
def whole_level(strip: StripLevels, level: int) -> Level:
    vertex, lanes, first, count, first_leaf, step, _ = inner_level(strip, level)
    return Level(
        vertex, lanes, first, count, first_leaf, step, count + strip.leaf_end[level] - strip.leaf_end[level + 1]
    )


@helper
def with_leaves_reversed(level: Level) -> Level:
    vertex, lanes, first, count, _, step, size = level
    return Level(vertex, lanes, first, count, entry_at(level, size - unsigned(1)), -step, size)


@helper
def entry_at(level: Level, place: int) -> int:
    return (
        level.first + place
        if place < level.inner
        else level.first_leaf + unsigned(level.leaf_step) * (place - level.inner)
    )


@helper
def vertex_ahead(level: Level, place: int) -> int:
    """One that comes soon after `place`, to prefetch for."""
    return signed(level.vertex[entry_at(level, min(place + unsigned(_AHEAD), level.size - unsigned(1)))])


@helper
def arcs_of(graph: Csr, strip: StripLevels, listed: range) -> int:
    arcs = 0
    for entry in listed:
        arcs += degree(graph, strip.vertex[entry])
    return arcs


@kernel
def cut_strip(out: Csr, into: Csr, levels: Levels, depth: int, first: int, count: int, strip: StripLevels) -> None:
    """Fill `strip` with `count` lanes of the `levels`, from the `first` on. They must all lie in one strip."""
    front, back, arcs_before = unsigned(0), unsigned(len(strip.vertex)), 0
    strip.inner_start[0], strip.leaf_end[0] = front, back
    for level in range(depth):
        for entry in entries(levels, level):
            lanes = levels.lanes[entry] >> first & (1 << count) - 1
            is_inner = unsigned(signed(levels.leads_on[entry]) >> first // LANES & (lanes != 0))
            place = front if is_inner else back - unsigned(1)
            strip.vertex[place], strip.lanes[place] = levels.vertex[entry], lanes
            front, back = front + is_inner, back - (unsigned(lanes != 0) - is_inner)
        strip.inner_start[level + 1], strip.leaf_end[level + 1] = front, back
        arcs_in = arcs_of(into, strip, inner(strip, level)) + arcs_of(into, strip, leaves(strip, level))
        strip.arc_ratio[level] = arcs_in / max(arcs_before, 1)
        arcs_before = arcs_of(out, strip, inner(strip, level))
