"""Reading a `Csr` inside a kernel."""

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import either


@helper
def degree(graph: Csr, v: int) -> int:
    return signed(graph.indptr[v + 1] - graph.indptr[v])


@helper
def length(graph: Csr, arc: int) -> float:
    return float(graph.weights[arc]) if len(graph.weights) else 1.0


@helper
def find_arc(graph: Csr, tail: int, head: int) -> int:
    """The position of an arc, which must exist. The rows must be sorted."""
    low, count = graph.indptr[tail], graph.indptr[tail + 1] - graph.indptr[tail]
    while count > unsigned(1):
        half = count >> unsigned(1)
        low, count = low + half * unsigned(graph.indices[low + half] <= head), count - half
    return signed(low)


@helper
def is_symmetric(out: Csr, into: Csr) -> bool:
    """Whether the arcs in are the very arcs out, as in an undirected graph."""
    return bool(out.indices.ctypes.data == into.indices.ctypes.data and len(out.indices) == len(into.indices))


@helper
def first_arc_to(graph: Csr, tail: int, head: int) -> int:
    """Where the arcs to `head` and all later vertices begin in a sorted row."""
    arc, count = graph.indptr[tail], graph.indptr[tail + 1] - graph.indptr[tail]
    while count:
        half = count + unsigned(1) >> unsigned(1)
        arc, count = arc + half * unsigned(graph.indices[arc + half - unsigned(1)] < head), count >> unsigned(1)
    return unsigned(arc)


@helper
def find_run(starts: Array, item: int) -> int:
    """Which of the runs that begin at `starts` holds `item`, such as the rank that owns a vertex."""
    low, count = unsigned(0), unsigned(len(starts) - 1)
    while count > unsigned(1):
        half = count >> unsigned(1)
        low, count = either(signed(starts[low + half]) <= signed(item), low + half, low), count - half
    return signed(low)
