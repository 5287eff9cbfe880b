"""One level of a breadth-first search from a single root, for a range of vertices. Ranges can run side by side."""

from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import kernel

UNREACHED = -1


@kernel
def push(graph: Csr, low: int, high: int, level: int, hops: Array) -> None:
    """Threads that reach the same vertex write the same number."""
    for v in range(low, high):
        if hops[v] == level:
            for arc in range(graph.indptr[v], graph.indptr[v + 1]):
                if hops[graph.indices[arc]] == UNREACHED:
                    hops[graph.indices[arc]] = level + 1


@kernel
def pull(graph: Csr, low: int, high: int, level: int, hops: Array, next_hops: Array) -> None:
    """It writes to a copy of `hops`, which the other threads then keep in their caches."""
    for v in range(low, high):
        if hops[v] == UNREACHED:
            for arc in range(graph.indptr[v], graph.indptr[v + 1]):
                if hops[graph.indices[arc]] == level:
                    next_hops[v] = level + 1
                    break


@kernel
def arcs_of_level(graph: Csr, low: int, high: int, level: int, hops: Array) -> int:
    arcs = 0
    for v in range(low, high):
        arcs += degree(graph, v) * (hops[v] == level)
    return arcs


@kernel
def find_parents(graph: Csr, low: int, high: int, hops: Array, strength: Array, parent: Array) -> None:
    """Raise each vertex's `parent` to the greatest `strength` among its neighbours that lie one hop nearer."""
    for v in range(low, high):
        if hops[v] > 0:
            for arc in range(graph.indptr[v], graph.indptr[v + 1]):
                if hops[graph.indices[arc]] == hops[v] - 1:
                    parent[v] = max(parent[v], strength[graph.indices[arc]])
