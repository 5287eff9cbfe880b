"""Reading a `Csr` inside a kernel."""

from graphbc.kernels.common.arrays import Csr, signed
from graphbc.kernels.compile.jit import helper


@helper
def degree(graph: Csr, v: int) -> int:
    return signed(graph.indptr[v + 1] - graph.indptr[v])


@helper
def length(graph: Csr, arc: int) -> float:
    return float(graph.weights[arc]) if len(graph.weights) else 1.0


@helper
def find_arc(graph: Csr, tail: int, head: int) -> int:
    """The position of an arc, which must exist. The rows must be sorted."""
    low, high = signed(graph.indptr[tail]), signed(graph.indptr[tail + 1])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if graph.indices[middle] <= head else (low, middle)
    return low
