"""Slabs for analyses that follow arcs where they lie: one set for each copy, and the arcs reversed."""

import dataclasses

import numpy as np

from graphbc.formats.edges import EdgeChunk
from graphbc.graph.build.sorting import MIRRORED, SortedArcs
from graphbc.graph.distributed.parallel_builder import send_to_rows
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.whole import in_degrees, transposed
from graphbc.kernels.common.arrays import NO_WEIGHTS, Csr, offsets
from graphbc.runtime.grid import Grid
from graphbc.runtime.job import Job


def unweighted(csr: Csr) -> Csr:
    return csr._replace(weights=NO_WEIGHTS)


def for_each_copy(graph: Slabs, grid: Grid) -> Slabs:
    """The arcs, without weights or labels, in slabs over the ranks of this copy. Collective."""
    csr = unweighted(graph.csr)
    if grid.copies > 1:
        receivers = np.arange(graph.team.size) % grid.copy.size == graph.team.rank // grid.copies
        arrays = [csr.degrees(), csr.indices]
        (degrees, indices), _ = graph.team.alltoallv(arrays, np.outer(list(map(len, arrays)), receivers), alike=True)
        csr = Csr(offsets(degrees).view(np.uint64), indices, NO_WEIGHTS)
    return dataclasses.replace(
        graph, team=grid.copy, bounds=graph.bounds[:: grid.copies], vertex=graph.vertex[:0], csr=csr
    )


def reversed_rows(job: Job, graph: Slabs) -> Csr:
    """The arcs into this rank's vertices, without weights. Collective."""
    csr = unweighted(graph.csr)
    if not graph.header.directed:
        return csr
    if graph.team.is_single:
        return transposed(job, csr, in_degrees(csr))
    chunks = (EdgeChunk(np.column_stack([rows.tails() + first, rows.indices])) for first, rows in graph.row_chunks())
    return SortedArcs(job, send_to_rows(graph.team, chunks, (MIRRORED,), graph.bounds, False), csr.vertices).finish(
        mirrors=True
    )
