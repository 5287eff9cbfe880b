"""Reading result files: an analysis's datasets, and the groups of metadata that describe its run."""

import itertools
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.text.label_spelling import as_text
from graphbc.kernels.common.arrays import Array

GROUPS = ("summary", "parameters", "provenance", "profile")

# For the dataset that identifies each kind of result: the columns of its table, and the column to sort it by.
_TABLES = {
    "clustering": (("vertex", "clustering", "triangles"), "triangles"),
    "distance": (("source", "target", "distance"), None),
    "edge_betweenness": (("edge_source", "edge_target", "edge_betweenness"), "edge_betweenness"),
    "betweenness": (("vertex", "betweenness"), "betweenness"),
}
_LISTS = ("path", "matching_set")  # a list of labels per pair, delimited by the dataset NAME_offsets


@dataclass
class StoredResult:
    command: str
    datasets: dict[str, Array]
    summary: dict[str, Any]
    parameters: dict[str, Any]
    provenance: dict[str, Any]
    profile: dict[str, Any]


def read_result(file: Any) -> StoredResult:
    datasets = {name: hdf5_file.read_array(hdf5_file.dataset(file, name)) for name in file if name not in GROUPS}
    command = str(hdf5_file.attribute(file, "command"))
    groups = [hdf5_file.read_tree(file[name]) for name in GROUPS]
    return StoredResult(command, datasets, *groups)


def _table_columns(file: Any, edges: bool) -> tuple[tuple[str, ...], str | None]:
    kinds = (name for name in _TABLES if name in file and name.startswith("edge_") == edges)
    columns, sort_column = _TABLES[next(kinds, "betweenness")]
    if len({hdf5_file.dataset(file, name).shape for name in columns}) > 1:
        raise ValueError("the lengths of its datasets disagree")
    return columns, sort_column


def _read_lists(file: Any, rows: int) -> dict[str, list[list[Any]]]:
    """Read the paths and matching sets of the first `rows` pairs."""
    lists = {}
    for name in (name for name in _LISTS if name in file):
        bounds = file[f"{name}_offsets"][: rows + 1].tolist()
        labels = hdf5_file.read_array(file[name], slice(0, bounds[-1])).tolist()
        lists[name] = [labels[start:end] for start, end in itertools.pairwise(bounds)]
    return lists


def has_edges(file: Any) -> bool:
    return "edge_betweenness" in file


def read_table(file: Any, edges: bool) -> dict[str, Array]:
    """Read the result's table, or with `edges` its table of edge scores.

    A list of labels becomes one string: separated by spaces if the labels are numbers, and in JSON otherwise.
    """
    columns, _ = _table_columns(file, edges)
    table = {name: hdf5_file.read_array(file[name]) for name in columns}
    for name, lists in _read_lists(file, len(table.get("distance", ()))).items():
        numbers = table["source"].dtype != object
        table[name] = as_text(
            [" ".join(map(str, labels)) if numbers else json.dumps(labels, ensure_ascii=False) for labels in lists]
        )
    return table


def tops(file: Any, count: int) -> dict[str, list[dict[str, Any]]]:
    """Return the top `count` rows of the table under "top", and those of any edge scores under "top_edges"."""
    edges = {"top_edges": _read_top_rows(file, count, edges=True)} if has_edges(file) else {}
    return {"top": _read_top_rows(file, count, edges=False), **edges}


def _read_top_rows(file: Any, count: int, edges: bool) -> list[dict[str, Any]]:
    """Read the rows with the highest scores, or the first rows of a table that has no score."""
    columns, sort_column = _table_columns(file, edges)
    length = len(file[columns[0]])
    if sort_column:
        rows = hdf5_file.top_rows(length, lambda low, high: file[sort_column][low:high], count)
    else:
        rows = np.arange(min(count, length))
    table = {name: hdf5_file.read_at(file[name], rows) for name in columns} | _read_lists(file, len(rows))
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
