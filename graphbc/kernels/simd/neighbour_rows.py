"""The two ways to move rows along arcs without a mask: the inner loops of the searches by levels."""

from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import Row, load, splat_like, store


@helper
def pull_rows(graph: Csr, v: int, rows: Array) -> Row:
    """The sum of the rows of v's neighbours."""
    total = splat_like(rows, 0.0)
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        total = total + load(rows, graph.indices[arc])
    return total


@helper
def push_row(graph: Csr, v: int, row: Row, rows: Array) -> None:
    """Add `row` to the rows of v's neighbours."""
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        u = graph.indices[arc]
        store(rows, u, load(rows, u) + row)


@helper
def clear_rows(rows: Array, vertices: Array) -> None:
    for v in vertices:
        store(rows, v, splat_like(rows, 0.0))
