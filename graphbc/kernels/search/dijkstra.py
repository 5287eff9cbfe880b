"""Dijkstra's algorithm from one source, for searches that share too little to fill the lanes."""

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.common.heap import Heap, pop, push
from graphbc.kernels.compile.jit import helper


@helper
def settle_all(out: Csr, source: int, cutoff: float, distance: Array, settled: Array, heap: Heap) -> int:
    """List the vertices by rising `distance`, which must be infinite before. Returns how many there are."""
    distance[source], count = 0.0, 0
    size = push(heap, signed(0), source, 0.0)
    while size:
        u = settled[count] = pop(heap, size)
        size, count = size - 1, count + 1
        for arc in range(out.indptr[u], out.indptr[u + 1]):
            v, through = out.indices[arc], distance[u] + out.weights[arc]
            if through < distance[v] and through <= cutoff:
                distance[v] = through
                size = push(heap, size, v, through)
    return count
