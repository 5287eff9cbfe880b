"""Ranking vertices by degree, and the lists of better-ranked neighbours that triangles are found in."""

from typing import NamedTuple

import numpy as np

from graphbc.graph.distributed.redistribute import reversed_rows
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, offsets
from graphbc.kernels.lcc import triangle_count
from graphbc.runtime.job import Job

_ARCS_PER_TASK = 1 << 19


class Ranked(NamedTuple):
    """`own` and `arcs` are for this rank's slab, and the rest for all vertices."""

    own: Csr
    arcs: Array  # in and out, where direction counts
    degree: Array  # distinct neighbours
    rank: Array
    length: Array  # of each list

    def by_rank(self, values: Array) -> Array:
        ordered = np.empty_like(values)
        ordered[self.rank] = values
        return ordered


def rank_by_degree(job: Job, graph: Slabs, *, twice: bool) -> Ranked:
    """With `twice`, a neighbour that is joined both ways is listed twice. Collective."""
    rows, own_degree = _neighbours(job, graph)
    degree = graph.team.allgatherv(own_degree.astype(np.uint32))
    falling = degree.max() - degree
    rank = np.empty(len(degree), np.uint32)
    rank[np.argsort(falling.astype(np.min_scalar_type(falling.max())), kind="stable")] = np.arange(
        len(degree), dtype=np.uint32
    )
    own_rank, lengths = rank[graph.first :], np.empty(rows.vertices, np.uint32)

    def orient(part: tuple[int, int]) -> Array:
        some = rows.rows(*part)
        lists = np.empty(len(some.indices) + 1, np.uint32)
        return lists[
            : triangle_count.orient(some, own_rank[part[0] :], rank, twice, lists, lengths[part[0] : part[1]])
        ].copy()

    lists = np.concatenate([np.empty(0, np.uint32), *job.map(orient, rows.row_ranges(_ARCS_PER_TASK))])
    return Ranked(
        Csr(offsets(lengths).view(np.uint64), lists, NO_WEIGHTS),
        rows.degrees(),
        degree,
        rank,
        graph.team.allgatherv(lengths),
    )


def _neighbours(job: Job, graph: Slabs) -> tuple[Csr, Array]:
    out = graph.csr._replace(weights=NO_WEIGHTS)
    if not graph.header.directed:
        return out, out.degrees()
    into = reversed_rows(job, graph)
    merged, degrees = np.empty(len(out.indices) + len(into.indices), np.uint32), np.zeros(out.vertices, np.int64)
    triangle_count.merge_rows(out, into, merged, degrees)
    return Csr(out.indptr + into.indptr, merged, NO_WEIGHTS), degrees
