"""Hop distances between pairs, by breadth-first search from both ends.

The side with fewer arcs to scan expands by a whole level, so the first meeting is on a shortest path.
Each query marks the vertices that it visits with its own number, a stamp. So nothing is cleared
between queries, and a query costs only what it explores.

Hub bits save the last two levels of most queries in a small world. Once both frontiers are next to one hub, a path is
known that is two hops longer than their depths. Only an arc between the frontiers could beat it, and looking for one
writes nothing.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

BYTES_PER_VERTEX = 26
LAST_STAMP = 2**16 - 8  # 16-bit stamps stay in the CPU cache, and need clearing only once in 32,000 queries

HUBS = 64
_PREFETCH_DISTANCE = 3  # vertices of a frontier


class PairSearchState(NamedTuple):
    """One thread's working arrays, which it reuses for every pair."""

    stamp: Array  # per vertex: the query's even stamp if the source's side visited it, or that + 1 for the target's
    queues: Array  # row 0 for the source's side, and row 1 for the target's
    parents: Array  # for each entry of the queues, the entry that it was reached from. Empty unless paths are wanted
    hub_bits: Array  # by side and vertex: the hubs that are one hop on. Without columns if they are not used
    output: Array  # the last query's path or matching set


class Frontier(NamedTuple):
    """A side's last level: its queue's entries first..last. Those before `summed` have so many `arcs`."""

    first: int
    last: int
    depth: int
    next_hubs: int  # as bits
    summed: int
    arcs: int


def allocate(vertices: int, paths: bool, hub_bits: Array) -> PairSearchState:
    return PairSearchState(
        np.zeros(vertices, np.uint16),
        np.empty((2, vertices + 1), np.uint32),
        np.empty((2, vertices + 1 if paths else 0), np.uint32),
        hub_bits,
        np.empty(vertices + 1, np.uint32),
    )


@helper
def start_side(state: PairSearchState, side: int, root: int, stamp: int) -> None:
    state.queues[side, 0] = root
    state.stamp[root] = stamp + side


@kernel
def mark_hub_neighbours(graph: Csr, hubs: Array, bits: Array) -> None:
    for number, hub in enumerate(hubs):
        for arc in range(graph.indptr[hub], graph.indptr[hub + 1]):
            bits[graph.indices[arc]] |= 1 << number


@helper
def arcs_of_entry(graph: Csr, queue: Array, entry: int, last: int) -> tuple[int, int]:
    """The range of the arcs of a queue's `entry`. Also prefetches the arcs of a later entry."""
    prefetch(graph.indices, graph.indptr[queue[unsigned(min(signed(entry) + _PREFETCH_DISTANCE, last - 1))]])
    return graph.indptr[queue[entry]], graph.indptr[queue[entry] + unsigned(1)]


@helper
def expand_level(
    graph: Csr, state: PairSearchState, side: int, stamp: int, first: int, last: int
) -> tuple[int, int, int, int]:
    """Queue the level that follows the queue's entries first..last. Stops at an arc that meets the other side.

    Returns the queue's new end, the number of arcs scanned, and that arc's tail, as an entry, and head, or -1 for both.
    """
    queue, parents = state.queues[side], state.parents[side]
    end, scanned = unsigned(last), 0
    for entry in range(unsigned(first), unsigned(last)):
        start, stop = arcs_of_entry(graph, queue, entry, last)
        for arc in range(start, stop):
            v = graph.indices[arc]
            seen = state.stamp[v]
            if seen == stamp + 1 - side:
                return signed(end), scanned + signed(arc - start) + 1, signed(entry), signed(v)
            state.stamp[v], queue[end] = stamp + side, v
            if len(parents):
                parents[end] = entry
            end += unsigned(seen < stamp)  # no branch, which would often be mispredicted
        scanned += signed(stop - start)
    return signed(end), scanned, -1, -1


