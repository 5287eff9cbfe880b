"""Shortest distances from sixteen sources at once where paths are long, so that sweeps would multiply.

A heap picks the vertex whose changed lane is nearest, and that vertex pushes its whole row along its arcs.
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.common.heap import Heap, pop, push
from graphbc.kernels.common.vertex_set import drain, insert
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.distances import Distances, list_reached, start_from, unreached
from graphbc.kernels.simd.lanes import lane_min, load, splat_from, splat_like, store, where


@helper
def onward_arc(graph: Csr, previous: int, v: int) -> int:
    """The only arc out of v that does not lead back, or -1."""
    first = signed(graph.indptr[v])
    if degree(graph, v) != 2:
        return -1
    return first + 1 if graph.indices[first] == previous else first if graph.indices[first + 1] == previous else -1


@helper
def relax(graph: Csr, state: Distances, heap: Heap, size: int, u: int, arc: int) -> int:
    """Relax an arc, and go straight on along a chain: on a road network that spares the heap most vertices."""
    here = load(state.rows, u)
    while arc >= 0:
        v = graph.indices[arc]
        known, through = load(state.rows, v), here + splat_from(graph.weights, arc)
        shorter = through < known
        if state.cutoff < np.inf:
            shorter &= through <= splat_like(state.rows, state.cutoff)
        if not shorter:
            break
        u, here, arc = v, where(shorter, through, known), onward_arc(graph, u, v)
        store(state.rows, v, here)
        insert(state.found, v)
        if arc < 0:
            size = push(heap, size, v, lane_min(where(shorter, through, unreached(state))))
    return size


@kernel
def heap_distances(graph: Csr, state: Distances, heap: Heap, sources: Array, earlier: int) -> tuple[int, float]:
    """Like `sweep_distances`. With no `earlier` vertices to forget, it goes on from where that gave up."""
    start_from(state, sources, earlier)
    size = signed(0)
    for position in range(drain(state.found, state.reached, unsigned(0))):
        insert(state.found, state.reached[position])
        size = push(heap, size, state.reached[position], 0.0)
    while size:
        u, size = pop(heap, size), size - 1
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            size = relax(graph, state, heap, size, u, signed(arc))
    return list_reached(state)
