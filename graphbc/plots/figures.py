"""The figures of graphs and results. Datasets may be arrays, or those of an open file."""

from typing import Any

import numpy as np

from graphbc.formats.hdf5.declared_tables import EDGE, DeclaredTable
from graphbc.kernels.common.arrays import Array
from graphbc.plots.canvas import COLOURS, format_label, styled_figure, use_si_prefixes

Top = list[tuple[Any, dict[str, Any]]]  # a vertex, or an edge's ends, with its values

MAX_BARS = 40
_MAX_MARKERS = 2000
_ERRORS = {"standard_error": (1.96, "with 95% intervals"), "error_bound": (1.0, "with their bound")}
_PANEL_WIDTH, _PANEL_HEIGHT = 3.6, 3.8


def degree_figure(title: Any, degrees: Array, directed: bool) -> Any:
    with styled_figure(1, 2 + _PANEL_WIDTH, _PANEL_HEIGHT) as (figure, axes):
        _set_title(figure, title)
        _draw_tail_distribution(degrees, axes[0], "out-degree" if directed else "degree", "Degrees")
    return figure


def result_figure(title: Any, datasets: Any, tops: dict[DeclaredTable, Top], directed: bool) -> Any:
    """Each table gets a row of panels: its picture, and beside a distribution of scores its `tops`."""
    panels = 1 + any(top and table.picture in _OF_SCORES for table, top in tops.items())
    with styled_figure(panels, 2 + _PANEL_WIDTH * panels, _PANEL_HEIGHT * len(tops), rows=len(tops)) as (figure, axes):
        _set_title(figure, title)
        for row, (table, top) in enumerate(tops.items()):
            name, unit = table.score.removeprefix("edge_"), "edges" if table.keys == EDGE else "vertices"
            if table.picture in _OF_SCORES:
                heading = "Edges" if table.keys == EDGE else "Scores"
                _OF_SCORES[table.picture](datasets[table.score][:], axes[panels * row], name, heading, unit)
            else:
                _OF_DATASETS[table.picture](datasets, axes[panels * row])
            if panels > 1:
                _draw_top(top[:MAX_BARS], table, axes[panels * row + 1], name, unit, " → " if directed else " – ")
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


def _draw_histogram(values: Array, axes: Any, name: str, title: str, unit: str) -> None:
    axes.hist(values, MAX_BARS, color=COLOURS[0])
    axes.set(title=title, xlabel=name, ylabel=unit)
    axes.grid(False, axis="x")


def _draw_top(items: Top, table: DeclaredTable, axes: Any, name: str, unit: str, link: str) -> None:
    names = [
        link.join(format_label(end, 16) for end in key[:2]) if unit == "edges" else format_label(key, 24)
        for key, _ in items
    ]
    margins, title = None, f"Top {unit}"
    for column in table.values[1:]:
        if error := _ERRORS.get(column.removeprefix("edge_")):
            margins, title = [error[0] * values[column] for _, values in items], f"{title}, {error[1]}"
    axes.barh(range(len(items)), [values[table.score] for _, values in items], xerr=margins, color=COLOURS[0])
    axes.set_yticks(range(len(items)), names)
    axes.set(title=title, xlabel=name)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    use_si_prefixes(axes.xaxis)


def _draw_distances(datasets: Any, axes: Any) -> None:
    distances = datasets["distance"][:]
    title = f"Distances ({np.count_nonzero(distances < 0):,} of {len(distances):,} pairs are not connected)"
    if "length" in datasets:
        _draw_histogram(datasets["length"][:][distances >= 0], axes, "length", title, "pairs")
        return
    hops, pairs = np.unique(distances[distances >= 0], return_counts=True)
    axes.bar(hops, pairs, color=COLOURS[0], width=0.8 if len(hops) < MAX_BARS else 1)
    axes.set(title=title, xlabel="hops", ylabel="pairs")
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


_OF_SCORES = {"tail": _draw_tail_distribution, "histogram": _draw_histogram}
_OF_DATASETS = {"distances": _draw_distances, "by degree": _draw_clustering}
