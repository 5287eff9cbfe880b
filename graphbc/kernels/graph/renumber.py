"""Reordering vertices for locality, so that the rows which a search reads together lie close in memory."""

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array, Csr
from graphbc.kernels.common.csr import find_arc
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import either, prefetch

_AHEAD = 8


@kernel
def find_arcs(graph: Csr, tails: Array, heads: Array, positions: Array) -> None:
    for arc in range(len(tails)):
        prefetch(graph.indices, graph.indptr[tails[min(arc + 2 * _AHEAD, len(tails) - 1)]])
        positions[arc] = find_arc(graph, tails[arc], heads[arc])


@kernel
def breadth_first_order(out: Csr, into: Csr, directed: bool, roots: Array, order: Array, depth: Array) -> None:
    """Fill `order` by a breadth-first search, ignoring direction, from each root that is still unreached.

    `depth` must be -1 on entry. On return it holds each vertex's hops from the root of its component.
    `order` needs one place to spare.
    """
    head = tail = 0
    for root in roots:
        if depth[root] >= 0:
            continue
        order[tail], depth[root] = root, 0
        tail += 1
        while head < tail < len(order) - 1:
            u = order[head]
            head, further = head + 1, depth[u] + 1
            soon = order[min(head + _AHEAD, tail - 1)]
            for side in range(1 + directed):
                graph = into if side else out
                prefetch(graph.indices, graph.indptr[soon])
                for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                    v = graph.indices[arc]
                    known = depth[v]  # without a branch, which would be a coin toss
                    depth[v], order[tail] = either(known < 0, np.int32(further), known), v
                    tail += known < 0


@kernel
def find_heights(into: Csr, waiting: Array, order: Array, height: Array) -> bool:
    """Fill `height` with the arcs on the longest path out of each vertex. Returns False if there is a cycle.

    On entry `waiting` holds the out-degrees, and `height` zeros. `order` needs one place to spare.
    """
    place = end = 0
    for v in range(len(waiting)):
        order[end], end = v, end + (waiting[v] == 0)
    while place < end:
        v, place = order[place], place + 1
        for arc in range(into.indptr[v], into.indptr[v + 1]):
            u = into.indices[arc]
            height[u], waiting[u] = height[v] + 1, waiting[u] - 1
            order[end], end = u, end + (waiting[u] == 0)
    return end == len(waiting)


@kernel
def gather_balls(
    graph: Csr,
    sources: Array,
    unplaced: Array,
    max_arcs: int,
    batch_size: int,
    visited_by: Array,
    queue: Array,
    result: Array,
) -> None:
    """Write `sources` to `result` in an order in which each batch of `batch_size` lies close together in the graph.

    A breadth-first search from the first `unplaced` source collects others, until the batch is full or `max_arcs`
    arcs are scanned for each sixteen that it has found. `visited_by` must be zero on entry.
    """
    placed = 0
    for seed in sources:
        if not unplaced[seed]:
            continue
        batch_end = (placed // batch_size + 1) * batch_size
        result[placed], unplaced[seed] = seed, False
        placed += 1
        queue[0], visited_by[seed] = seed, seed + 1
        head, tail, scanned, first = 0, 1, 0, placed
        while head < tail and placed < batch_end and scanned < max_arcs * (1 + (placed - first) // LANES):
            u = queue[head]
            head += 1
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                v = graph.indices[arc]
                scanned += 1
                if visited_by[v] != seed + 1:
                    queue[tail], visited_by[v] = v, seed + 1
                    tail += 1
                    if unplaced[v]:
                        result[placed], unplaced[v] = v, False
                        placed += 1
                        if placed == batch_end:
                            break


@kernel
def place_in_families(graph: Csr, paths: Array, parent: Array, size: Array, place: Array) -> None:
    """Give each vertex a `place` close behind its parent: the successor that has the most paths out of it.

    Every arc must lead to a lower number. On entry `size` holds ones. The other arrays are overwritten.
    """
    vertices, roots_end = len(place), 0
    for v in range(vertices):
        paths[v], parent[v], most = 1.0, v, 0.0
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            head_paths = paths[graph.indices[arc]]
            paths[v] += head_paths
            if head_paths >= most:
                parent[v], most = graph.indices[arc], head_paths
    for v in range(vertices - 1, -1, -1):
        if parent[v] != v:
            size[parent[v]] += size[v]
    for v in range(vertices):  # `size` now becomes the places that a family has used
        if parent[v] == v:
            place[v], roots_end = roots_end, roots_end + size[v]
        else:
            place[v] = place[parent[v]] + size[parent[v]]
            size[parent[v]] += size[v]
        size[v] = 1
