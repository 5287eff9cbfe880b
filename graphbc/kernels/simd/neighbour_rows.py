"""The two ways to move rows along arcs without a mask: the inner loops of the searches by levels."""

from graphbc.kernels.common.arrays import CACHE_LINE, LANES, Array, Csr, signed, unsigned
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import Row, load, prefetch, row_bytes, row_lanes, splat_like, store

# Below these bytes of rows, asking for them early costs more than it saves. Many narrow loads overlap by themselves.
_CACHED_BYTES, _CACHED_NARROW_BYTES = 3 << 20, 12 << 20
_ARCS_AHEAD, _ARCS_FETCHED_AHEAD = 32, 128


@helper
def prefetch_row(rows: Array, index: int) -> None:
    prefetch(rows, signed(index) * row_lanes(rows))
    if row_bytes(rows) > CACHE_LINE:
        prefetch(rows, signed(index) * LANES + LANES // 2)


@helper
def outgrow_cache(rows: Array) -> bool:
    size: int = len(rows) * row_bytes(rows)
    return size > (_CACHED_BYTES if row_bytes(rows) > CACHE_LINE else _CACHED_NARROW_BYTES)


@helper
def head_ahead(graph: Csr, arc: int, end: int) -> int:
    """That of a later arc before `end`, even another vertex's: the vertices of a large level lie side by side."""
    return signed(graph.indices[min(arc + unsigned(_ARCS_AHEAD), unsigned(end) - unsigned(1))])


@helper
def prefetch_before(graph: Csr, arc: int, end: int, rows: Array) -> None:
    if outgrow_cache(rows):
        prefetch_row(rows, head_ahead(graph, arc, end))


@helper
def prefetch_ahead(graph: Csr, arc: int, rows: Array) -> None:
    prefetch_before(graph, arc, unsigned(len(graph.indices)), rows)


@helper
def prefetch_list(graph: Csr, v: int) -> None:
    """The first arcs of v. The CPU cannot tell where a loop goes on that leaves each list early."""
    first = signed(graph.indptr[min(v, unsigned(len(graph.indptr) - 1))])
    for offset in range(0, _ARCS_FETCHED_AHEAD // 2, CACHE_LINE // 4):
        prefetch(graph.indices, first + offset)


@helper
def prefetch_arcs_after(graph: Csr, arc: int) -> None:
    prefetch(graph.indices, signed(arc) + _ARCS_FETCHED_AHEAD)


@helper
def pull_rows(graph: Csr, v: int, rows: Array) -> Row:
    """The sum of the rows of v's neighbours."""
    total = splat_like(rows, 0.0)
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        prefetch_ahead(graph, arc, rows)
        total = total + load(rows, graph.indices[arc])
    return total


@helper
def push_row(graph: Csr, v: int, row: Row, rows: Array) -> None:
    """Add `row` to the rows of v's neighbours."""
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        prefetch_ahead(graph, arc, rows)
        u = graph.indices[arc]
        store(rows, u, load(rows, u) + row)


@helper
def clear_rows(rows: Array, vertices: Array) -> None:
    for v in vertices:
        store(rows, v, splat_like(rows, 0.0))
