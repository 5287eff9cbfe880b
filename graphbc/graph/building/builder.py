"""The builder, which turns any stream of edges into a graph.

It resolves labels to positions, drops self-loops and duplicate edges, and decides whether the graph is directed.
"""

import itertools

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import Direction, EdgeChunk, EdgeStream
from graphbc.graph.building.assembly import EdgeCounts, assemble
from graphbc.graph.building.edge_store import building_bytes, collect_edges
from graphbc.graph.building.labels import resolve_labels
from graphbc.graph.building.sorting import LISTED, MIRRORED
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team


def build(job: Job, stream: EdgeStream, directed: bool | None) -> WholeGraph:
    """Read all of `stream` and return its graph. Unless it is None, `directed` overrides what the stream says."""
    with job.profile.phase("read"):
        if stream.declared_labels is not None:
            _require_memory(job, stream, stream.promised_edges or 0, len(stream.declared_labels))
        chunks = collect_edges(job, stream, stream.chunks(job))
    with job.profile.phase("build"):
        job.report("build", 0, None, "edges")
        vertex = resolve_labels(job, stream, chunks)
        edges = drop_loops(job, Team(), stream, chunks, len(vertex))
        _require_memory(job, stream, edges.read, len(vertex))
        oriented_chunks = list(itertools.product(chunks, orientations_needed(stream, directed)))
        del chunks
        csr, directed, report = assemble(job, Team(), stream, oriented_chunks, len(vertex), directed, edges)
    for note in stream.notes:
        job.note(note)
    return WholeGraph(
        vertex, csr, directed, stream.weighted, stream.origin, report, keys=stream.keys, notes=stream.notes
    )


def _require_memory(job: Job, stream: EdgeStream, edges: int, vertices: int) -> None:
    purpose = f"{stream.origin}, with {vertices:,} vertices and {edges:,} edges,"
    job.require_memory(building_bytes(edges, vertices, stream.has_weights), purpose)


def drop_loops(job: Job, team: Team, stream: EdgeStream, chunks: list[EdgeChunk], vertices: int) -> EdgeCounts:
    """Remove the self-loops from `chunks` in place, and count the edges. Raises for an empty graph. Collective."""

    def without_loops(chunk: EdgeChunk) -> EdgeChunk:
        keep = chunk.ends[:, 0] != chunk.ends[:, 1]
        count = np.count_nonzero(keep)
        if count < len(keep):
            packed_ends = chunk.ends.view(np.uint64)[:, 0]
            packed_ends[:count] = packed_ends[keep]
            if len(chunk.weights):
                chunk.weights[:count] = chunk.weights[keep]
        counts_one_each = stream.has_weights and not len(chunk.weights)  # a stream allows this only with --repeats
        return EdgeChunk(chunk.ends[:count], np.ones(count) if counts_one_each else chunk.weights[:count])

    read = sum(len(chunk.ends) for chunk in chunks)
    chunks[:] = job.map(without_loops, chunks)
    edges = EdgeCounts(*team.allreduce_sum(read, sum(len(chunk.ends) for chunk in chunks)))
    with team.propagate_errors():
        if not edges.read and not (stream.may_be_empty and vertices):
            raise GraphbcError(f"{stream.origin} {stream.when_empty}")
    return edges


def orientations_needed(stream: EdgeStream, directed: bool | None) -> tuple[int, ...]:
    """Return how each edge must be sorted: as listed, and also mirrored unless the graph is sure to be directed."""
    surely_directed = stream.direction is Direction.DIRECTED if directed is None else directed
    return (LISTED,) if surely_directed and not stream.symmetric else (LISTED, MIRRORED)
