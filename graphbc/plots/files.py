"""Plotting a graph file or a result for `show --plot`."""

import operator
import os
from typing import Any

from graphbc.errors import UsageError, quote
from graphbc.formats.hdf5 import graph_file, hdf5_file, result_file
from graphbc.formats.output import check_writable, identity, write_bytes
from graphbc.plots.canvas import render
from graphbc.plots.figures import MAX_BARS, degree_figure, result_figure

_EXTENSIONS = ("png", "svg", "pdf")


def picture_format(output: str, *inputs: str) -> str:
    """Raises unless a picture can be written there."""
    extension = os.path.splitext(output)[1][1:].lower()
    if extension not in _EXTENSIONS:
        raise UsageError(f"--plot writes .png, .svg or .pdf, not {quote(output)}")
    check_writable(output, list(map(identity, inputs)))
    return extension


def plot_file(path: str, output: str, top: int) -> None:
    """Plot the file at `path` into `output`. Betweenness and closeness also show their `top` rows."""
    extension = picture_format(output, path)
    with hdf5_file.reading(path, hdf5_file.GRAPH, hdf5_file.RESULT) as file:
        content = render(_of_graph(file) if "indptr" in file else _of_result(file, min(top, MAX_BARS)), extension)
    write_bytes(output, content)


def _of_graph(file: Any) -> Any:
    header = graph_file.read_header(file)
    return degree_figure(header.origin, graph_file.read_degrees(file, 0, header.vertices), header.directed)


def _of_result(file: Any, count: int) -> Any:
    tops = {
        table: [(operator.itemgetter(*table.keys)(row), row) for row in result_file.top_rows(file, table, count)]
        for table in result_file.tables_in(file)
    }
    title, directed = (hdf5_file.attribute(file["summary"], name) for name in ("graph", "directed"))
    return result_figure(title, file, tops, bool(directed))
