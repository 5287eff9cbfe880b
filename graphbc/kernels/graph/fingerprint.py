"""Checking adjacency lists, and hashing them so that the parts of a graph add up to the whole."""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.hashing import ONE, Word, mix
from graphbc.kernels.compile.jit import kernel

_HALF = np.uint64(32)


@kernel
def hash_arcs(graph: Csr, weight_bits: Array, first_row: int, low: int, high: int) -> tuple[Word, Word]:
    """The sums of hashes of the upward and of the downward arcs in rows low..high.

    An arc and its reverse hash alike, so the two sums are equal in an undirected graph.
    Row 0 of `graph` is the vertex `first_row`.
    """
    upward = both = np.uint64(0)
    for row in range(low, high):
        u = np.uint64(first_row + row)
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            v = np.uint64(graph.indices[arc])
            hashed = mix(min(u, v) << _HALF | max(u, v))
            if len(weight_bits):
                hashed = mix(hashed ^ weight_bits[arc])
            both += hashed
            upward += hashed if u < v else np.uint64(0)
    return upward, both - upward


@kernel
def count_faults(graph: Csr, vertices: int, first_row: int, low: int, high: int) -> int:
    """How many arcs in rows low..high are loops, out of order, repeated or out of range."""
    faults = 0
    for row in range(low, high):
        start, end = graph.indptr[row], graph.indptr[row + 1]
        if start < end:
            faults += (graph.indices[start] == first_row + row) | (graph.indices[end - ONE] >= vertices)
        for arc in range(start + ONE, end):
            faults += (graph.indices[arc] <= graph.indices[arc - ONE]) | (graph.indices[arc] == first_row + row)
    return faults
