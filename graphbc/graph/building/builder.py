"""The builder, which turns any stream of edges into a graph.

It resolves labels to positions, drops self-loops and duplicate edges, and decides whether the graph is directed.
"""

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import Direction, EdgeChunk, EdgeStream
from graphbc.graph.building.assembly import EdgeCounts, assemble
from graphbc.graph.building.edge_store import building_bytes, collect_edges
from graphbc.graph.building.labels import resolve_labels
from graphbc.graph.building.sorting import LISTED, MIRRORED
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team


def build(job: Job, stream: EdgeStream, directed: bool | None) -> WholeGraph:
    """Read all of `stream` and return its graph. Unless it is None, `directed` overrides what the stream says."""
    with job.profile.phase("read"):
        if stream.declared_labels is not None:
            _require_memory(job, stream, stream.promised_edges or 0, len(stream.declared_labels))
        chunks = collect_edges(job, stream, stream.chunks(job))
    with job.profile.phase("build"):
        edges_read = sum(len(chunk.ends) for chunk in chunks)
        job.report("build", 0, None, "edges")
        vertex = resolve_labels(job, stream, chunks)
        refuse_empty(stream, edges_read, len(vertex))
        _require_memory(job, stream, edges_read, len(vertex))
        chunks = job.map(lambda chunk: drop_loops(with_weights(stream, chunk)), chunks)
        edges_kept = sum(len(chunk.ends) for chunk in chunks)
        orientations = orientations_needed(stream, directed)
        oriented_chunks = [(chunk, orientation) for chunk in chunks for orientation in orientations]
        del chunks
        edges = EdgeCounts(edges_read, edges_kept)
        csr, directed, report = assemble(job, Team(), stream, oriented_chunks, len(vertex), directed, edges)
    return WholeGraph(vertex, csr, directed, stream.weighted, stream.origin, report)


def _require_memory(job: Job, stream: EdgeStream, edges: int, vertices: int) -> None:
    purpose = f"{stream.origin}, with {vertices:,} vertices and {edges:,} edges,"
    job.require_memory(building_bytes(edges, vertices, stream.has_weights), purpose)


def refuse_empty(stream: EdgeStream, edges_read: int, vertices: int) -> None:
    if not edges_read and not (stream.may_be_empty and vertices):
        cause = (
            "is empty: a graph needs a vertex"
            if stream.is_in_memory
            else "has no edges. Is it the right file, and whole?"
        )
        raise GraphbcError(f"{stream.origin} {cause}")


def with_weights(stream: EdgeStream, chunk: EdgeChunk) -> EdgeChunk:
    """Rows without a weight count 1 each, which a stream allows only with --repeats."""
    return chunk._replace(weights=np.ones(len(chunk.ends))) if stream.has_weights and not len(chunk.weights) else chunk


def drop_loops(chunk: EdgeChunk) -> EdgeChunk:
    """Remove self-loops by compacting the chunk's arrays in place, and return the shortened chunk."""
    keep = chunk.ends[:, 0] != chunk.ends[:, 1]
    count = np.count_nonzero(keep)
    if count < len(keep):
        packed_ends = chunk.ends.view(np.uint64)[:, 0]
        packed_ends[:count] = packed_ends[keep]
        if len(chunk.weights):
            chunk.weights[:count] = chunk.weights[keep]
    return EdgeChunk(chunk.ends[:count], chunk.weights[:count])


def orientations_needed(stream: EdgeStream, directed: bool | None) -> tuple[int, ...]:
    """Return how each edge must be sorted: as listed, and also mirrored unless the graph is sure to be directed."""
    surely_directed = stream.direction is Direction.DIRECTED if directed is None else directed
    return (LISTED,) if surely_directed and not stream.symmetric else (LISTED, MIRRORED)
