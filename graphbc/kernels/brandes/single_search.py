"""Brandes's two passes from one source at a time, for searches that share too little to fill the lanes.

A search gives each vertex a *slot* as it finds it, and lists the arcs on shortest paths by their ends' slots. Both
passes then run down that list, in memory that grows with what was reached and not with the graph. Dependencies gather
in doubles, and go to the fixed-point sums once a batch.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common import heap
from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.heap import Heap, pop, push
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import prefetch

_LISTED_PER_VERTEX = 4  # a mesh needs two
BYTES_PER_VERTEX = 53 + heap.BYTES_PER_VERTEX + 16 * _LISTED_PER_VERTEX
BYTES_PER_SCORED_ARC = 8

_UNSEEN, _SOURCE = 0, 1  # slots
_GIVEN_UP = -1


class Limits(NamedTuple):
    cutoff: float  # what lies further stays unreached
    tolerance: float  # within which lengths tie
    distance: float  # up to which that alone decides every tie
    paths: float  # the least count that is too large


class Search(NamedTuple):
    """One thread's memory. Between searches `slot` is zero."""

    slot: Array  # per vertex
    vertex: Array  # per slot, like the next four
    distance: Array
    paths: Array
    ending: Array  # the share of the paths that end here
    onward: Array  # the sum of the successors' shares
    heap: Heap
    tail: Array  # per listed arc, like the next two
    head: Array
    arc: Array


class BatchScores(NamedTuple):
    """One thread's memory. Between batches all but `touched` is zero."""

    vertex: Array
    arc: Array
    is_touched: Array
    touched: Array


def allocate(graph: Csr, edges: bool) -> tuple[Search, BatchScores]:
    vertices, slots = graph.vertices, graph.vertices + 2
    room = min(_LISTED_PER_VERTEX * vertices + 4096, len(graph.indices)) + 1
    distance, paths, ending, onward = np.empty((4, slots))
    slot, vertex, touched = np.zeros((3, slots), np.uint32)
    (tail, head), arc = np.empty((2, room), np.uint32), np.empty(room, np.uint64)
    search = Search(slot, vertex, distance, paths, ending, onward, heap.allocate(slots), tail, head, arc)
    scores = np.zeros(vertices), np.zeros(len(graph.indices) * edges)
    return search, BatchScores(*scores, np.zeros(vertices, np.bool_), touched)


@helper
def has_room(graph: Csr, search: Search, u: int, listed: int) -> bool:
    return bool(listed + (graph.indptr[u + 1] - graph.indptr[u]) < unsigned(len(search.arc)))


@helper
def search_by_hops(graph: Csr, search: Search, limits: Limits) -> tuple[int, int]:
    """Breadth-first search. Returns the end of the slots, and the number of arcs listed or `_GIVEN_UP`."""
    level, end, listed, hops = unsigned(_SOURCE), unsigned(_SOURCE + 1), unsigned(0), 1
    while level < end and hops <= limits.cutoff:
        next_level = end
        for here in range(level, next_level):
            u = search.vertex[here]
            if not has_room(graph, search, u, listed):
                return end, signed(_GIVEN_UP)
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):  # without a branch, which would be a coin toss
                v = graph.indices[arc]
                is_new = search.slot[v] == _UNSEEN
                there = end if is_new else unsigned(search.slot[v])
                search.slot[v], search.vertex[end] = there, v
                search.tail[listed], search.head[listed], search.arc[listed] = here, there, arc
                end, listed = end + unsigned(is_new), listed + unsigned(there >= next_level)
        level, hops = next_level, hops + 1
    return end, signed(listed)


@helper
def search_by_length(graph: Csr, search: Search, limits: Limits) -> tuple[int, int]:
    """Dijkstra's search, which returns the same. It lists each arc that is tight so far, and sifts them at the end."""
    distance, end, listed = search.distance, unsigned(_SOURCE + 1), unsigned(0)
    distance[_UNSEEN], distance[_SOURCE] = limits.cutoff, 0.0
    size = push(search.heap, signed(0), unsigned(_SOURCE), 0.0)
    while size:
        here, size = unsigned(pop(search.heap, size)), size - 1
        u = search.vertex[here]
        if distance[here] > limits.distance or not has_room(graph, search, u, listed):
            for there in range(end):
                search.heap.slot[there] = 0
            return end, signed(_GIVEN_UP)
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v, through = graph.indices[arc], distance[here] + graph.weights[arc]
            there = unsigned(search.slot[v])
            if through <= distance[there] * (1 + limits.tolerance * (there != _UNSEEN)):
                if there == _UNSEEN:
                    there, end = end, end + unsigned(1)
                    search.slot[v], search.vertex[there], distance[there] = there, v, np.inf
                    prefetch_arcs(graph, v)
                if through < distance[there]:
                    distance[there], size = through, push(search.heap, size, there, through)
                search.tail[listed], search.head[listed], search.arc[listed] = here, there, arc
                listed += unsigned(1)
    return end, keep_tight(graph, search, limits, listed)


