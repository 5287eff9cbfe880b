"""Orienting a graph by degree, so that each triangle is found only once.

Vertices get new ids in the order of falling degree. Each then lists only its neighbours with a smaller new id.
"""

from typing import NamedTuple

import numpy as np

from graphbc.graph.distributed.redistribute import reversed_rows
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, offsets
from graphbc.kernels.lcc import triangle_count
from graphbc.runtime.job import Job

_ARCS_PER_TASK = 1 << 19


class OrientedGraph(NamedTuple):
    """Arrays by a vertex's position. `own` and `arcs` cover this rank's vertices, and the others all vertices."""

    own: Csr  # each vertex's list, as new ids
    arcs: Array  # in-degree + out-degree, in a directed graph
    degree: Array  # distinct neighbours
    new_id: Array  # each vertex's place in the order of falling degree
    length: Array  # of each vertex's list

    def by_new_id(self, values: Array) -> Array:
        """Reorder `values`, which has one for each vertex, from positions to new ids."""
        ordered = np.empty_like(values)
        ordered[self.new_id] = values
        return ordered


def orient_by_degree(job: Job, graph: Slabs, *, keep_reciprocal: bool) -> OrientedGraph:
    """Build the lists. With `keep_reciprocal`, a neighbour with arcs in both directions is listed twice. Collective."""
    rows, own_degree = _neighbours(job, graph)
    degree = graph.team.allgatherv(own_degree.astype(np.uint32))
    new_id = _ids_by_falling_degree(degree)
    own_new_id = new_id[graph.first :]
    lengths = np.empty(rows.vertices, np.uint32)

    def orient(bounds: tuple[int, int]) -> Array:
        low, high = bounds
        chunk = rows.rows(low, high)
        lists = np.empty(len(chunk.indices) + 1, np.uint32)
        count = triangle_count.orient(chunk, own_new_id[low:], new_id, keep_reciprocal, lists, lengths[low:high])
        return lists[:count].copy()

    lists = np.concatenate([np.empty(0, np.uint32), *job.map(orient, rows.row_ranges(_ARCS_PER_TASK))])
    own = Csr(offsets(lengths).view(np.uint64), lists, NO_WEIGHTS)
    return OrientedGraph(own, rows.degrees(), degree, new_id, graph.team.allgatherv(lengths))


def _ids_by_falling_degree(degree: Array) -> Array:
    keys = degree.max() - degree
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")  # narrow keys get a radix sort
    new_id = np.empty(len(degree), np.uint32)
    new_id[order] = np.arange(len(degree), dtype=np.uint32)
    return new_id


def _neighbours(job: Job, graph: Slabs) -> tuple[Csr, Array]:
    """Each own vertex's neighbours along arcs of either direction, and how many of them are distinct."""
    out = graph.csr._replace(weights=NO_WEIGHTS)
    if not graph.header.directed:
        return out, out.degrees()
    into = reversed_rows(job, graph)
    merged = np.empty(len(out.indices) + len(into.indices), np.uint32)
    degrees = np.zeros(out.vertices, np.int64)
    triangle_count.merge_rows(out, into, merged, degrees)
    return Csr(out.indptr + into.indptr, merged, NO_WEIGHTS), degrees
