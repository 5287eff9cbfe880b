"""The figures of graphs and results. Datasets may be arrays, or those of an open file."""

from typing import Any

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.plots.canvas import COLOURS, format_label, styled_figure, use_si_prefixes

Top = list[tuple[Any, Any]]  # a vertex, or an edge's ends, with its score

MAX_BARS = 40
_MAX_MARKERS = 2000
_PANEL_WIDTH, _PANEL_HEIGHT = 3.6, 3.8


def degree_figure(title: Any, degrees: Array, directed: bool) -> Any:
    with styled_figure(1, 2 + _PANEL_WIDTH, _PANEL_HEIGHT) as (figure, axes):
        _set_title(figure, title)
        _draw_tail_distribution(degrees, axes[0], "out-degree" if directed else "degree", "Degrees")
    return figure


def result_figure(title: Any, datasets: Any, tops: list[Top], directed: bool) -> Any:
    """Betweenness gets a row of panels for its vertices, and one for any edges: all scores, and their `tops`."""
    if "betweenness" not in datasets:
        with styled_figure(1, 2 + _PANEL_WIDTH, _PANEL_HEIGHT) as (figure, axes):
            _set_title(figure, title)
            (_draw_distances if "distance" in datasets else _draw_clustering)(datasets, axes[0])
        return figure
    panels, link = 2 if tops[0] else 1, " → " if directed else " – "
    with styled_figure(panels, 2 + _PANEL_WIDTH * panels, _PANEL_HEIGHT * len(tops), rows=len(tops)) as (figure, axes):
        _set_title(figure, title)
        _draw_tail_distribution(datasets["betweenness"][:], axes[0], "betweenness", "Scores")
        if len(tops) > 1:
            _draw_tail_distribution(datasets["edge_betweenness"][:], axes[panels], "betweenness", "Edges", "edges")
        if panels > 1:
            vertices = tops[0][:MAX_BARS]
            _draw_top(vertices, axes[1], "Top vertices", [format_label(vertex, 24) for vertex, _ in vertices])
        if panels > 1 and len(tops) > 1:
            edges = tops[1][:MAX_BARS]
            names = [link.join(format_label(end, 16) for end in edge[:2]) for edge, _ in edges]
            _draw_top(edges, axes[3], "Top edges", names)
    return figure


def _set_title(figure: Any, title: Any) -> None:
    figure.suptitle(format_label(title), x=0.01, ha="left", fontweight="bold")


def _draw_tail_distribution(values: Array, axes: Any, name: str, title: str, unit: str = "vertices") -> None:
    """Plot the number of vertices at or above each value. Unlike a histogram, this needs no choice of bins."""
    descending = np.sort(values[values > 0])[::-1]
    axes.set(
        title=f"{title} ({len(values) - len(descending):,} of {len(values):,} are at 0)",
        xlabel=name,
        ylabel=f"{unit} with at least so much",
    )
    if len(descending):
        counts = np.unique(np.geomspace(1, len(descending), _MAX_MARKERS).round().astype(np.int64))
        marker = "." if len(counts) < 100 else ""
        axes.loglog(descending[counts - 1], counts, color=COLOURS[0], marker=marker, drawstyle="steps-post")
        use_si_prefixes(axes.xaxis)
        use_si_prefixes(axes.yaxis)


def _draw_top(items: Top, axes: Any, title: str, names: list[str]) -> None:
    axes.barh(range(len(items)), [score for _, score in items], color=COLOURS[0])
    axes.set_yticks(range(len(items)), names)
    axes.set(title=title, xlabel="betweenness")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    use_si_prefixes(axes.xaxis)


def _draw_distances(datasets: Any, axes: Any) -> None:
    distances = datasets["distance"][:]
    hops, pairs = np.unique(distances[distances >= 0], return_counts=True)
    axes.bar(hops, pairs, color=COLOURS[0], width=0.8 if len(hops) < MAX_BARS else 1)
    disconnected = len(distances) - pairs.sum()
    axes.set(
        title=f"Distances ({disconnected:,} of {len(distances):,} pairs are not connected)",
        xlabel="hops",
        ylabel="pairs",
    )
    axes.locator_params(integer=True)
    axes.grid(False, axis="x")


def _draw_clustering(datasets: Any, axes: Any) -> None:
    degree, clustering = datasets["degree"][:], datasets["clustering"][:]
    axes.set(title="Clustering against degree", xlabel="degree", ylabel="mean clustering coefficient")
    degrees, groups = np.unique(degree[degree > 1], return_inverse=True)
    if len(degrees):
        means = np.bincount(groups, clustering[degree > 1]) / np.bincount(groups)
        axes.semilogx(degrees, means, ".", color=COLOURS[0], markersize=4)
        axes.set_ylim(bottom=0)
        use_si_prefixes(axes.xaxis)