@helper
def prefetch_arcs(graph: Csr, v: int) -> None:
    prefetch(graph.indices, graph.indptr[v])
    prefetch(graph.weights, graph.indptr[v])


@helper
def keep_tight(graph: Csr, search: Search, limits: Limits, listed: int) -> int:
    kept = unsigned(0)
    for place in range(listed):
        here, there, arc = search.tail[place], search.head[place], search.arc[place]
        search.tail[kept], search.head[kept], search.arc[kept] = here, there, arc
        kept += unsigned(search.distance[here] + graph.weights[arc] <= search.distance[there] * (1 + limits.tolerance))
    return signed(kept)


@helper
def count_paths(weights: VertexWeights, search: Search, end: int, listed: int, weight: float) -> float:
    """Also starts the shares, for a source of this `weight`. Returns the largest count."""
    for slot in range(end):
        search.paths[slot] = search.onward[slot] = 0.0
    search.paths[_SOURCE] = largest = 1.0
    for place in range(unsigned(listed)):
        there = search.head[place]
        search.paths[there] += search.paths[search.tail[place]] * weights.multiplicity[search.vertex[there]]
    for slot in range(unsigned(_SOURCE), end):
        search.ending[slot] = weight * weights.target[search.vertex[slot]] / search.paths[slot]
        largest = max(largest, search.paths[slot])
    return largest


@helper
def hand_back(weights: VertexWeights, search: Search, listed: int, scores: BatchScores) -> None:
    for step in range(listed):
        place = unsigned(listed - 1 - step)
        here, there = search.tail[place], search.head[place]
        share = (search.ending[there] + search.onward[there]) * weights.multiplicity[search.vertex[there]]
        search.onward[here] += share
        if len(scores.arc):
            scores.arc[search.arc[place]] += search.paths[here] * share


@helper
def gather(
    search: Search, end: int, sinks: Array, weight: float, scores: BatchScores, touched: int, sums: ScoreSums
) -> int:
    """Add the dependencies to the batch's. Returns how many vertices are `touched` now."""
    for slot in range(unsigned(_SOURCE), end):
        v, dependency = search.vertex[slot], search.paths[slot] * search.onward[slot]
        if len(sinks):
            dependency += weight * sinks[v]
        if slot != _SOURCE:
            scores.vertex[v] += dependency
        elif len(sums.reach):
            add_to(sums.reach, v, dependency)
        scores.touched[touched], touched = v, touched + unsigned(not scores.is_touched[v])
        scores.is_touched[v] = True
    return touched


@helper
def move_to_sums(graph: Csr, scores: BatchScores, touched: int, sums: ScoreSums) -> None:
    for v in scores.touched[:touched]:
        add_to(sums.vertex, v, scores.vertex[v])
        scores.vertex[v], scores.is_touched[v] = 0.0, False
        if len(scores.arc):
            for arc in range(graph.indptr[v], graph.indptr[v + 1]):
                add_to(sums.arc, arc, scores.arc[arc])
                scores.arc[arc] = 0.0


@kernel
def search_each(
    graph: Csr,
    weights: VertexWeights,
    sinks: Array,
    limits: Limits,
    search: Search,
    scores: BatchScores,
    sources: Array,
    source_weights: Array,
    beyond: Array,
    sums: ScoreSums,
) -> None:
    """Search from a batch of `sources`. Those that go `beyond` a limit are flagged there, and add nothing."""
    touched = unsigned(0)
    for place, source in enumerate(sources):
        search.slot[source], search.vertex[_SOURCE], weight = _SOURCE, source, source_weights[source]
        if len(graph.weights):
            end, listed = search_by_length(graph, search, limits)
        else:
            end, listed = search_by_hops(graph, search, limits)
        beyond[place] = listed == _GIVEN_UP or count_paths(weights, search, end, listed, weight) >= limits.paths
        if not beyond[place]:
            hand_back(weights, search, listed, scores)
            touched = gather(search, end, sinks, weight, scores, touched, sums)
        for slot in range(unsigned(_SOURCE), end):
            search.slot[search.vertex[slot]] = _UNSEEN
    move_to_sums(graph, scores, touched, sums)
