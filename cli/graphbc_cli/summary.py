"""The summary of a run or a file."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from graphbc.errors import printable
from graphbc.runtime.units import counted, format_duration, format_rate, format_size
from graphbc_cli.profile_tables import print_profile
from graphbc_cli.tables import print_table

_LONGEST_LIST = 8
_INPUT_LINES = ("title", "header", "columns", "labels", "direction")


def print_json(facts: Mapping[str, Any]) -> None:
    print(json.dumps(facts, default=lambda value: value.tolist()))


def show(facts: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(facts)
        return
    lines = [*_graph_facts(facts), *_answer_facts(facts), *_run_facts(facts)]
    print_table((), [(name, text) for name, text in lines if text], left=2)
    for rows in filter(None, (facts.get("top"), facts.get("top_edges"))):
        print()
        if facts.get("pairs") == 1:
            print(printable(_one_pair(rows[0])))
            continue
        bound = {"error": f"± {facts['error_bound']:.3g}"} if facts.get("error_bound") and "vertex" in rows[0] else {}
        cells = [[*map(_cell, row.values()), *bound.values()] for row in rows]
        print_table([*rows[0], *bound], cells, left=1 + ("edge_target" in rows[0]))
    if "profile" in facts:
        print_profile(facts["profile"])


def _graph_facts(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    report = summary.get("input", {})
    size = f"{counted(summary['vertices'], 'vertex', 'vertices')}, {counted(summary['edges'], 'edge')}"
    kind = f"{'' if summary['directed'] else 'un'}directed, {'' if summary['weighted'] else 'un'}weighted"
    yield "graph", summary["graph"]
    yield "size", f"{size}, {kind}"
    yield "format", ", ".join(report[key] for key in ("format", "compression", "encoding") if key in report)
    yield from ((key, report.get(key, "")) for key in _INPUT_LINES)
    if "loops_dropped" in report:
        yield (
            "dropped",
            f"{counted(report['loops_dropped'], 'loop')}, {counted(report['repeats_dropped'], 'repeat')}",
        )
    yield "fingerprint", summary["fingerprint"]


def _betweenness_facts(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    sources, searches = counted(summary.get("sources", 0), "source"), counted(summary["searches"], "search", "searches")
    answer = {
        "all": f"exact, from all {sources}; {searches}",
        "sampled": f"estimated from {sources} drawn at random; {searches}",
        "given": f"the part of {sources}; {searches}",
        "paths": f"estimated from {counted(summary['searches'], 'shortest path')} drawn at random",
    }
    yield "betweenness", answer[summary["source_choice"]]
    if "epsilon" in summary:
        yield (
            "bound",
            f"every normalised score is within {summary['epsilon']:g}, with probability {1 - summary['delta']:.10g}",
        )
    if "targets" in summary:
        yield "targets", counted(summary["targets"], "vertex", "vertices")
    if "cutoff" in summary:
        yield "cutoff", f"paths up to length {summary['cutoff']:g}"
    for name, removed in summary.get("reductions", {}).items():
        yield name, ", ".join(f"{what.replace('_', ' ')} {count:,}" for what, count in removed.items())
    if "legs" in summary:
        yield "resumed", f"from {summary['resumed_from']:,} done; {summary['legs']} legs in all"


def _answer_facts(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    if "source_choice" in summary:
        yield from _betweenness_facts(summary)
    if "pairs" in summary:
        mean = f", at a mean distance of {summary['mean_distance']:.4g}" if summary["connected"] else ""
        yield "pairs", f"{summary['connected']:,} of {summary['pairs']:,} connected{mean}"
    if "triangles" in summary:
        yield "triangles", f"{summary['triangles']:,}; transitivity {summary['transitivity']:.6g}"
        means = summary["mean_clustering"], summary["mean_clustering_degree_2"]
        yield "clustering", "mean {:.6g} over all vertices, and {:.6g} over those of degree 2 and up".format(*means)
    yield "verified", summary.get("verified", "")


def _run_facts(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    if "seconds" in summary:
        sent = f", {format_size(summary['bytes_sent'])} sent" if summary["bytes_sent"] else ""
        yield (
            "ran on",
            f"{counted(summary['ranks'], 'rank')} of {counted(summary['threads'], 'thread')}{sent}",
        )
        if summary["ranks"] > 1 and "grid" in summary:
            yield "grid", f"{summary['grid']}, {counted(summary['copies'], 'copy', 'copies')}: {summary['grid_reason']}"
        if "variant" in summary:
            yield "product", f"variant {summary['variant']}, in batches of {summary['batch_size']:,}"
        seconds = dict(summary["seconds"])
        total = seconds.pop("total")
        phases = [
            f"{phase} {format_duration(spent)}" for phase, spent in seconds.items() if spent >= max(total / 100, 0.005)
        ]
        yield "time", format_duration(total) + (f": {', '.join(phases)}" if phases else "")
    if "teps" in summary:
        yield "rate", f"{format_rate(summary['teps'])} TEPS (edges × sources per second)"
    if "paths_per_second" in summary:
        yield "rate", f"{format_rate(summary['paths_per_second'])} paths per second"
    if "pairs_per_second" in summary:
        scanned = f"{summary['edges_scanned_per_pair']:,.0f} edges scanned per pair"
        yield "rate", f"{format_rate(summary['pairs_per_second'])} pairs per second (NSTPS), {scanned}"
    if "edges_per_second" in summary:
        yield "rate", f"{format_rate(summary['edges_per_second'])} edges per second"
    yield "output", summary.get("output") or ""


def _one_pair(row: Mapping[str, Any]) -> str:
    if row["distance"] < 0:
        return f"{row['source']} is not connected to {row['target']}"
    path = f": {' -> '.join(map(str, row['path']))}" if "path" in row else ""
    halfway = f" (matching set: {_cell(row['matching_set'])})" if "matching_set" in row else ""
    return f"{row['source']} is connected to {row['target']} at distance {row['distance']}{path}{halfway}"


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value[:_LONGEST_LIST])) + f", ... ({len(value):,})" * (len(value) > _LONGEST_LIST)
    return f"{value:.10g}" if isinstance(value, float) else str(value)
