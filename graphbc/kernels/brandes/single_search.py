"""Brandes's two passes from one source at a time, for searches that share too little to fill the lanes.

A search gives each vertex a *number* as it finds it, and lists the arcs on shortest paths by their ends' numbers. Both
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
from graphbc.kernels.simd.lanes import either, prefetch

_LISTED_PER_VERTEX = 4  # a mesh needs two
BYTES_PER_VERTEX = 53 + heap.BYTES_PER_VERTEX + 16 * _LISTED_PER_VERTEX
BYTES_PER_SCORED_ARC = 8

_UNSEEN, _SOURCE = 0, 1  # numbers
_GIVEN_UP = -1


class Limits(NamedTuple):
    cutoff: float  # what lies further stays unreached
    tolerance: float  # within which lengths tie
    distance: float  # up to which that alone decides every tie
    paths: float  # the least count that is too large


class Discoveries(NamedTuple):
    """What a search has found, by order of discovery. Between searches `number`, `paths` and `share_sum` are zero."""

    number: Array  # per vertex
    vertex: Array  # per number, like the next four
    distance: Array
    paths: Array
    ending: Array  # the share of the paths that end here
    share_sum: Array  # the sum of the successors' shares
    heap: Heap
    tail: Array  # per listed arc, like the next two
    head: Array
    arc: Array


class Found(NamedTuple):
    end: int  # of the numbers
    inner_end: int  # of those that may have successors
    listed: int  # arcs, or `_GIVEN_UP`


class BatchScores(NamedTuple):
    """The scores that a batch gathers before it adds them to the sums. Between batches all but `touched` is zero."""

    vertex: Array
    arc: Array
    is_touched: Array
    touched: Array


def allocate(graph: Csr, edges: bool) -> tuple[Discoveries, BatchScores]:
    vertices, numbers = graph.vertices, graph.vertices + 2
    room = min(_LISTED_PER_VERTEX * vertices + 4096, len(graph.indices)) + 1
    distance, paths, ending, share_sum = np.zeros((4, numbers))
    number, vertex, touched = np.zeros((3, numbers), np.uint32)
    (tail, head), arc = np.empty((2, room), np.uint32), np.empty(room, np.uint64)
    search = Discoveries(number, vertex, distance, paths, ending, share_sum, heap.allocate(numbers), tail, head, arc)
    scores = np.zeros(vertices), np.zeros(len(graph.indices) * edges)
    return search, BatchScores(*scores, np.zeros(vertices, np.bool_), touched)


@helper
def has_room(graph: Csr, search: Discoveries, u: int, listed: int) -> bool:
    return bool(listed + (graph.indptr[u + 1] - graph.indptr[u]) < unsigned(len(search.arc)))


@helper
def twins_of(weights: VertexWeights, search: Discoveries, number: int) -> float:
    return float(weights.multiplicity[search.vertex[number]]) if len(weights.multiplicity) else 1.0


@helper
def settle_level(weights: VertexWeights, search: Discoveries, first: int, listed: int, end: int) -> int:
    """Give the heads of the arcs first..listed their numbers and their paths. Returns the new end of the numbers."""
    for place in range(first, listed):
        v = search.head[place]
        there = either(search.number[v] == _UNSEEN, end, unsigned(search.number[v]))
        search.number[v], search.head[place], search.vertex[end] = there, there, v
        search.paths[there] += search.paths[search.tail[place]] * twins_of(weights, search, there)
        end += unsigned(there == end)
    return end


@helper
def search_by_hops(graph: Csr, weights: VertexWeights, search: Discoveries, limits: Limits) -> Found:
    """Breadth-first search. The arcs from a level to vertices that are still unseen are just the tight ones."""
    level, end, listed, hops = unsigned(_SOURCE), unsigned(_SOURCE + 1), unsigned(0), 1
    while level < end and hops <= limits.cutoff:
        first = listed
        for here in range(level, end):
            u = search.vertex[here]
            if not has_room(graph, search, u, listed):
                return Found(end, level, signed(_GIVEN_UP))
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):  # without a branch, which would be a coin toss
                search.tail[listed], search.head[listed], search.arc[listed] = here, graph.indices[arc], arc
                listed += unsigned(search.number[graph.indices[arc]] == _UNSEEN)
        level, end, hops = end, settle_level(weights, search, first, listed, end), hops + 1
    return Found(end, level, signed(listed))


@helper
def search_by_length(graph: Csr, weights: VertexWeights, search: Discoveries, limits: Limits) -> Found:
    """Dijkstra's search. It lists each arc that is tight so far, and sifts them at the end."""
    distance, end, listed = search.distance, unsigned(_SOURCE + 1), unsigned(0)
    distance[_UNSEEN], distance[_SOURCE] = limits.cutoff, 0.0
    size = push(search.heap, signed(0), unsigned(_SOURCE), 0.0)
    while size:
        here, size = unsigned(pop(search.heap, size)), size - 1
        u = search.vertex[here]
        if distance[here] > limits.distance or not has_room(graph, search, u, listed):
            for there in range(end):
                search.heap.slot[there] = 0
            return Found(end, end, signed(_GIVEN_UP))
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v, through = graph.indices[arc], distance[here] + graph.weights[arc]
            there = unsigned(search.number[v])
            if through <= distance[there] * (1 + limits.tolerance * (there != _UNSEEN)):
                if there == _UNSEEN:
                    there, end = end, end + unsigned(1)
                    search.number[v], search.vertex[there], distance[there] = there, v, np.inf
                    prefetch_arcs(graph, v)
                if through < distance[there]:
                    distance[there], size = through, push(search.heap, size, there, through)
                search.tail[listed], search.head[listed], search.arc[listed] = here, there, arc
                listed += unsigned(1)
    return Found(end, end, count_tight(graph, weights, search, limits, listed))


