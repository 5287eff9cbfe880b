"""Hop distances between pairs, by breadth-first search from both ends.

The side with fewer arcs to scan expands by a whole level, so the first meeting is on a shortest path.
Each query marks the vertices that it visits with its own number, a stamp. So nothing is cleared
between queries, and a query costs only what it explores.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

BYTES_PER_VERTEX = 22
LAST_STAMP = 2**16 - 8  # 16-bit stamps stay in the CPU cache, and need clearing only once in 32,000 queries

_DEPTH, _ARCS = 2, 3  # indices into the tuple that describes a frontier


class PairSearchState(NamedTuple):
    """One thread's working arrays, which it reuses for every pair."""

    stamp: Array  # per vertex: the query's even stamp if the source's side visited it, or that + 1 for the target's
    parent: Array  # empty unless paths are wanted
    queues: Array  # row 0 for the source's side, and row 1 for the target's
    output: Array  # the last query's path or matching set


def allocate(vertices: int, paths: bool) -> PairSearchState:
    return PairSearchState(
        np.zeros(vertices, np.uint16),
        np.empty(vertices if paths else 0, np.uint32),
        np.empty((2, vertices), np.uint32),
        np.empty(vertices, np.uint32),
    )


@helper
def start_side(state: PairSearchState, side: int, root: int, stamp: int) -> None:
    state.queues[side, 0] = root
    state.stamp[root] = stamp + side
    if len(state.parent):
        state.parent[root] = root


@helper
def expand_level(
    graph: Csr, state: PairSearchState, side: int, stamp: int, first: int, last: int
) -> tuple[int, int, int, int]:
    """Queue the level that follows the queue's entries first..last. Stops at an arc (u, v) that meets the other side.

    Returns the queue's new end, the number of arcs scanned, and u and v, which are -1 if the sides did not meet.
    """
    queue = state.queues[side]
    end, scanned = last, 0
    for position in range(first, last):
        u = queue[position]
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v = graph.indices[arc]
            scanned += 1
            if state.stamp[v] < stamp:
                state.stamp[v] = stamp + side
                queue[end] = v
                prefetch(graph.indptr, v)
                if len(state.parent):
                    state.parent[v] = u
                end += 1
            elif state.stamp[v] != stamp + side:
                return end, scanned, signed(u), signed(v)
    return end, scanned, -1, -1


@helper
def volume(graph: Csr, queue: Array, first: int, last: int) -> int:
    """The sum of the degrees of the vertices in `queue[first:last]`."""
    arcs = 0
    for position in range(first, last):
        arcs += degree(graph, queue[position])
    return arcs


@helper
def trace_path(state: PairSearchState, v: int, slot: int, step: int) -> None:
    """Write the path from v to its side's root into `state.output`, starting at `slot` and moving by `step`."""
    state.output[slot] = v
    while len(state.parent) and state.parent[v] != v:
        v, slot = signed(state.parent[v]), slot + step
        state.output[slot] = v


@helper
def search_pair(
    out: Csr, into: Csr, state: PairSearchState, source: int, target: int, stamp: int, one_sided: bool
) -> tuple[int, int]:
    """Returns the distance, or -1, and the number of arcs scanned. Leaves a shortest path in `state.output`."""
    state.output[0] = source
    if source == target:
        return 0, 0
    start_side(state, 0, source, stamp)
    start_side(state, 1, target, stamp)
    # Each side's frontier: where it starts and ends in the queue, its depth, and how many arcs it has.
    forward = (0, 1, 0, degree(out, source))
    backward = (0, 1, 0, degree(into, target))
    scanned = 0
    while forward[_ARCS] and (backward[_ARCS] or one_sided):
        side = signed(backward[_ARCS] < forward[_ARCS] and not one_sided)
        graph, (first, last, depth, _) = (into, backward) if side else (out, forward)
        end, arcs, u, v = expand_level(graph, state, side, stamp, first, last)
        scanned += arcs
        if u >= 0:
            trace_path(state, v if side else u, forward[_DEPTH], -1)
            trace_path(state, u if side else v, forward[_DEPTH] + 1, 1)
            return forward[_DEPTH] + backward[_DEPTH] + 1, scanned
        level = (last, end, depth + 1, volume(graph, state.queues[side], last, end))
        forward, backward = (forward, level) if side else (level, backward)
    return -1, scanned


@helper
def prefetch_next_pairs(out: Csr, into: Csr, pairs: Array, pair: int) -> None:
    soon, later = min(pair + 1, len(pairs) - 1), min(pair + 2, len(pairs) - 1)
    for side, graph in enumerate((out, into)):
        prefetch(graph.indptr, pairs[later, side])
        prefetch(graph.indices, graph.indptr[pairs[soon, side]])


@kernel
def connect(
    out: Csr,
    into: Csr,
    state: PairSearchState,
    pairs: Array,
    stamp: int,
    one_sided: bool,
    distances: Array,
    paths: Array,
) -> tuple[int, int]:
    """Fill `distances` and, unless it is empty, `paths`. Stops early at a pair whose path does not fit.

    Returns the number of pairs done and of arcs scanned. Uses two stamps per pair.
    """
    filled = scanned = 0
    for pair in range(len(pairs)):
        prefetch_next_pairs(out, into, pairs, pair)
        distances[pair], arcs = search_pair(
            out, into, state, pairs[pair, 0], pairs[pair, 1], stamp + 2 * pair, one_sided
        )
        if len(paths):
            if filled + distances[pair] >= len(paths):
                return pair, scanned
            for step in range(distances[pair] + 1):
                paths[filled + step] = state.output[step]
            filled += distances[pair] + 1
        scanned += arcs
    return len(pairs), scanned


@helper
def level_at_depth(graph: Csr, state: PairSearchState, side: int, root: int, stamp: int, depth: int) -> range:
    """Search from `root`, and return the range of the side's queue that holds the vertices at `depth`."""
    start_side(state, side, root, stamp)
    first, last = 0, 1
    for _ in range(depth):
        first, last = last, expand_level(graph, state, side, stamp, first, last)[0]
    return range(first, last)


@kernel
def matching_set(out: Csr, into: Csr, state: PairSearchState, pair: Array, distance: int, stamp: int) -> int:
    """Write to `state.output` all vertices ⌈distance/2⌉ hops along a shortest path, and return their number.

    Uses six stamps.
    """
    halfway = level_at_depth(out, state, signed(0), pair[0], stamp, (distance + 1) // 2)
    for position in level_at_depth(into, state, signed(1), pair[1], stamp + 2, distance // 2):
        state.stamp[state.queues[1, position]] = stamp + 4
    count = 0
    for position in halfway:
        v = state.queues[0, position]
        state.output[count] = v
        count += state.stamp[v] == stamp + 4
    return count
