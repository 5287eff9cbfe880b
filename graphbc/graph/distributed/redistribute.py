"""Redistributing slabs for the analyses that work on them directly: replicating them, and reversing their arcs."""

import dataclasses

import numpy as np

from graphbc.formats.edges import EdgeChunk
from graphbc.graph.building.sorting import MIRRORED, SortedArcs
from graphbc.graph.distributed.parallel_builder import send_to_row_owners
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.rearranging import transposed
from graphbc.kernels.common.arrays import NO_WEIGHTS, Csr, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.grid import Grid


def unweighted(csr: Csr) -> Csr:
    return csr._replace(weights=NO_WEIGHTS)


def for_each_copy(graph: Slabs, grid: Grid, *, weighted: bool = False) -> Slabs:
    """Give each copy of the grid all arcs, in slabs over its own ranks, without labels. Collective."""
    csr = graph.csr if weighted else unweighted(graph.csr)
    if grid.copies > 1:
        receivers = np.arange(graph.team.size) % grid.copy.size == graph.team.rank // grid.copies
        arrays = [csr.degrees(), csr.indices, *[csr.weights] * weighted]
        counts = np.outer([len(array) for array in arrays], receivers)
        (degrees, indices, *weights), _ = graph.team.alltoallv(arrays, counts, alike=True)
        csr = Csr(offsets(degrees).view(np.uint64), indices, weights[0] if weighted else NO_WEIGHTS)
    return dataclasses.replace(
        graph, team=grid.copy, bounds=graph.bounds[:: grid.copies], vertex=graph.vertex[:0], csr=csr
    )


def reversed_rows(job: Job, graph: Slabs, *, weighted: bool = False) -> Csr:
    """Return the arcs into this rank's vertices. Collective."""
    csr = graph.csr if weighted else unweighted(graph.csr)
    if not graph.header.directed:
        return csr
    if graph.team.is_single:
        return transposed(job, csr)
    chunks = (
        EdgeChunk(np.column_stack([rows.tails() + first, rows.indices]), rows.weights)
        for first, rows in graph.row_chunks()
    )
    mirrored = send_to_row_owners(graph.team, chunks, (MIRRORED,), graph.bounds, weighted)
    return SortedArcs(job, mirrored, csr.vertices).finish(mirrors=True)
