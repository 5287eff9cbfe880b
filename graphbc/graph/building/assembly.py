"""The builder's last step, on one rank or on many: sorting the arcs, deciding their direction, and reporting."""

from typing import Any, NamedTuple

from graphbc.errors import option
from graphbc.formats.edges import Direction, EdgeChunk, EdgeStream
from graphbc.graph.building.merging import MergedArcs
from graphbc.graph.building.sorting import PairCounts, SortedArcs
from graphbc.kernels.common.arrays import Csr
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.units import counted

_UNSTATED = "the input does not say"
_MERGED = {
    "min": "keeping the least weight",
    "max": "keeping the greatest weight",
    "sum": "summing",
    "mean": "averaging",
}


class EdgeCounts(NamedTuple):
    """The numbers of edges on all ranks together, with and without the self-loops."""

    read: int
    without_loops: int


def assemble(
    job: Job,
    team: Team,
    stream: EdgeStream,
    oriented_chunks: list[tuple[EdgeChunk, int]],
    rows: int,
    asked: bool | None,
    edges: EdgeCounts,
) -> tuple[Csr, bool, dict[str, Any]]:
    """Returns the rows, whether the graph is directed, and the load report. Collective over `team`."""
    arcs = sort_arcs(job, stream, oriented_chunks, rows)
    pairs = PairCounts(*team.allreduce_sum(*arcs.pair_counts))
    with team.propagate_errors():
        csr = arcs.finish(mirrors=needs_mirrors(stream, asked, pairs))
    return csr, *report(job, stream, asked, pairs, edges, *team.allreduce_sum(arcs.dropped))


def sort_arcs(job: Job, stream: EdgeStream, oriented_chunks: list[tuple[EdgeChunk, int]], rows: int) -> SortedArcs:
    merges = stream.has_weights and stream.weight_rule.merges
    return MergedArcs(job, oriented_chunks, rows, stream) if merges else SortedArcs(job, oriented_chunks, rows)


def needs_mirrors(stream: EdgeStream, asked: bool | None, pairs: PairCounts) -> bool:
    """Whether the graph gets the reverse of each listed arc."""
    # Where an arc and its reverse are how the input lists one edge, their weights must not be added up.
    says_so = stream.lists_both_ways or (asked is None and stream.direction is Direction.DIRECTED_UNLESS_SYMMETRIC)
    is_mirrored_already = says_so and pairs.equal_weight == pairs.listed
    return (not _decide_direction(stream, asked, pairs)[0] or stream.symmetric) and not is_mirrored_already


def foregone_mirrors(stream: EdgeStream, asked: bool | None) -> bool | None:
    """What `needs_mirrors` will say whether or not the input is symmetric, or None if that decides it."""
    if_so, if_not = (needs_mirrors(stream, asked, PairCounts(2, 2, paired, paired, paired)) for paired in (2, 0))
    return if_so if if_so == if_not else None


def report(
    job: Job, stream: EdgeStream, asked: bool | None, pairs: PairCounts, edges: EdgeCounts, dropped: int
) -> tuple[bool, dict[str, Any]]:
    """Whether the graph is directed, and the load report. So many arcs were `dropped` for their weights."""
    directed, reason = _decide_direction(stream, asked, pairs)
    if reason == _UNSTATED and 0 < pairs.reciprocal < pairs.listed:
        job.note(
            f"{stream.origin} does not say whether it is directed, and was read as undirected. "
            f"But {pairs.reciprocal:,} of its {pairs.listed:,} arcs have their reverse: "
            f"if direction matters, give {option('directed', True)}"
        )
    lines = {
        **stream.decisions,
        "direction": f"{'directed' if directed else 'undirected'}: {reason}",
        "loops_dropped": edges.read - edges.without_loops,
        **_repeats_report(stream, directed, pairs, edges.without_loops),
    }
    if (least := stream.weight_rule.drop_below) is not None:
        lines["threshold"] = f"{counted(dropped if directed else dropped // 2, 'edge')} under {least:g} left out"
    _note_idle_options(job, stream)
    return directed, lines


def _repeats_report(stream: EdgeStream, directed: bool, pairs: PairCounts, edges: int) -> dict[str, Any]:
    repeats, rule = edges - pairs.listed, stream.weight_rule
    if not directed and stream.lists_both_ways:
        repeats //= 2
    # If every arc has its reverse, that is how the file lists an edge. If only some do, those are repeats.
    elif not directed and pairs.reciprocal < pairs.listed:
        repeats += pairs.reciprocal // 2
    if not repeats or stream.decisions.get("format") == "generator":
        return {"repeats_dropped": repeats}
    how = f", {_MERGED.get(rule.repeats or '', 'keeping the shortest')}" if stream.has_weights else ""
    return {"repeats_dropped": repeats, "repeats": f"merged{how}; igraph would count them as separate paths"}


def _note_idle_options(job: Job, stream: EdgeStream) -> None:
    if not stream.has_weights:
        for name in ("repeats", "zero_as"):
            if getattr(stream.weight_rule, name) is not None:
                job.note(
                    f"{option(name)} has no effect, because the graph is read without weights. "
                    f"Add {option('weighted', True)}"
                )


def _decide_direction(stream: EdgeStream, directed: bool | None, pair_counts: PairCounts) -> tuple[bool, str]:
    """Return whether the graph is directed, and the reason."""
    if directed is not None:
        return directed, "as asked"
    if stream.direction_reason:
        return stream.direction is Direction.DIRECTED, stream.direction_reason
    if stream.direction is Direction.DIRECTED_UNLESS_SYMMETRIC:
        if pair_counts.equal_weight == pair_counts.listed:
            return False, "the input says directed, but every arc has an equal reverse"
        if stream.is_matrix and pair_counts.close_weight == pair_counts.listed:
            return False, "the matrix equals its transpose up to rounding"
        return True, "the input says so, and some arcs lack an equal reverse"
    if stream.direction is not Direction.UNSTATED:
        return stream.direction is Direction.DIRECTED, "the input says so"
    return False, _UNSTATED
