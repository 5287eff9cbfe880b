"""Result files: datasets, and the groups that say how they came about."""

from dataclasses import dataclass
from typing import Any

from graphbc.formats import hdf5
from graphbc.kernels.arrays import Array

GROUPS = ("summary", "parameters", "provenance", "profile")

# The columns of a result's table, and the one that ranks its rows.
_TABLES = [(("vertex", "betweenness"), "betweenness")]


@dataclass
class StoredResult:
    command: str
    datasets: dict[str, Array]
    summary: dict[str, Any]
    parameters: dict[str, Any]
    provenance: dict[str, Any]
    profile: dict[str, Any]


def read_result(file: Any) -> StoredResult:
    datasets = {name: hdf5.read_array(hdf5.dataset(file, name)) for name in file if name not in GROUPS}
    return StoredResult(
        str(hdf5.attribute(file, "command")), datasets, *(hdf5.read_tree(file[name]) for name in GROUPS)
    )


def _table(file: Any) -> tuple[tuple[str, ...], str]:
    columns, ranking = next(table for table in _TABLES if table[1] in file or table is _TABLES[-1])
    if len({hdf5.dataset(file, name).shape for name in columns}) > 1:
        raise ValueError("the lengths of its datasets disagree")
    return columns, ranking


def read_table(file: Any) -> dict[str, Array]:
    return {name: hdf5.read_array(file[name]) for name in _table(file)[0]}


def top_rows(file: Any, count: int) -> list[dict[str, Any]]:
    columns, ranking = _table(file)
    rows = hdf5.largest(len(file[ranking]), lambda low, high: file[ranking][low:high], count)
    values = [hdf5.read_at(file[name], rows) for name in columns]
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]
