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

    vertex: Array  # past the entries, it has room for the leaves of one level
    lanes: Array
    start: Array  # per level
    inner: Array  # per level, how many are
    arc_ratio: Array  # per level, about the arcs into it over the arcs out of the inner entries before it


class Level(NamedTuple):
    vertex: Array
    lanes: Array
    inner: int


def allocate(depth: int, entries: int, vertices: int) -> StripLevels:
    room = entries + vertices + 2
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
def move_down(values: Array, first: int, end: int, to: int) -> None:
    for place in range(end - first):
        values[to + place] = values[first + place]


@kernel
def cut_strip(out: Csr, into: Csr, levels: Levels, depth: int, first: int, count: int, strip: StripLevels) -> None:
    """Fill `strip` with `count` lanes of the `levels`, from the `first` on. They must all lie in one strip."""
    end, aside, arcs_before = unsigned(0), unsigned(len(strip.vertex) - len(levels.seen) - 1), 0
    strip.start[0] = end
    for hops in range(depth):
        leaf = aside
        for entry in entries(levels, hops):
            lanes = levels.lanes[entry] >> first & (1 << count) - 1
            is_inner = unsigned(signed(levels.leads_on[entry]) >> first // LANES & (lanes != 0))
            place = unsigned(
                signed(leaf) + signed(is_inner) * (signed(end) - signed(leaf))
            )  # without a branch, which would be a coin toss
            strip.vertex[place], strip.lanes[place] = levels.vertex[entry], lanes
            end, leaf = end + is_inner, leaf + (unsigned(lanes != 0) - is_inner)
        inner_ones = strip.vertex[strip.start[hops] : end]
        move_down(strip.vertex, aside, leaf, end)
        move_down(strip.lanes, aside, leaf, end)
        strip.inner[hops] = len(inner_ones)
        strip.start[hops + 1] = end = end + (leaf - aside)
        strip.arc_ratio[hops] = (arcs_of(into, inner_ones) + arcs_of(into, strip.vertex[aside:leaf])) / max(
            arcs_before, 1
        )
        arcs_before = arcs_of(out, inner_ones)
