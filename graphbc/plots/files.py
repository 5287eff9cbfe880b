"""The picture that suits a graph file or a result."""

import os
from typing import Any

import numpy as np

from graphbc.errors import UsageError, quote
from graphbc.formats.hdf5 import graph_file, hdf5_file, result_file
from graphbc.formats.output import check_writable, identity, replacing
from graphbc.kernels.common.arrays import Array
from graphbc.plots.canvas import COLOURS, drawing, label, rendered, short_numbers

_KINDS = ("png", "svg", "pdf")
_MOST_MARKS, _MOST_BARS = 2000, 40


def plot_file(path: str, output: str, top: int) -> None:
    kind = os.path.splitext(output)[1][1:].lower()
    if kind not in _KINDS:
        raise UsageError(f"--plot writes .png, .svg or .pdf, not {quote(output)}")
    check_writable(output, [identity(path)])
    with hdf5_file.reading(path, hdf5_file.GRAPH, hdf5_file.RESULT) as file:
        panels = 2 if "betweenness" in file and top else 1
        with drawing(panels, 2 + 3.6 * panels, 3.8) as (figure, axes):
            origin = hdf5_file.attribute(file.get("summary", file), "graph" if "summary" in file else "origin")
            figure.suptitle(label(origin), x=0.01, ha="left", fontweight="bold")
            draw = next(draw for name, draw in _DRAWINGS.items() if name in file)
            draw(file, axes[0])
            if panels == 2:
                _top_vertices(result_file.tops(file, min(top, _MOST_BARS))["top"], axes[1])
            content = rendered(figure, kind)
    with replacing(output) as scratch:
        scratch.write_bytes(content)


def _tail(values: Array, axes: Any, name: str, title: str) -> None:
    """The number of vertices at or above each value, which needs no bins."""
    falling = np.sort(values[values > 0])[::-1]
    axes.set(
        title=f"{title} ({len(values) - len(falling):,} of {len(values):,} are at 0)",
        xlabel=name,
        ylabel="vertices with at least so much",
    )
    if len(falling):
        places = np.unique(np.geomspace(1, len(falling), _MOST_MARKS).round().astype(np.int64))
        axes.loglog(
            falling[places - 1], places, color=COLOURS[0], marker="." * (len(places) < 100), drawstyle="steps-post"
        )
        short_numbers(axes.xaxis)
        short_numbers(axes.yaxis)


def _degrees(file: Any, axes: Any) -> None:
    header = graph_file.read_header(file)
    _tail(
        graph_file.read_degrees(file, 0, header.vertices),
        axes,
        "out-degree" if header.directed else "degree",
        "Degrees",
    )


def _scores(file: Any, axes: Any) -> None:
    _tail(file["betweenness"][:], axes, "betweenness", "Scores")


def _top_vertices(rows: list[dict[str, Any]], axes: Any) -> None:
    axes.barh(range(len(rows)), [row["betweenness"] for row in rows], color=COLOURS[0])
    axes.set_yticks(range(len(rows)), [label(row["vertex"], 24) for row in rows])
    axes.set(title="Top vertices", xlabel="betweenness")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    short_numbers(axes.xaxis)


def _distances(file: Any, axes: Any) -> None:
    distances = file["distance"][:]
    hops, pairs = np.unique(distances[distances >= 0], return_counts=True)
    axes.bar(hops, pairs, color=COLOURS[0], width=0.8 if len(hops) < _MOST_BARS else 1)
    apart = len(distances) - pairs.sum()
    axes.set(
        title=f"Distances ({apart:,} of {len(distances):,} pairs are not connected)", xlabel="hops", ylabel="pairs"
    )
    axes.locator_params(integer=True)
    axes.grid(False, axis="x")


def _clustering(file: Any, axes: Any) -> None:
    degree, clustering = file["degree"][:], file["clustering"][:]
    axes.set(title="Clustering against degree", xlabel="degree", ylabel="mean clustering coefficient")
    degrees, places = np.unique(degree[degree > 1], return_inverse=True)
    if len(degrees):
        means = np.bincount(places, clustering[degree > 1]) / np.bincount(places)
        axes.semilogx(degrees, means, ".", color=COLOURS[0], markersize=4)
        axes.set_ylim(bottom=0)
        short_numbers(axes.xaxis)


_DRAWINGS = {"indptr": _degrees, "betweenness": _scores, "distance": _distances, "clustering": _clustering}
