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
_COUNTED, _STRIDE = 64, 8  # the first entries of a list have the most arcs. Of the others, a sample is enough


class StripLevels(NamedTuple):
    """A strip's entries by level: first the inner ones and then the leaves, each by ascending vertex."""

    vertex: Array
    lanes: Array
    start: Array  # per level
    inner: Array  # per level, how many are
    arc_ratio: Array  # per level, about the arcs into it over the arcs out of the inner entries before it


class Level(NamedTuple):
    vertex: Array
    lanes: Array
    inner: int


def allocate(depth: int, entries: int) -> StripLevels:
    room = entries + 1
    start, inner = np.empty((2, depth + 2), np.uint64)
    return StripLevels(np.empty(room, np.uint32), np.empty(room, np.uint16), start, inner, np.empty(depth, np.float32))


@helper
def level_at(strip: StripLevels, hops: int) -> Level:
    first, end = strip.start[hops], strip.start[hops + 1]
    return Level(strip.vertex[first:end], strip.lanes[first:end], strip.inner[hops])


@helper
def inner(level: Level) -> range:
    return range(level.inner)


@helper
def leaves(level: Level) -> range:
    return range(level.inner, unsigned(len(level.vertex)))


@helper
def vertex_ahead(vertices: Array, place: int) -> int:
    """One that comes soon after `place`, to prefetch for."""
    return signed(vertices[min(place + unsigned(_AHEAD), unsigned(len(vertices) - 1))])


@helper
def arcs_of(graph: Csr, vertices: Array) -> int:
    arcs = place = 0
    while place < len(vertices):
        stride = min(_STRIDE if place >= _COUNTED else 1, len(vertices) - place)
        arcs, place = arcs + stride * degree(graph, vertices[unsigned(place + stride // 2)]), place + stride
    return arcs


@helper
def lanes_in_strip(levels: Levels, entry: int, first: int, count: int) -> tuple[int, int]:
    """An entry's `count` lanes from the `first` on, and 1 if it is inner in them."""
    lanes = levels.lanes[entry] >> first & (1 << count) - 1
    return lanes, unsigned(signed(levels.leads_on[entry]) >> first // LANES & (lanes != 0))


@helper
def cut_level(levels: Levels, hops: int, first: int, count: int, strip: StripLevels) -> None:
    inner_ones = unsigned(0)
    for entry in entries(levels, hops):
        inner_ones += lanes_in_strip(levels, entry, first, count)[1]
    front, back = strip.start[hops], strip.start[hops] + inner_ones
    for entry in entries(levels, hops):
        lanes, is_inner = lanes_in_strip(levels, entry, first, count)
        place = back - is_inner * (back - front)  # without a branch, which would be a coin toss
        strip.vertex[place], strip.lanes[place] = levels.vertex[entry], lanes
        front, back = front + is_inner, back + (unsigned(lanes != 0) - is_inner)
    strip.inner[hops], strip.start[hops + 1] = inner_ones, back


@kernel
def cut_strip(out: Csr, into: Csr, levels: Levels, depth: int, first: int, count: int, strip: StripLevels) -> None:
    """Fill `strip` with `count` lanes of the `levels`, from the `first` on. They must all lie in one strip."""
    strip.start[0] = arcs_before = 0
    for hops in range(depth):
        cut_level(levels, hops, first, count, strip)
        level = level_at(strip, hops)
        inner_ones, leaf_ones = level.vertex[: level.inner], level.vertex[level.inner :]
        strip.arc_ratio[hops] = (arcs_of(into, inner_ones) + arcs_of(into, leaf_ones)) / max(arcs_before, 1)
        arcs_before = arcs_of(out, inner_ones)
