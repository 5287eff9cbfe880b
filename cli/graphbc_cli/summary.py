"""Printing the summary of a run or of a file, as text or as JSON."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from graphbc.errors import printable
from graphbc.runtime.units import counted, format_column, format_duration, format_rate, format_size
from graphbc_cli.profile_tables import print_profile
from graphbc_cli.tables import print_table

_MAX_LIST_ITEMS = 8
_INPUT_KEYS = ("sheet", "title", "header", "columns", "weights", "weights unused", "labels", "direction")


def print_json(fields: Mapping[str, Any]) -> None:
    """Print one JSON object, with NumPy's arrays and scalars as lists and numbers, and null for infinity."""
    text = json.dumps(fields, default=lambda value: value.tolist())
    print(json.dumps(json.loads(text, parse_constant=lambda name: None)))


def print_summary(summary: Mapping[str, Any], as_json: bool) -> None:
    """Print the lines that describe the graph, the result and the run, then the top rows and the profile, if any."""
    if as_json:
        print_json(summary)
        return
    lines = [*_graph_lines(summary), *_result_lines(summary), *_run_lines(summary), *_rate_lines(summary)]
    lines.append(("output", summary.get("output") or ""))
    print_table((), [(name, text) for name, text in lines if text], left_aligned=2)
    for rows in filter(None, (summary.get("top"), summary.get("top_edges"))):
        print()
        if summary.get("pairs") == 1:
            print(printable(_describe_pair(rows[0])))
        else:
            _print_top_rows(rows, summary.get("error_bound"))
    if "profile" in summary:
        print_profile(summary["profile"])


def _print_top_rows(rows: list[dict[str, Any]], error_bound: float | None) -> None:
    columns = list(rows[0])
    if "triangles" in columns:
        print("The vertices in the most triangles:")
    by_column = ([row[name] for row in rows] for name in columns)
    formatted = (
        format_column(values) if isinstance(values[0], float) else map(_format_cell, values) for values in by_column
    )
    cells = list(map(list, zip(*formatted, strict=True)))
    if error_bound and columns == ["vertex", "betweenness"]:  # the files of earlier versions have no column of it
        columns.append("error")
        cells = [[*row, f"± {error_bound:.3g}"] for row in cells]
    print_table(columns, cells, left_aligned=2 if "edge_target" in columns else 1)


