"""Result files: datasets, and the groups that say how they came about."""

import itertools
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.text.label_spelling import as_text
from graphbc.kernels.common.arrays import Array

GROUPS = ("summary", "parameters", "provenance", "profile")

# The columns of a result's table, by the dataset that tells its kind, and the column that ranks its rows.
_TABLES = {
    "clustering": (("vertex", "clustering", "triangles"), "triangles"),
    "distance": (("source", "target", "distance"), None),
    "edge_betweenness": (("edge_source", "edge_target", "edge_betweenness"), "edge_betweenness"),
    "betweenness": (("vertex", "betweenness"), "betweenness"),
}
_LISTS = ("path", "matching_set")  # each with its offsets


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
    return StoredResult(
        str(hdf5_file.attribute(file, "command")), datasets, *(hdf5_file.read_tree(file[name]) for name in GROUPS)
    )


def _table(file: Any, edges: bool) -> tuple[tuple[str, ...], str | None]:
    kinds = (name for name in _TABLES if name in file and name.startswith("edge_") == edges)
    columns, ranking = _TABLES[next(kinds, "betweenness")]
    if len({hdf5_file.dataset(file, name).shape for name in columns}) > 1:
        raise ValueError("the lengths of its datasets disagree")
    return columns, ranking


def _lists(file: Any, rows: int) -> dict[str, list[list[Any]]]:
    """The paths and matching sets of the first `rows` pairs."""
    lists = {}
    for name in (name for name in _LISTS if name in file):
        bounds = file[f"{name}_offsets"][: rows + 1].tolist()
        labels = hdf5_file.read_array(file[name], slice(0, bounds[-1])).tolist()
        lists[name] = [labels[start:end] for start, end in itertools.pairwise(bounds)]
    return lists


def has_edges(file: Any) -> bool:
    return "edge_betweenness" in file


def read_table(file: Any, edges: bool) -> dict[str, Array]:
    """A list of labels becomes one text: parted by spaces if they are numbers, and else as JSON."""
    table = {name: hdf5_file.read_array(file[name]) for name in _table(file, edges)[0]}
    for name, lists in _lists(file, len(table.get("distance", ()))).items():
        numbers = table["source"].dtype != object
        table[name] = as_text(
            [" ".join(map(str, labels)) if numbers else json.dumps(labels, ensure_ascii=False) for labels in lists]
        )
    return table


def tops(file: Any, count: int) -> dict[str, list[dict[str, Any]]]:
    edges = {"top_edges": _top_rows(file, count, edges=True)} if has_edges(file) else {}
    return {"top": _top_rows(file, count, edges=False), **edges}


def _top_rows(file: Any, count: int, edges: bool) -> list[dict[str, Any]]:
    """The rows of highest rank, or the first."""
    columns, ranking = _table(file, edges)
    length = len(file[columns[0]])
    rows = (
        hdf5_file.largest(length, lambda low, high: file[ranking][low:high], count)
        if ranking
        else np.arange(min(count, length))
    )
    table = {name: hdf5_file.read_at(file[name], rows) for name in columns} | _lists(file, len(rows))
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
