"""Shortest distances from sixteen sources in a graph without cycles, whose arcs all lead to lower numbers.

Each vertex that they reach pushes its row once, after all that have an arc to it.
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.reachable import Reachable, list_reachable
from graphbc.kernels.common.vertex_set import insert
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.search.distances import Distances, list_reached, start_from, unreached
from graphbc.kernels.simd.lanes import load, minimum, splat_from, splat_like, store, where


@kernel
def topological_distances(
    graph: Csr, state: Distances, reachable: Reachable, sources: Array, earlier: int
) -> tuple[int, float]:
    """Like `sweep_distances`."""
    start_from(state, sources, earlier)
    for u in reachable.listed[: list_reachable(graph, sources, reachable)][::-1]:
        row = load(state.rows, u)
        if state.cutoff < np.inf:
            row = where(row <= splat_like(state.rows, state.cutoff), row, unreached(state))
            store(state.rows, u, row)
        insert(state.found, u)
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v = graph.indices[arc]
            store(state.rows, v, minimum(load(state.rows, v), row + splat_from(graph.weights, arc)))
    return list_reached(state)
