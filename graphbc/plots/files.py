"""Plotting a graph file or a result for `show --plot`. The datasets in the file decide which plot it gets."""

import os
from typing import Any

import numpy as np

from graphbc.errors import UsageError, quote
from graphbc.formats.hdf5 import graph_file, hdf5_file, result_file
from graphbc.formats.output import check_writable, identity, replacing
from graphbc.kernels.common.arrays import Array
from graphbc.plots.canvas import COLOURS, format_label, render, styled_figure, use_si_prefixes

_EXTENSIONS = ("png", "svg", "pdf")
_MAX_MARKERS, _MAX_BARS = 2000, 40


def plot_file(path: str, output: str, top: int) -> None:
    """Plot the file at `path` into `output`. Betweenness gets a second panel, with its `top` highest vertices."""
    extension = os.path.splitext(output)[1][1:].lower()
    if extension not in _EXTENSIONS:
        raise UsageError(f"--plot writes .png, .svg or .pdf, not {quote(output)}")
    check_writable(output, [identity(path)])
    with hdf5_file.reading(path, hdf5_file.GRAPH, hdf5_file.RESULT) as file:
        panels = 2 if "betweenness" in file and top else 1
        with styled_figure(panels, 2 + 3.6 * panels, 3.8) as (figure, axes):
            figure.suptitle(format_label(_graph_name(file)), x=0.01, ha="left", fontweight="bold")
            draw = next(draw for name, draw in _DRAW_BY_DATASET.items() if name in file)
            draw(file, axes[0])
            if panels == 2:
                _draw_top_vertices(result_file.tops(file, min(top, _MAX_BARS))["top"], axes[1])
            content = render(figure, extension)
    with replacing(output) as scratch:
        scratch.write_bytes(content)


def _graph_name(file: Any) -> Any:
    if "summary" in file:
        return hdf5_file.attribute(file["summary"], "graph")
    return hdf5_file.attribute(file, "origin")


def _draw_tail_distribution(values: Array, axes: Any, name: str, title: str) -> None:
    """Plot the number of vertices at or above each value. Unlike a histogram, this needs no choice of bins."""
    descending = np.sort(values[values > 0])[::-1]
    axes.set(
        title=f"{title} ({len(values) - len(descending):,} of {len(values):,} are at 0)",
        xlabel=name,
        ylabel="vertices with at least so much",
    )
    if len(descending):
        counts = np.unique(np.geomspace(1, len(descending), _MAX_MARKERS).round().astype(np.int64))
        marker = "." if len(counts) < 100 else ""
        axes.loglog(descending[counts - 1], counts, color=COLOURS[0], marker=marker, drawstyle="steps-post")
        use_si_prefixes(axes.xaxis)
        use_si_prefixes(axes.yaxis)


def _draw_degrees(file: Any, axes: Any) -> None:
    header = graph_file.read_header(file)
    degrees = graph_file.read_degrees(file, 0, header.vertices)
    _draw_tail_distribution(degrees, axes, "out-degree" if header.directed else "degree", "Degrees")


def _draw_scores(file: Any, axes: Any) -> None:
    _draw_tail_distribution(file["betweenness"][:], axes, "betweenness", "Scores")


def _draw_top_vertices(rows: list[dict[str, Any]], axes: Any) -> None:
    axes.barh(range(len(rows)), [row["betweenness"] for row in rows], color=COLOURS[0])
    axes.set_yticks(range(len(rows)), [format_label(row["vertex"], 24) for row in rows])
    axes.set(title="Top vertices", xlabel="betweenness")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    use_si_prefixes(axes.xaxis)


def _draw_distances(file: Any, axes: Any) -> None:
    distances = file["distance"][:]
    hops, pairs = np.unique(distances[distances >= 0], return_counts=True)
    axes.bar(hops, pairs, color=COLOURS[0], width=0.8 if len(hops) < _MAX_BARS else 1)
    disconnected = len(distances) - pairs.sum()
    axes.set(
        title=f"Distances ({disconnected:,} of {len(distances):,} pairs are not connected)",
        xlabel="hops",
        ylabel="pairs",
    )
    axes.locator_params(integer=True)
    axes.grid(False, axis="x")


def _draw_clustering(file: Any, axes: Any) -> None:
    degree, clustering = file["degree"][:], file["clustering"][:]
    axes.set(title="Clustering against degree", xlabel="degree", ylabel="mean clustering coefficient")
    degrees, groups = np.unique(degree[degree > 1], return_inverse=True)
    if len(degrees):
        means = np.bincount(groups, clustering[degree > 1]) / np.bincount(groups)
        axes.semilogx(degrees, means, ".", color=COLOURS[0], markersize=4)
        axes.set_ylim(bottom=0)
        use_si_prefixes(axes.xaxis)


_DRAW_BY_DATASET = {
    "indptr": _draw_degrees,
    "betweenness": _draw_scores,
    "distance": _draw_distances,
    "clustering": _draw_clustering,
}
