"""Reading result files: an analysis's datasets, and the groups of metadata that describe its run."""

import itertools
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.hdf5.declared_tables import DeclaredTable, tables_of
from graphbc.formats.text.label_spelling import as_text
from graphbc.kernels.common.arrays import Array

GROUPS = ("summary", "parameters", "provenance", "profile")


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


def tables_in(file: Any) -> list[DeclaredTable]:
    tables = tables_of(str(hdf5_file.attribute(file, "command")), file)
    if any(len({hdf5_file.dataset(file, name).shape for name in table.columns}) > 1 for table in tables):
        raise ValueError("the lengths of its datasets disagree")
    return tables


def _read_lists(file: Any, table: DeclaredTable, rows: int) -> dict[str, list[list[Any]]]:
    """Read the lists of the first `rows`."""
    lists = {}
    for name in table.lists:
        bounds = file[f"{name}_offsets"][: rows + 1].tolist()
        labels = hdf5_file.read_array(file[name], slice(0, bounds[-1])).tolist()
        lists[name] = [labels[start:end] for start, end in itertools.pairwise(bounds)]
    return lists


def read_table(file: Any, table: DeclaredTable) -> dict[str, Array]:
    """A list of labels becomes one string: separated by spaces if the labels are numbers, and in JSON otherwise."""
    columns = {name: hdf5_file.read_array(file[name]) for name in table.columns}
    for name, lists in _read_lists(file, table, len(columns[table.score])).items():
        numbers = columns[table.keys[0]].dtype != object
        columns[name] = as_text(
            [" ".join(map(str, labels)) if numbers else json.dumps(labels, ensure_ascii=False) for labels in lists]
        )
    return columns


def tops(file: Any, count: int) -> dict[str, list[dict[str, Any]]]:
    """Return the top `count` rows of the table under "top", and those of any edge scores under "top_edges"."""
    return dict(zip(("top", "top_edges"), (top_rows(file, table, count) for table in tables_in(file)), strict=False))


def top_rows(file: Any, table: DeclaredTable, count: int) -> list[dict[str, Any]]:
    """Read the rows with the highest scores, or the first rows of a table that is not ranked."""
    scores = file[table.printed_by or table.score]
    if table.is_ranked:
        rows = hdf5_file.top_rows(len(scores), lambda low, high: scores[low:high], count)
    else:
        rows = np.arange(min(count, len(scores)))
    columns = {name: hdf5_file.read_at(file[name], rows) for name in table.printed}
    columns |= _read_lists(file, table, len(rows))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
