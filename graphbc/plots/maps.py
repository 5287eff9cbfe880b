"""A graph drawn where its vertices lie, and coloured by score."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.plots.canvas import format_label, styled_figure

# Patterns for the parts of a column's name, such as from_lon or x2.
END_WORDS = "source|src|from|start|origin|u|a|1", "target|dst|to|end|dest|destination|v|b|2"
_AXES = ("x", "y"), ("lon|lng|long|longitude", "lat|latitude")
_POINT = re.compile(r"(-?[\d.eE+-]+) (-?[\d.eE+-]+)")
_SIDE = 7.0  # inches


def points_in(columns: Mapping[str, Array], end: str) -> Array | None:
    """A row of x and y for each row of the table, from the columns of that `end` of its edges, if it has such."""
    plain = {re.sub(r"[\W_]", "", name.casefold()): column for name, column in columns.items()}
    for axes in _AXES:
        patterns = [f"({end})(node)?({axis})|({axis})({end})" for axis in axes]
        found = [next((plain[name] for name in plain if re.fullmatch(each, name)), None) for each in patterns]
        if found[0] is not None and found[1] is not None:
            return np.array([list(map(_number, column)) for column in found]).reshape(2, -1).T  # type: ignore[arg-type]
    return None


def _number(cell: object) -> float:
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return np.nan


def map_figure(
    title: Any, points: Array, ends: Array, name: str, scores: Array, *, by_edge: bool, shapes: Array | None = None
) -> Any:
    """The `scores` are those of the edges between these `ends`, or of the vertices. An edge's shape may be WKT."""
    with styled_figure(1, _SIDE + 1, _SIDE) as (figure, (axes,)):
        from matplotlib.collections import LineCollection
        from matplotlib.colors import PowerNorm

        lines = list(points[ends])
        for row, shape in enumerate(() if shapes is None else shapes):
            if str(shape).startswith("LINESTRING") and (corners := _POINT.findall(shape)):
                lines[row] = np.array([list(map(_number, corner)) for corner in corners])
        order, known = np.argsort(scores, kind="stable"), scores[np.isfinite(scores)]
        # Most betweenness lies in a few streets, and by its root the others can still be told apart.
        shade = PowerNorm(
            0.5 if "betweenness" in name else 1, known.min(initial=np.inf) if len(known) else 0, known.max(initial=0)
        )
        style, fineness = {"norm": shade, "cmap": "magma_r"}, min(1, 30 / max(len(points), 1) ** 0.5)
        axes.add_collection(LineCollection(lines, colors="#c8c8c8", linewidths=0.3 + 0.5 * fineness))
        if by_edge:
            widths = (0.5 + fineness) * (0.5 + 2 * np.nan_to_num(np.asarray(shade(scores[order]))))
            drawn = axes.add_collection(
                LineCollection([lines[row] for row in order], array=scores[order], linewidths=widths, **style)
            )
        else:
            drawn = axes.scatter(
                *points[order].T,
                2 + 60 * fineness**2,
                scores[order],
                zorder=3,
                edgecolors="#999999",
                linewidths=0.2 * fineness,
                **style,
            )
        axes.autoscale_view()
        axes.set_aspect(_aspect(points))
        axes.set_axis_off()
        figure.colorbar(drawn, ax=axes, label=format_label(name), shrink=0.6)
        figure.suptitle(format_label(title), x=0.01, ha="left", fontweight="bold")
    return figure


def _aspect(points: Array) -> float:
    """Away from the equator, a degree of longitude is shorter than one of latitude. A layout's points lie around 0."""
    known = points[np.isfinite(points).all(axis=1)]
    if not len(known) or np.abs(known[:, 0]).max() > 180 or np.abs(known[:, 1]).max() > 85 or np.all(known % 1 == 0):
        return 1.0
    return float(1 / np.cos(np.radians(known[:, 1].mean())))
