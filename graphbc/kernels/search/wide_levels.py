"""Breadth-first searches from 512 sources at once, one level at a time. A vertex's bits fill one cache line.

It keeps only the current level, as a list of vertices with the sources that have just reached them. Each step works
from that list or from the unfinished vertices, whichever has fewer arcs.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import LANES, Array, Csr, empty_rows, signed, unsigned, zero_rows
from graphbc.kernels.common.csr import degree
from graphbc.kernels.common.vertex_set import VertexSet, drain, insert
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.bit_counts import GROUP, WORD_BITS
from graphbc.kernels.simd.lanes import Row, has_bits, load, splat_like, store
from graphbc.kernels.simd.neighbour_rows import prefetch_ahead

SOURCES = LANES * WORD_BITS
BYTES_PER_VERTEX = 3 * 4 * LANES + 9

_PUSH_COST, _PULL_VERTEX_COST = 2, 2  # of an arc that is pushed along, and of a look at a vertex, in arcs pulled along
_ARCS_BETWEEN_LOOKS = 16  # at whether a vertex has been offered all that it lacks


class WideLevels(NamedTuple):
    """The rows that one thread reuses from batch to batch. Between searches `seen` and `arriving` are zero."""

    vertex: Array  # those of the current level
    fresh: Array  # for each of them, the sources that have reached it in this level
    seen: Array  # per vertex, the sources that have reached it
    arriving: Array  # per vertex, the sources that its neighbours hand to it
    touched: VertexSet  # the vertices that have some `arriving`
    reached: VertexSet  # and those that have some `seen`, until a pull makes it cheaper to clear them all


class Level(NamedTuple):
    size: int
    arcs_unfinished: int  # that the next pull would scan, at the most
    has_pulled: bool  # in this step or an earlier one


def allocate(vertices: int) -> WideLevels:
    rows = empty_rows(vertices + GROUP, np.uint32), zero_rows(vertices, np.uint32), zero_rows(vertices, np.uint32)
    sets = vertex_set.allocate(vertices), vertex_set.allocate(vertices)
    return WideLevels(np.empty(vertices + 1, np.uint32), *rows, *sets)


@helper
def without(row: Row, other: Row) -> Row:
    return row & (row ^ other)


@helper
def append(levels: WideLevels, size: int, v: int, fresh: Row) -> int:
    """List v in the new level if any source is `fresh` there. A branch would be a coin toss."""
    levels.vertex[size] = v
    store(levels.fresh, size, fresh)
    return size + unsigned(has_bits(fresh))


@helper
def start(into: Csr, levels: WideLevels, sources: Array, low: int, high: int) -> Level:
    """Level 0, for `sources` that reach only vertices low..high."""
    for place, source in enumerate(sources):
        store(levels.fresh, place, splat_like(levels.fresh, 0.0))
        levels.vertex[place], levels.fresh[place, place // WORD_BITS] = source, 1 << place % WORD_BITS
    return Level(len(sources), signed(into.indptr[high] - into.indptr[low]), False)


@helper
def close_level(out: Csr, levels: WideLevels, level: Level) -> tuple[Row, int]:
    """Record the current level as seen. Returns the sources whose searches go on, and the arcs out of the level."""
    searching, arcs = splat_like(levels.fresh, 0.0), 0
    for entry in range(level.size):
        v, fresh = levels.vertex[entry], load(levels.fresh, entry)
        store(levels.seen, v, load(levels.seen, v) | fresh)
        if not level.has_pulled:
            insert(levels.reached, v)
        searching, arcs = searching | fresh, arcs + degree(out, v)
    return searching, arcs


@helper
def push(out: Csr, levels: WideLevels, size: int) -> int:
    """Replace the current level by the next, and return its size."""
    for entry in range(size):
        u, fresh = levels.vertex[entry], load(levels.fresh, entry)
        for arc in range(out.indptr[u], out.indptr[u + 1]):
            v = out.indices[arc]
            store(levels.arriving, v, load(levels.arriving, v) | fresh)
            insert(levels.touched, v)
    end = unsigned(0)
    for place in range(drain(levels.touched, levels.vertex, unsigned(0))):
        v = levels.vertex[place]
        end = append(levels, end, v, without(load(levels.arriving, v), load(levels.seen, v)))
        store(levels.arriving, v, splat_like(levels.arriving, 0.0))
    return signed(end)


@helper
def still_lacking(into: Csr, seen: Array, v: int, lacking: Row) -> Row:
    """Those of the `lacking` sources that have reached none of v's neighbours. Hubs come first, and have most."""
    first, end = into.indptr[v], into.indptr[v + 1]
    while True:
        last, offered = min(first + unsigned(_ARCS_BETWEEN_LOOKS), end), splat_like(seen, 0.0)
        for arc in range(first, last):
            prefetch_ahead(into, arc, seen)
            offered = offered | load(seen, into.indices[arc])
        first, lacking = last, without(lacking, offered)
        if first == end or not has_bits(lacking):
            return lacking


@helper
def pull(into: Csr, levels: WideLevels, searching: Row, low: int, high: int) -> Level:
    """The same level from the other side: a source that has reached a neighbour of v, but not v, does so next."""
    size, arcs_unfinished = unsigned(0), 0
    for v in range(unsigned(low), unsigned(high)):
        lacking = without(searching, load(levels.seen, v))
        if has_bits(lacking):
            left = still_lacking(into, levels.seen, v, lacking)
            size = append(levels, size, v, lacking ^ left)
            arcs_unfinished += degree(into, v) * has_bits(left)
    return Level(signed(size), arcs_unfinished, True)


@helper
def advance(out: Csr, into: Csr, levels: WideLevels, level: Level, hops: float, low: int, high: int) -> Level:
    """To the level of so many `hops`. `into` may lack the arcs out of vertices that have no arc in."""
    searching, arcs_out = close_level(out, levels, level)
    if hops == 1 or _PUSH_COST * arcs_out < level.arcs_unfinished + _PULL_VERTEX_COST * (high - low):
        return Level(push(out, levels, level.size), level.arcs_unfinished, level.has_pulled)
    return pull(into, levels, searching, low, high)


@helper
def finish(levels: WideLevels, level: Level, low: int, high: int) -> None:
    for place in range(drain(levels.reached, levels.vertex, unsigned(0))):
        store(levels.seen, levels.vertex[place], splat_like(levels.seen, 0.0))
    for v in range(low, high if level.has_pulled else low):
        store(levels.seen, v, splat_like(levels.seen, 0.0))
