"""Validating adjacency lists, and hashing them so that the hashes of a graph's parts add up to that of the whole."""

from graphbc.kernels.common.arrays import Array, Csr, unsigned
from graphbc.kernels.common.hashing import ONE, Word, mix
from graphbc.kernels.compile.jit import kernel

_HALF = unsigned(32)


@kernel
def hash_arcs(graph: Csr, weight_bits: Array, first_row: int, low: int, high: int) -> tuple[Word, Word]:
    """Sum the hashes of the arcs (u, v) in rows low..high: the upward ones, with u < v, and the downward ones.

    An arc and its reverse hash alike, so the two sums are equal in an undirected graph. Row 0 of `graph` is the
    vertex `first_row`.
    """
    upward = total = unsigned(0)
    for row in range(low, high):
        u = unsigned(first_row + row)
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            v = unsigned(graph.indices[arc])
            hashed = mix(min(u, v) << _HALF | max(u, v))
            if len(weight_bits):
                hashed = mix(hashed ^ weight_bits[arc])
            total += hashed
            upward += hashed if u < v else unsigned(0)
    return unsigned(upward), unsigned(total - upward)


@kernel
def count_invalid_arcs(graph: Csr, vertices: int, first_row: int, low: int, high: int) -> int:
    """Count the arcs in rows low..high that are loops, out of order, repeated or out of range."""
    invalid = 0
    for row in range(low, high):
        start, end = graph.indptr[row], graph.indptr[row + 1]
        if start < end:
            invalid += (graph.indices[start] == first_row + row) | (graph.indices[end - ONE] >= vertices)
        for arc in range(start + ONE, end):
            invalid += (graph.indices[arc] <= graph.indices[arc - ONE]) | (graph.indices[arc] == first_row + row)
    return invalid
