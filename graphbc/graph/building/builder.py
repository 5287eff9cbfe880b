"""The builder, which turns any stream of edges into a graph.

It resolves labels to positions, drops self-loops and duplicate edges, and decides whether the graph is directed.
"""

import itertools

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import Direction, EdgeChunk, EdgeStream
from graphbc.graph.building import refusal
from graphbc.graph.building.assembly import EdgeCounts, assemble
from graphbc.graph.building.edge_store import Chunks, EdgeStore, building_bytes, collect_edges
from graphbc.graph.building.labels import resolve_labels
from graphbc.graph.building.sorting import LISTED, MIRRORED
from graphbc.graph.whole import WholeGraph
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team


def build(job: Job, stream: EdgeStream, directed: bool | None) -> WholeGraph:
    """Read all of `stream` and return its graph. Unless it is None, `directed` overrides what the stream says."""
    with job.profile.phase("read"):
        chunks = _read(job, stream)
    with job.profile.phase("build"):
        job.report("build", 0, None, "edges")
        vertex = resolve_labels(job, stream, chunks)
        edges = drop_loops(job, Team(), stream, chunks, len(vertex))
        require_building_memory(job, stream, edges.read, len(vertex))
        return build_in_memory(job, stream, directed, chunks, vertex, edges)


def _read(job: Job, stream: EdgeStream) -> list[EdgeChunk]:
    if stream.declared_labels is not None:
        require_building_memory(job, stream, stream.promised_edges or 0, len(stream.declared_labels))
    if not stream.is_sure_to_end:
        return collect_edges(job, stream, stream.chunks(job))
    store, arriving = EdgeStore(), stream.chunks(job)
    if not store.fill(arriving, lambda: job.memory - stream.memory_bytes):
        raise refusal.refuse_after_counting(job, stream, itertools.chain(store.chunks(), arriving))
    return store.chunks()


def build_in_memory(
    job: Job, stream: EdgeStream, directed: bool | None, chunks: list[EdgeChunk], vertex: Array, edges: EdgeCounts
) -> WholeGraph:
    """From `chunks` of positions that have no loops. It empties that list."""
    oriented_chunks = list(itertools.product(chunks, orientations_needed(stream, directed)))
    chunks.clear()
    csr, directed, report = assemble(job, Team(), stream, oriented_chunks, len(vertex), directed, edges)
    for note in stream.notes:
        job.note(note)
    return WholeGraph(
        vertex, csr, directed, stream.weighted, stream.origin, report, keys=stream.keys, notes=stream.notes
    )


def require_building_memory(job: Job, stream: EdgeStream, edges: int, vertices: int) -> None:
    if (needed := building_bytes(edges, vertices, stream.has_weights)) > job.memory:
        raise refusal.refuse(job, stream, edges, vertices, needed)


def drop_loops(job: Job, team: Team, stream: EdgeStream, chunks: Chunks, vertices: int) -> EdgeCounts:
    """Remove the self-loops from `chunks` in place, and count the edges. Raises for an empty graph. Collective."""

    def drop(index: int) -> tuple[int, int]:
        chunk = chunks[index]
        keep = chunk.ends[:, 0] != chunk.ends[:, 1]
        count = int(np.count_nonzero(keep))
        if count < len(keep):
            packed_ends = chunk.ends.view(np.uint64)[:, 0]
            packed_ends[:count] = packed_ends[keep]
            if len(chunk.weights):
                chunk.weights[:count] = chunk.weights[keep]
        counts_one_each = stream.has_weights and not len(chunk.weights)  # a stream allows this only with --repeats
        if count < len(keep) or counts_one_each:
            chunks[index] = EdgeChunk(chunk.ends[:count], np.ones(count) if counts_one_each else chunk.weights[:count])
        return len(keep), count

    counts = job.map(drop, range(len(chunks)))
    edges = EdgeCounts(*team.allreduce_sum(sum(read for read, _ in counts), sum(kept for _, kept in counts)))
    with team.propagate_errors():
        if not edges.read and not (stream.may_be_empty and vertices):
            raise GraphbcError(f"{stream.origin} {stream.when_empty}")
    return edges


def orientations_needed(stream: EdgeStream, directed: bool | None) -> tuple[int, ...]:
    """Return how each edge must be sorted: as listed, and also mirrored unless the graph is sure to be directed."""
    surely_directed = stream.direction is Direction.DIRECTED if directed is None else directed
    return (LISTED,) if surely_directed and not stream.symmetric else (LISTED, MIRRORED)
