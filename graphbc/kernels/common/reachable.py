"""All that some sources reach, in ascending order, and how far that can be in a graph without cycles."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import length
from graphbc.kernels.common.vertex_set import VertexSet, drain, insert
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

BYTES_PER_VERTEX = 10


class Reachable(NamedTuple):
    """The arrays that one thread reuses to list what its sources reach. Between searches no vertex is seen."""

    is_seen: Array
    seen: VertexSet  # the same, for putting them in order
    listed: Array  # with room for the heads of some arcs


def allocate(vertices: int) -> Reachable:
    """Leave room for a strip of sources, among which some may repeat."""
    listed = np.empty(2 * vertices + LANES, np.uint32)
    return Reachable(np.zeros(vertices, np.bool_), vertex_set.allocate(vertices), listed)


@helper
def admit(graph: Csr, found: Reachable, end: int, offered: int) -> int:
    """Keep the first of each vertex among those listed in end..offered. Returns the new end."""
    for place in range(end, offered):
        v = found.listed[place]
        found.listed[end], end = v, end + unsigned(not found.is_seen[v])
        found.is_seen[v] = True
        prefetch(graph.indices, graph.indptr[v])
    return end


@helper
def list_reachable(graph: Csr, sources: Array, found: Reachable) -> int:
    """Fill `found.listed`, and return how many there are.

    Heads are first gathered and then admitted, since loads that follow a store to the same flags would wait for it.
    """
    for place in range(len(sources)):
        found.listed[place] = sources[place]
    place, end = unsigned(0), admit(graph, found, unsigned(0), unsigned(len(sources)))
    while place < end:
        offered = end
        while place < end and offered <= unsigned(len(found.is_seen)):
            u, place = found.listed[place], place + unsigned(1)
            insert(found.seen, u)
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                v = graph.indices[arc]
                found.listed[offered], offered = v, offered + unsigned(not found.is_seen[v])
        end = admit(graph, found, end, offered)
    for place in range(end):
        found.is_seen[found.listed[place]] = False
    return signed(drain(found.seen, found.listed, unsigned(0)))


@kernel
def longest_path(graph: Csr, lengths: Array) -> float:
    """The length of the longest path in a graph whose arcs all lead to lower numbers."""
    longest = 0.0
    for v in range(len(lengths)):
        lengths[v] = 0.0
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            lengths[v] = max(lengths[v], lengths[graph.indices[arc]] + length(graph, arc))
        longest = max(longest, lengths[v])
    return longest
