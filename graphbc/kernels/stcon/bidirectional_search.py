"""Hop distances between pairs, by breadth-first search from both ends.

The side with fewer arcs to scan grows by a whole level, so the first meeting is on a shortest path.
Marks carry the number of their query, so nothing is cleared: a query costs what it explores.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

BYTES_PER_VERTEX = 22
LAST_STAMP = 2**16 - 8  # small stamps stay in cache, and are cleared once in 32,000 queries


class Search(NamedTuple):
    """One thread's memory."""

    stamp: Array  # per vertex: an even stamp from the source's side, and the next from the target's
    parent: Array  # empty unless paths are wanted
    queues: Array  # a row per side
    listed: Array  # the last query's path or matching set


def allocate(vertices: int, paths: bool) -> Search:
    return Search(
        np.zeros(vertices, np.uint16),
        np.empty(vertices * paths, np.uint32),
        np.empty((2, vertices), np.uint32),
        np.empty(vertices, np.uint32),
    )


@helper
def plant(search: Search, side: int, root: int, stamp: int) -> None:
    search.queues[side, 0], search.stamp[root] = root, stamp + side
    if len(search.parent):
        search.parent[root] = root


@helper
def grow(graph: Csr, search: Search, side: int, stamp: int, first: int, last: int) -> tuple[int, int, int, int]:
    """Queue the level after first..last, up to an arc (u, v) that meets the other side.

    Returns the queue's end, the arcs scanned, and u and v, or -1 twice.
    """
    queue, end, scanned = search.queues[side], last, 0
    for position in range(first, last):
        u = queue[position]
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v, scanned = graph.indices[arc], scanned + 1
            if search.stamp[v] < stamp:
                search.stamp[v], queue[end] = stamp + side, v
                prefetch(graph.indptr, v)
                if len(search.parent):
                    search.parent[v] = u
                end += 1
            elif search.stamp[v] != stamp + side:
                return end, scanned, signed(u), signed(v)
    return end, scanned, -1, -1


@helper
def volume(graph: Csr, queue: Array, first: int, last: int) -> int:
    arcs = 0
    for position in range(first, last):
        arcs += degree(graph, queue[position])
    return arcs


@helper
def trace(search: Search, v: int, at: int, step: int) -> None:
    """List the way from v to its side's root, from place `at` on."""
    search.listed[at] = v
    while len(search.parent) and search.parent[v] != v:
        v, at = signed(search.parent[v]), at + step
        search.listed[at] = v


@helper
def meet(out: Csr, into: Csr, search: Search, source: int, target: int, stamp: int, one_sided: bool) -> tuple[int, int]:
    """The distance, or -1, and the arcs scanned. Lists a shortest path."""
    search.listed[0] = source
    if source == target:
        return 0, 0
    plant(search, 0, source, stamp)
    plant(search, 1, target, stamp)
    ahead, behind = (0, 1, 0, degree(out, source)), (0, 1, 0, degree(into, target))  # first, last, depth, arcs
    scanned = 0
    while ahead[3] and (behind[3] or one_sided):
        side = signed(behind[3] < ahead[3] and not one_sided)
        graph, (first, last, depth, _) = (into, behind) if side else (out, ahead)
        end, arcs, u, v = grow(graph, search, side, stamp, first, last)
        scanned += arcs
        if u >= 0:
            trace(search, v if side else u, ahead[2], -1)
            trace(search, u if side else v, ahead[2] + 1, 1)
            return ahead[2] + behind[2] + 1, scanned
        level = (last, end, depth + 1, volume(graph, search.queues[side], last, end))
        ahead, behind = (ahead, level) if side else (level, behind)
    return -1, scanned


@helper
def prefetch_ends(out: Csr, into: Csr, pairs: Array, pair: int) -> None:
    soon, later = min(pair + 1, len(pairs) - 1), min(pair + 2, len(pairs) - 1)
    for side, graph in enumerate((out, into)):
        prefetch(graph.indptr, pairs[later, side])
        prefetch(graph.indices, graph.indptr[pairs[soon, side]])


@kernel
def connect(
    out: Csr, into: Csr, search: Search, pairs: Array, stamp: int, one_sided: bool, distances: Array, paths: Array
) -> tuple[int, int]:
    """Answer pairs while their paths fit `paths`, unless that is empty. Returns how many, and the arcs scanned."""
    filled = scanned = 0
    for pair in range(len(pairs)):
        prefetch_ends(out, into, pairs, pair)
        distances[pair], arcs = meet(out, into, search, pairs[pair, 0], pairs[pair, 1], stamp + 2 * pair, one_sided)
        if len(paths):
            if filled + distances[pair] >= len(paths):
                return pair, scanned
            for step in range(distances[pair] + 1):
                paths[filled + step] = search.listed[step]
            filled += distances[pair] + 1
        scanned += arcs
    return len(pairs), scanned


@helper
def last_level(graph: Csr, search: Search, side: int, root: int, stamp: int, depth: int) -> range:
    plant(search, side, root, stamp)
    first, last = 0, 1
    for _ in range(depth):
        first, last = last, grow(graph, search, side, stamp, first, last)[0]
    return range(first, last)


@kernel
def match(out: Csr, into: Csr, search: Search, pair: Array, distance: int, stamp: int) -> int:
    """List the vertices ⌈distance/2⌉ hops along a shortest path, and return their number. Uses six stamps."""
    halfway = last_level(out, search, signed(0), pair[0], stamp, (distance + 1) // 2)
    for position in last_level(into, search, signed(1), pair[1], stamp + 2, distance // 2):
        search.stamp[search.queues[1, position]] = stamp + 4
    count = 0
    for position in halfway:
        v = search.queues[0, position]
        search.listed[count] = v
        count += search.stamp[v] == stamp + 4
    return count
