"""The builder, which turns any stream of edges into a graph.

It resolves labels to positions, drops self-loops and duplicate edges, and decides whether the graph is directed.
"""

from typing import Any

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import Direction, EdgeChunk, EdgeStream
from graphbc.graph.building.edge_store import building_bytes, collect_edges
from graphbc.graph.building.labels import resolve_labels
from graphbc.graph.building.sorting import LISTED, MIRRORED, PairCounts, SortedArcs
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job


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
        chunks = job.map(drop_loops, chunks)
        edges_kept = sum(len(chunk.ends) for chunk in chunks)
        orientations = orientations_needed(stream, directed)
        oriented_chunks = [(chunk, orientation) for chunk in chunks for orientation in orientations]
        del chunks
        arcs = SortedArcs(job, oriented_chunks, len(vertex))
        directed, report = direction_and_report(job, stream, directed, arcs.pair_counts, edges_read, edges_kept)
        csr = arcs.finish(mirrors=not directed or stream.symmetric)
    return WholeGraph(vertex, csr, directed, stream.weighted, stream.origin, report)


def _require_memory(job: Job, stream: EdgeStream, edges: int, vertices: int) -> None:
    purpose = f"{stream.origin}, with {vertices:,} vertices and {edges:,} edges,"
    job.require_memory(building_bytes(edges, vertices, stream.weighted), purpose)


def refuse_empty(stream: EdgeStream, edges_read: int, vertices: int) -> None:
    if not edges_read and not (stream.may_be_empty and vertices):
        raise GraphbcError(f"{stream.origin} has no edges. Is it the right file, and whole?")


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


def direction_and_report(
    job: Job, stream: EdgeStream, directed: bool | None, pair_counts: PairCounts, edges_read: int, edges_kept: int
) -> tuple[bool, dict[str, Any]]:
    """Return whether the graph is directed, and the report of what was detected and dropped."""
    directed, reason = _decide_direction(job, stream, directed, pair_counts)
    repeats = edges_kept - pair_counts.listed
    # If every arc has its reverse, that is how the file lists an edge. If only some do, those are repeats.
    if not directed and pair_counts.reciprocal < pair_counts.listed:
        repeats += pair_counts.reciprocal // 2
    return directed, {
        **stream.decisions,
        "direction": f"{'directed' if directed else 'undirected'}: {reason}",
        "loops_dropped": edges_read - edges_kept,
        "repeats_dropped": repeats,
    }


def _decide_direction(job: Job, stream: EdgeStream, directed: bool | None, pair_counts: PairCounts) -> tuple[bool, str]:
    """Return whether the graph is directed, and the reason."""
    if directed is not None:
        return directed, "as asked"
    if stream.direction is Direction.DIRECTED_UNLESS_SYMMETRIC:
        if pair_counts.equal_weight == pair_counts.listed:
            return False, "the input says directed, but every arc has an equal reverse"
        return True, "the input says so, and some arcs lack an equal reverse"
    if stream.direction is not Direction.UNSTATED:
        return stream.direction is Direction.DIRECTED, "the input says so"
    if 0 < pair_counts.reciprocal < pair_counts.listed:
        job.note(
            f"{stream.origin} does not say whether it is directed, and was read as undirected. "
            f"But {pair_counts.reciprocal:,} of its {pair_counts.listed:,} arcs have their reverse: "
            "if direction matters, give --directed"
        )
    return False, "the input does not say"
