"""The one road from a stream of edges to a graph: labels resolved, loops and repeats dropped, direction decided."""

from typing import Any

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import Direction, EdgeChunk, EdgeStream
from graphbc.graph.build.edge_store import building_bytes
from graphbc.graph.build.edge_store import collect
from graphbc.graph.build.labels import resolve_labels
from graphbc.graph.build.sorting import LISTED
from graphbc.graph.build.sorting import MIRRORED
from graphbc.graph.build.sorting import Census
from graphbc.graph.build.sorting import SortedArcs
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job


def build(job: Job, stream: EdgeStream, directed: bool | None) -> WholeGraph:
    """`directed` overrides what the stream says."""
    with job.profile.phase("read"):
        if stream.declared is not None:
            _require_room(job, stream, stream.promised_edges or 0, len(stream.declared))
        chunks = collect(job, stream, stream.chunks(job))
    with job.profile.phase("build"):
        lines = sum(len(chunk.ends) for chunk in chunks)
        job.report("build", 0, None, "edges")
        vertex = resolve_labels(job, stream, chunks)
        refuse_empty(stream, lines, len(vertex))
        _require_room(job, stream, lines, len(vertex))
        chunks = job.map(drop_loops, chunks)
        kept = sum(len(chunk.ends) for chunk in chunks)
        sided = [(chunk, side) for chunk in chunks for side in sides_needed(stream, directed)]
        del chunks
        arcs = SortedArcs(job, sided, len(vertex))
        directed, report = conclude(job, stream, directed, arcs.census, lines, kept)
        csr = arcs.finish(mirrors=not directed or stream.implies_reverse)
    return WholeGraph(vertex, csr, directed, stream.weighted, stream.origin, report)


def _require_room(job: Job, stream: EdgeStream, edges: int, vertices: int) -> None:
    purpose = f"{stream.origin}, with {vertices:,} vertices and {edges:,} edges,"
    job.require_memory(building_bytes(edges, vertices, stream.weighted), purpose)


def refuse_empty(stream: EdgeStream, lines: int, vertices: int) -> None:
    if not lines and not (stream.may_be_empty and vertices):
        raise GraphbcError(f"{stream.origin} has no edges. Is it the right file, and whole?")


def drop_loops(chunk: EdgeChunk) -> EdgeChunk:
    """In place."""
    keep = chunk.ends[:, 0] != chunk.ends[:, 1]
    count = np.count_nonzero(keep)
    if count < len(keep):
        whole_rows = chunk.ends.view(np.uint64)[:, 0]
        for array in (whole_rows, chunk.weights) if len(chunk.weights) else (whole_rows,):
            array[:count] = array[keep]
    return EdgeChunk(chunk.ends[:count], chunk.weights[:count])


def sides_needed(stream: EdgeStream, directed: bool | None) -> tuple[int, ...]:
    surely_directed = stream.direction is Direction.DIRECTED if directed is None else directed
    return (LISTED,) if surely_directed and not stream.implies_reverse else (LISTED, MIRRORED)


def conclude(
    job: Job, stream: EdgeStream, directed: bool | None, census: Census, lines: int, kept: int
) -> tuple[bool, dict[str, Any]]:
    """Whether the graph is directed, and the account of what was decided and dropped."""
    directed, reason = _decide_direction(job, stream, directed, census)
    merged = not directed and census.returned < census.listed  # else the reverses are the file's way to list an edge
    return directed, {
        **stream.decisions,
        "direction": f"{'directed' if directed else 'undirected'}: {reason}",
        "loops_dropped": lines - kept,
        "repeats_dropped": kept - census.listed + merged * census.returned // 2,
    }


def _decide_direction(job: Job, stream: EdgeStream, directed: bool | None, census: Census) -> tuple[bool, str]:
    if directed is not None:
        return directed, "as asked"
    if stream.direction is Direction.CLAIMED:
        if census.equal == census.listed:
            return False, "the input says directed, but every arc has an equal reverse"
        return True, "the input says so, and some arcs lack an equal reverse"
    if stream.direction is not Direction.UNSTATED:
        return stream.direction is Direction.DIRECTED, "the input says so"
    if 0 < census.returned < census.listed:
        job.note(
            f"{stream.origin} does not say whether it is directed, and was read as undirected. "
            f"But {census.returned:,} of its {census.listed:,} arcs have their reverse: if direction matters, "
            "give --directed"
        )
    return False, "the input does not say"
