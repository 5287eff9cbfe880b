"""Reading a `Csr` inside a kernel."""

from graphbc.kernels.arrays import Csr, signed
from graphbc.kernels.jit import helper


@helper
def degree(graph: Csr, v: int) -> int:
    return signed(graph.indptr[v + 1] - graph.indptr[v])


@helper
def length(graph: Csr, arc: int) -> float:
    return float(graph.weights[arc]) if len(graph.weights) else 1.0