@helper
def touches(graph: Csr, state: PairSearchState, side: int, stamp: int, frontier: Frontier) -> tuple[bool, int]:
    """Whether an arc leads from the frontier to the other side, and the number of arcs scanned."""
    scanned = 0
    for entry in range(unsigned(frontier.first), unsigned(frontier.last)):
        start, stop = arcs_of_entry(graph, state.queues[side], entry, frontier.last)
        for arc in range(start, stop):
            if state.stamp[graph.indices[arc]] == stamp + 1 - side:
                return True, scanned + signed(arc - start) + 1
        scanned += signed(stop - start)
    return False, scanned


@helper
def new_frontier(state: PairSearchState, side: int, first: int, last: int, depth: int) -> Frontier:
    next_hubs = 0
    if state.hub_bits.size:
        bits = state.hub_bits[min(side, len(state.hub_bits) - 1)]  # in an undirected graph, both sides have the same
        for entry in range(unsigned(first), unsigned(last)):
            next_hubs |= bits[state.queues[side, entry]]
    return Frontier(first, last, depth, next_hubs, first, signed(0))


@helper
def sum_degrees(graph: Csr, queue: Array, frontier: Frontier, enough: int) -> Frontier:
    """Go on summing a frontier's arcs, until they are more than `enough`."""
    summed, arcs = frontier.summed, frontier.arcs
    while summed < frontier.last and arcs <= enough:
        for entry in range(unsigned(summed), unsigned(min(summed + 8, frontier.last))):
            arcs += degree(graph, queue[entry])
        summed = min(summed + 8, frontier.last)
    return Frontier(frontier.first, frontier.last, frontier.depth, frontier.next_hubs, summed, arcs)


@helper
def trace_path(state: PairSearchState, side: int, entry: int, depth: int, slot: int) -> None:
    """Write to `state.output` the path from an entry at `depth` back to its side's root, starting at `slot`."""
    for step in range(depth + 1):
        state.output[slot + step if side else slot - step] = state.queues[side, entry]
        entry = signed(state.parents[side, entry])


@helper
def join_path(state: PairSearchState, side: int, tail: int, head: int, forward: Frontier, backward: Frontier) -> None:
    """Write the path through the arc on which `side` met the other: from its entry `tail` to the vertex `head`."""
    met = forward.first if side else backward.first
    while state.queues[1 - side, met] != head:
        met += 1
    trace_path(state, signed(0), met if side else tail, forward.depth, forward.depth)
    trace_path(state, signed(1), tail if side else met, backward.depth, forward.depth + 1)


@helper
def cheaper_side(
    out: Csr, into: Csr, state: PairSearchState, forward: Frontier, backward: Frontier
) -> tuple[int, Frontier, Frontier]:
    """The side with fewer arcs. The other side's are summed only as far as it takes to know that."""
    while True:
        forward = sum_degrees(out, state.queues[0], forward, backward.arcs)
        backward = sum_degrees(into, state.queues[1], backward, forward.arcs)
        side = signed(backward.arcs < forward.arcs)
        cheaper = backward if side else forward
        if cheaper.summed == cheaper.last:
            return side, forward, backward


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
    zero, one = signed(0), signed(1)
    forward, backward = new_frontier(state, zero, zero, one, zero), new_frontier(state, one, zero, one, zero)
    scanned = 0
    while True:
        side = zero
        if not one_sided:
            side, forward, backward = cheaper_side(out, into, state, forward, backward)
        graph, frontier = (into, backward) if side else (out, forward)
        if forward.next_hubs & backward.next_hubs:
            is_touching, arcs = touches(graph, state, side, stamp, frontier)
            return forward.depth + backward.depth + 2 - is_touching, scanned + arcs
        end, arcs, tail, head = expand_level(graph, state, side, stamp, frontier.first, frontier.last)
        scanned += arcs
        if tail >= 0:
            if state.parents.size:
                join_path(state, side, tail, head, forward, backward)
            return forward.depth + backward.depth + 1, scanned
        if end == frontier.last:
            return -1, scanned
        level = new_frontier(state, side, frontier.last, end, frontier.depth + 1)
        forward, backward = (forward, level) if side else (level, backward)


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
