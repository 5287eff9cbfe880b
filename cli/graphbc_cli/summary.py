"""The summary of a run or a file."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from graphbc.runtime.units import counted, format_duration, format_rate, format_size
from graphbc_cli.profile import print_profile
from graphbc_cli.tables import print_table

_INPUT_LINES = ("title", "header", "columns", "labels", "direction")


def show(facts: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(facts, default=lambda value: value.tolist()))
        return
    lines = [*_graph_facts(facts), *_answer_facts(facts), *_run_facts(facts)]
    print_table((), [(name, text) for name, text in lines if text], left=2)
    if rows := facts.get("top"):
        print()
        print_table(list(rows[0]), [list(map(_cell, row.values())) for row in rows])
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


def _answer_facts(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    if "source_choice" in summary:
        sources = counted(summary["sources"], "source")
        answer = {
            "all": f"exact, from all {sources}",
            "sampled": f"estimated from {sources} drawn at random",
            "given": f"the part of {sources}",
        }
        yield (
            "betweenness",
            f"{answer[summary['source_choice']]}; {counted(summary['searches'], 'search', 'searches')}",
        )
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
        seconds = dict(summary["seconds"])
        total = seconds.pop("total")
        phases = [
            f"{phase} {format_duration(spent)}" for phase, spent in seconds.items() if spent >= max(total / 100, 0.005)
        ]
        yield "time", format_duration(total) + (f": {', '.join(phases)}" if phases else "")
    if "teps" in summary:
        yield "rate", f"{format_rate(summary['teps'])} TEPS (edges × sources per second)"
    yield "output", summary.get("output") or ""


def _cell(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