def _graph_lines(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    input_report = summary.get("input", {})
    size = f"{counted(summary['vertices'], 'vertex', 'vertices')}, {counted(summary['edges'], 'edge')}"
    directed = "directed" if summary["directed"] else "undirected"
    weighted = "weighted" if summary["weighted"] else "unweighted"
    yield "graph", summary["graph"]
    yield "size", f"{size}, {directed}, {weighted}"
    yield "format", ", ".join(input_report[key] for key in ("format", "compression", "encoding") if key in input_report)
    yield from ((key, input_report.get(key, "")) for key in _INPUT_KEYS if input_report.get(key) != "none")
    if "loops_dropped" in input_report:
        yield (
            "dropped",
            f"{counted(input_report['loops_dropped'], 'loop')}, {counted(input_report['repeats_dropped'], 'repeat')}",
        )
    yield from ((key, input_report.get(key, "")) for key in ("repeats", "threshold"))
    yield "fingerprint", summary["fingerprint"]


_METHODS = {
    "levels": "breadth-first levels, from up to 16 sources at once",
    "tight": "distances, then the arcs on shortest paths, from up to 16 sources at once",
    "hierarchy": "sweeps over a contraction hierarchy, from up to 16 sources at once",
    "acyclic": "topological order, from up to 16 sources at once",
    "device": "levels on a device",
    "wide levels": "breadth-first levels, from up to 512 sources at once",
    "distances": "distances from up to 16 sources at once",
    "regions": "the region within the cutoff of up to 16 sources at once",
    "single": "one source at a time",
    "bidirectional": "searches from both ends of each path",
    "level-synchronous": "level-synchronous matrix products",
    "maximal frontier": "maximal-frontier matrix products",
}


_PAIR_METHODS = {"dijkstra": "Dijkstra's search", "hierarchy": "searches up a contraction hierarchy, from both ends"}
_IN_HOPS = "(hops; for lengths, give --by length)"

_REMOVED = {  # the thing counted, its plural, and what became of it
    "edges_dropped": ("edge", "edges", "left out for a shorter way between the same ends"),
    "vertices_peeled": ("vertex", "vertices", "on dangling trees needed no search"),
    "sources_folded": ("vertex", "vertices", "with one arc out shared a successor's search"),
    "sinks_folded": ("vertex", "vertices", "with one arc in and none out needed no search"),
    "cut_vertices_split": ("cut vertex", "cut vertices", "split the graph into smaller searches"),
    "bridges_dropped": ("bridge", "bridges", "needed none"),
    "vertices_merged": ("vertex", "vertices", "shared the search of one with the same neighbours"),
    "chains_found": ("chain", "chains", "of vertices with two neighbours"),
    "vertices_derived": ("such vertex", "such vertices", "scored from a chain's ends"),
}


def _removal(what: str, count: int) -> str:
    one, many, fate = _REMOVED.get(what, (what, what, ""))
    return f"{counted(count, one, many)} {fate}"


def _betweenness_lines(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    sources = counted(summary.get("sources", 0), "source")
    isolated = summary["vertices"] - summary.get("sources", 0)
    rest = (
        f"; the {counted(isolated, 'vertex', 'vertices')} without an edge {'scores' if isolated == 1 else 'score'} 0"
        if isolated and "source_weights" not in summary
        else ""
    )
    how = "spread over the graph, with standard errors" if "estimator" in summary else "drawn at random"
    descriptions = {
        "all": f"exact, over all pairs of vertices{rest}",
        "sampled": f"estimated from {sources} {how}",
        "given": f"the part that the paths from {sources} contribute",
        "paths": f"estimated from {counted(summary['searches'], 'shortest path')} drawn at random",
    }
    yield "betweenness", descriptions[summary["source_choice"]]
    if "within" in summary:
        top = min(summary["of_top"], summary["vertices"])
        certainty = f"within {summary['error_of_top']:.1%}, at 95% confidence" if summary["error_of_top"] else "exact"
        yield f"top {top:,}", f"{certainty}; {summary['settled']:,} settled, clearly above all vertices outside"


def _closeness_lines(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    choice, is_inward = summary["source_choice"], summary["directed"] and summary["direction"] == "in"
    whose = "each listed vertex" if choice == "given" else "each vertex"
    how = f"estimated from {counted(summary['sources'], 'search', 'searches')}" if choice == "sampled" else "exact"
    yield "closeness", f"{how}, by the distances {'to' if is_inward else 'from'} {whose}"
    among = ", among these distances" if choice == "given" or "cutoff" in summary else ""
    if summary["diameter"] is not None:
        yield "diameter", f"{summary['diameter']:.10g}{among}"
    if summary["mean_distance"] is not None:
        yield "distance", f"{summary['mean_distance']:.6g} on average, over the pairs that have a path{among}"
    yield "efficiency", f"{summary['efficiency']:.6g}, the mean inverse distance over all pairs{among}"


def _sweep_lines(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    if "search" in summary:  # the files of earlier versions lack it
        yield (
            "method",
            "; in other components, ".join(_METHODS.get(name, name) for name in summary["search"].split(" and ")),
        )
    if "epsilon" in summary:
        yield (
            "bound",
            f"every normalised score is within {summary['epsilon']:g}, with probability {1 - summary['delta']:.10g}",
        )
    if "endpoints" in summary:
        yield "endpoints", "a path also counts for its two ends"
    if "targets" in summary:
        yield "targets", counted(summary["targets"], "vertex", "vertices")
    yield from ((name.replace("_", " "), summary.get(name, "")) for name in ("source_weights", "target_weights"))
    if "cutoffs" in summary:
        yield "cutoffs", f"{summary['cutoffs'].replace(',', ', ')}; names without a number are for the longest"
    elif "cutoff" in summary:
        yield "cutoff", f"paths up to length {summary['cutoff']:g}"
    if summary["source_choice"] != "paths":
        yield "searches", f"{summary['searches']:,}"
    for name, removed in summary.get("reductions", {}).items():
        yield name, "; ".join(_removal(what, count) for what, count in removed.items() if count)
    if "legs" in summary:
        yield "resumed", f"from a checkpoint with {summary['resumed_from']:,} done; this was run {summary['legs']}"


def _pair_lines(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    text = f"{summary['connected']:,} of {summary['pairs']:,} connected"
    if summary["connected"] and "mean_length" in summary:
        text += f", at a mean length of {summary['mean_length']:.6g}, in {summary['mean_distance']:.4g} hops"
    elif summary["connected"]:
        text += f", at a mean distance of {summary['mean_distance']:.4g} {_IN_HOPS}"
    yield "pairs", text
    yield "method", _PAIR_METHODS.get(summary.get("search", ""), "")


def _result_lines(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    if "source_choice" in summary:
        yield from (_closeness_lines if summary["command"] == "closeness" else _betweenness_lines)(summary)
        yield from _sweep_lines(summary)
    if "pairs" in summary:
        yield from _pair_lines(summary)
    if "triangles" in summary:
        yield "triangles", f"{summary['triangles']:,}; transitivity {summary['transitivity']:.6g}"
        means = summary["mean_clustering"], summary["mean_clustering_degree_2"]
        yield "clustering", "mean {:.6g} over all vertices, and {:.6g} over those of degree 2 and up".format(*means)
    yield "verified", summary.get("verified", "")


def _run_lines(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    if "seconds" in summary:
        sent = f", {format_size(summary['bytes_sent'])} sent" if summary["bytes_sent"] else ""
        crews = f", {summary['threads_per_search']} to a search" if "threads_per_search" in summary else ""
        yield "ran on", f"{counted(summary['ranks'], 'rank')} of {counted(summary['threads'], 'thread')}{crews}{sent}"
        yield "device", summary.get("device", "")
        if summary["ranks"] > 1 and "grid" in summary:
            yield "grid", f"{summary['grid']}, {counted(summary['copies'], 'copy', 'copies')}: {summary['grid_reason']}"
        if "variant" in summary:
            yield "product", f"variant {summary['variant']}, in batches of {summary['batch_size']:,}"
        yield "time", _format_phase_times(summary["seconds"], summary.get("compiled", True))


def _format_phase_times(seconds: Mapping[str, float], compiled: bool) -> str:
    """The total time, followed by the phases that took at least 1% of it and at least 5 ms."""
    total = seconds["total"]
    threshold = max(total / 100, 0.005)
    phases = [
        f"{'load kernels' if phase == 'compile' and not compiled else phase} {format_duration(spent)}"
        for phase, spent in seconds.items()
        if phase != "total" and spent >= threshold
    ]
    return format_duration(total) + (f": {', '.join(phases)}" if phases else "")


def _rate_lines(summary: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    if "teps" in summary:
        yield "rate", f"{format_rate(summary['teps'])} traversed edges per second (TEPS: edges × sources / seconds)"
    if "search_teps" in summary:
        yield "", f"{format_rate(summary['search_teps'])} in the searches alone"
    if "paths_per_second" in summary:
        yield "rate", f"{format_rate(summary['paths_per_second'])} paths per second"
    if "pairs_per_second" in summary:
        scanned = f"{summary['edges_scanned_per_pair']:,.0f} edges scanned per pair"
        yield "rate", f"{format_rate(summary['pairs_per_second'])} pairs per second, {scanned}"
    if "edges_per_second" in summary:
        yield "rate", f"{format_rate(summary['edges_per_second'])} edges per second"


def _describe_pair(row: Mapping[str, Any]) -> str:
    if row["distance"] < 0:
        return f"{row['source']} is not connected to {row['target']}"
    path = f": {' -> '.join(map(str, row['path']))}" if "path" in row else ""
    matching_set = f" (matching set: {_format_cell(row['matching_set'])})" if "matching_set" in row else ""
    how = f"at distance {row['distance']} {_IN_HOPS}"
    if "length" in row:
        how = f"at length {row['length']:.10g}, in {counted(row['distance'], 'hop')}"
    return f"{row['source']} is connected to {row['target']} {how}{path}{matching_set}"


def _format_cell(value: Any) -> str:
    if isinstance(value, list):
        more = f", ... ({len(value):,})" if len(value) > _MAX_LIST_ITEMS else ""
        return ", ".join(map(str, value[:_MAX_LIST_ITEMS])) + more
    return str(value)
