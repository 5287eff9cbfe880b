"""Brandes's two passes from one source, with path counts of any size and the full rule for ties.

A count is a double times 2^(256 × scale), with the scale kept beside it. This serves the sources
that the faster searches have to hand back.
"""

from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.brandes.credit import credit_at
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common import heap
from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.common.heap import Heap, pop, push
from graphbc.kernels.common.ties import TIGHT, TOO_LIGHT, judge_arc
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.fixed_point import add_to

BYTES_PER_VERTEX = 24 + heap.BYTES_PER_VERTEX
_STEP = 2.0**256


class SingleSourceState(NamedTuple):
    """The arrays that one thread reuses from source to source. Between searches `distance` is infinite."""

    distance: Array
    paths: Array  # counts going out, overwritten by shares coming back
    scale: Array
    order: Array
    heap: Heap
    cutoff: float  # what lies further stays unreached


def allocate(vertices: int, cutoff: float) -> SingleSourceState:
    scale, order = np.empty(vertices, np.int32), np.empty(vertices, np.uint32)
    return SingleSourceState(
        np.full(vertices, np.inf), np.empty(vertices), scale, order, heap.allocate(vertices), cutoff
    )


@helper
def scale_down(value: float, steps: int) -> float:
    """`value` / 2^(256 × `steps`), or `value` itself if `steps` is negative."""
    for _ in range(min(steps, 6)):  # six steps take any count below the least double
        value /= _STEP
    return value


@helper
def add_paths(state: Any, u: int, v: int) -> None:
    """Add u's count to v's, in any state that has `paths` and `scale`."""
    gap = state.scale[u] - state.scale[v]
    if gap == 0:
        state.paths[v] += state.paths[u]
    else:
        state.paths[v] = scale_down(state.paths[v], gap) + scale_down(state.paths[u], -gap)
        state.scale[v] = max(state.scale[u], state.scale[v])


@helper
def finish_count(state: Any, v: int, multiplicity: float) -> None:
    """Once v has all its paths: count those through its twins too, and rescale if they grow large."""
    state.paths[v] *= multiplicity
    if state.paths[v] >= _STEP:
        state.paths[v] /= _STEP
        state.scale[v] += 1


@helper
def start(state: SingleSourceState, source: int) -> None:
    state.order[0], state.distance[source], state.paths[source], state.scale[source] = source, 0.0, 1.0, 0


@helper
def count_by_hops(graph: Csr, vertex_weights: VertexWeights, state: SingleSourceState, source: int) -> int:
    """Breadth-first search. Returns the number of vertices reached."""
    start(state, source)
    head, tail = 0, 1
    while head < tail:
        u = state.order[head]
        if head:
            finish_count(state, u, vertex_weights.multiplicity[u])
        head, further = head + 1, state.distance[u] + 1.0
        if further > state.cutoff:
            continue
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v = graph.indices[arc]
            if state.distance[v] > further:
                state.distance[v], state.paths[v], state.scale[v] = further, state.paths[u], state.scale[u]
                state.order[tail] = v
                tail += 1
            elif state.distance[v] == further:
                add_paths(state, u, v)
    return tail


@helper
def order_by_length(graph: Csr, state: SingleSourceState, source: int) -> int:
    """Dijkstra's search. Returns the number of vertices reached."""
    reached, size = 0, push(state.heap, 0, source, 0.0)
    while size:
        state.order[reached] = u = pop(state.heap, size)
        reached, size = reached + 1, size - 1
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v, through = graph.indices[arc], state.distance[u] + graph.weights[arc]
            if through < state.distance[v] and through <= state.cutoff:
                state.distance[v], state.paths[v], state.scale[v] = through, 0.0, 0
                size = push(state.heap, size, v, through)
    return reached


@helper
def count_by_length(
    graph: Csr, vertex_weights: VertexWeights, state: SingleSourceState, source: int
) -> tuple[int, int]:
    """Returns the number of vertices reached, and an arc that is too light to judge, or -1."""
    start(state, source)
    reached = order_by_length(graph, state, source)
    for position in range(reached):
        u = state.order[position]
        if position:
            finish_count(state, u, vertex_weights.multiplicity[u])
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v = graph.indices[arc]
            verdict = judge_arc(state.distance[u], graph.weights[arc], state.distance[v])
            if verdict == TIGHT:
                add_paths(state, u, v)
            elif verdict == TOO_LIGHT:
                return reached, signed(arc)
    return reached, -1


@helper
def is_tight(graph: Csr, arc: int, tail: float, head: float) -> bool:
    if len(graph.weights):
        return judge_arc(tail, graph.weights[arc], head) == TIGHT
    return head == tail + 1.0


@helper
def accumulate(
    graph: Csr,
    vertex_weights: VertexWeights,
    sinks: Array,
    state: SingleSourceState,
    reached: int,
    weight: float,
    sums: ScoreSums,
) -> None:
    """Add the dependencies of the last search to the sums, times its source's `weight`."""
    for position in range(reached - 1, -1, -1):
        v, dependency = state.order[position], 0.0
        credit = credit_at(vertex_weights.shift, state.distance[v])
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            w = graph.indices[arc]
            if is_tight(graph, arc, state.distance[v], state.distance[w]):
                carried = scale_down(state.paths[v] * state.paths[w], state.scale[w] - state.scale[v])
                dependency += carried
                if len(sums.arc):
                    add_to(sums.arc, arc, credit.arc * carried)
        if position or len(sums.reach):
            folded = weight * sinks[v] if len(sinks) else 0.0
            add_to(sums.vertex if position else sums.reach, v, credit.vertex * dependency + folded)
        handed_back = weight * credit.ending * vertex_weights.target[v] + credit.onward * dependency
        state.paths[v] = handed_back * vertex_weights.multiplicity[v] / state.paths[v]
    for position in range(reached):
        state.distance[state.order[position]] = np.inf


@kernel
def search_each(
    graph: Csr,
    vertex_weights: VertexWeights,
    sinks: Array,
    state: SingleSourceState,
    sources: Array,
    weights: Array,
    sums: ScoreSums,
) -> int:
    """Both passes from each source in turn. Returns an arc that is too light to judge, or -1."""
    for source in sources:
        if len(graph.weights):
            reached, arc = count_by_length(graph, vertex_weights, state, source)
            if arc >= 0:
                return arc
        else:
            reached = count_by_hops(graph, vertex_weights, state, source)
        accumulate(graph, vertex_weights, sinks, state, reached, weights[source], sums)
    return -1