@helper
def prefetch_arcs(graph: Csr, v: int) -> None:
    prefetch(graph.indices, graph.indptr[v])
    prefetch(graph.weights, graph.indptr[v])


@helper
def count_tight(graph: Csr, weights: VertexWeights, search: Discoveries, limits: Limits, listed: int) -> int:
    """Keep the arcs that are tight by the final distances, and count the paths along them. Returns their number."""
    kept = unsigned(0)
    for place in range(listed):
        here, there, arc = search.tail[place], search.head[place], search.arc[place]
        is_tight = search.distance[here] + graph.weights[arc] <= search.distance[there] * (1 + limits.tolerance)
        search.paths[there] += either(is_tight, search.paths[here], 0.0) * twins_of(weights, search, there)
        search.tail[kept], search.head[kept], search.arc[kept] = here, there, arc
        kept += unsigned(is_tight)
    return signed(kept)


@helper
def start_shares(weights: VertexWeights, search: Discoveries, end: int, weight: float) -> float:
    """Set the first shares for a source of this `weight`, and free the numbers. Returns the largest count."""
    largest = 1.0
    for number in range(unsigned(_SOURCE), end):
        v, largest = search.vertex[number], max(largest, search.paths[number])
        search.ending[number], search.number[v] = weight * weights.target[v] / search.paths[number], _UNSEEN
    return largest


@helper
def hand_back(weights: VertexWeights, search: Discoveries, listed: int, scores: BatchScores) -> None:
    for step in range(listed):
        place = unsigned(listed - 1 - step)
        here, there = search.tail[place], search.head[place]
        share = (search.ending[there] + search.share_sum[there]) * twins_of(weights, search, there)
        search.share_sum[here] += share
        if len(scores.arc):
            scores.arc[search.arc[place]] += search.paths[here] * share


@helper
def gather(
    search: Discoveries, end: int, sinks: Array, weight: float, scores: BatchScores, touched: int, sums: ScoreSums
) -> int:
    """Add the dependencies to the batch's. Returns how many vertices are `touched` now."""
    for number in range(unsigned(_SOURCE), end):
        v, dependency = search.vertex[number], search.paths[number] * search.share_sum[number]
        if len(sinks):
            dependency += weight * sinks[v]
        if number != _SOURCE:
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
    search: Discoveries,
    scores: BatchScores,
    sources: Array,
    source_weights: Array,
    unserved: Array,
    sums: ScoreSums,
) -> None:
    """Search from a batch of `sources`. Those that pass one of the `limits` are flagged as `unserved`, and add nothing.

    Where no vertex has twins, the `weights` may leave the multiplicities empty.
    """
    touched = unsigned(0)
    for place, source in enumerate(sources):
        search.number[source], search.vertex[_SOURCE], weight = _SOURCE, source, source_weights[source]
        search.paths[_SOURCE] = 1.0
        if len(graph.weights):
            found = search_by_length(graph, weights, search, limits)
        else:
            found = search_by_hops(graph, weights, search, limits)
        unserved[place] = start_shares(weights, search, found.end, weight) >= limits.paths or found.listed == _GIVEN_UP
        if not unserved[place]:
            hand_back(weights, search, found.listed, scores)
            touched = gather(search, found.inner_end, sinks, weight, scores, touched, sums)
        for number in range(found.end):
            search.paths[number] = search.share_sum[number] = 0.0
    move_to_sums(graph, scores, touched, sums)
