"""A result as a table whose vertices and edges are the caller's own, in the caller's order, and as text and HTML."""

import html
import itertools
from typing import Any, NamedTuple

import numpy as np

from graphbc.errors import printable
from graphbc.formats.hdf5.declared_tables import EDGE, PAIR, DeclaredTable
from graphbc.formats.hdf5.result_file import StoredResult
from graphbc.graph.building.labels import MISSING, find_labels
from graphbc.graph.caller_keys import CallerKeys
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.units import format_column

_MAX_CELL = 60


class Table(NamedTuple):
    keys: dict[str, Any]  # the columns that name a row, as lists or as arrays of labels
    values: dict[str, Any]  # the first is the score
    index: Any = None  # of the caller's DataFrame

    @property
    def scores(self) -> Array:
        scores: Array = next(iter(self.values.values()))
        return scores

    def key(self, row: int) -> Any:
        parts = tuple(_as_list(column[row : row + 1])[0] for column in self.keys.values())
        return parts if len(parts) > 1 else parts[0]

    def row_keys(self) -> list[Any]:
        columns = list(map(_as_list, self.keys.values()))
        return list(zip(*columns, strict=True)) if len(columns) > 1 else columns[0]

    def top_rows(self, count: int) -> list[int]:
        """The first `count` rows by falling score, and among equal ones by the next value. Pairs keep their order."""
        if tuple(self.keys) == PAIR:
            return list(range(min(count, len(self.scores))))
        scores, ties = self.scores, list(self.values.values())[:2][-1]
        best = np.flatnonzero(scores >= (np.partition(scores, -count)[-count] if 0 < count < len(scores) else 0))
        rows: list[int] = best[np.lexsort([-ties[best], -scores[best]])[:count]].tolist()
        return rows


def _as_list(column: Any) -> list[Any]:
    listed: list[Any] = column.tolist() if isinstance(column, np.ndarray) else column
    return listed


def table_of(result: StoredResult, declared: DeclaredTable, keys: CallerKeys | None, *, in_slabs: bool) -> Table:
    values = {name: result.datasets[name] for name in declared.values + declared.by_cutoff + declared.in_python_only}
    if declared.keys == EDGE:
        return _edge_table(result, values, keys, in_slabs)
    if declared.keys == PAIR:
        return _pair_table(result.datasets, values, declared.lists, keys)
    return _vertex_table(result.datasets, values, keys)


def _vertex_table(datasets: dict[str, Array], values: dict[str, Array], keys: CallerKeys | None) -> Table:
    if keys is None:
        return Table({"vertex": datasets["vertex"]}, values)
    rows = find_labels(datasets["vertex"], keys.labels)
    places = np.flatnonzero(rows != MISSING)  # a rank of a grid has only some, and so has closeness with `sources`
    return Table({"vertex": keys.nodes_at(places)}, {name: column[rows[places]] for name, column in values.items()})


def _edge_table(result: StoredResult, values: dict[str, Array], keys: CallerKeys | None, in_slabs: bool) -> Table:
    ends = {name: result.datasets[name] for name in EDGE}
    if keys is None:
        return Table(ends, values)
    kind = {name: result.parameters[name] for name in ("directed", "weighted")}
    values = {name: keys.edge_scores(ends[EDGE[0]], ends[EDGE[1]], column, **kind) for name, column in values.items()}
    is_missing = np.isnan(next(iter(values.values())))  # a loop, which no path takes, or another rank's edge
    rows = np.flatnonzero(~is_missing) if in_slabs else np.arange(len(is_missing))
    columns = {"edge_source": keys.nodes_at(keys.ends[rows, 0]), "edge_target": keys.nodes_at(keys.ends[rows, 1])}
    if (among_parallels := keys.keys_among_parallels()) is not None:
        columns["key"] = [among_parallels[row] for row in rows.tolist()]
    index = None if keys.edge_index is None else keys.edge_index[rows]
    return Table(columns, {name: np.nan_to_num(column[rows]) for name, column in values.items()}, index)


def _pair_table(
    datasets: dict[str, Array], values: dict[str, Any], lists: tuple[str, ...], keys: CallerKeys | None
) -> Table:
    def vertices(name: str) -> list[Any]:
        return keys.nodes_of(datasets[name]) if keys else list(datasets[name].tolist())

    for name in sorted(lists):
        listed = vertices(name)
        values[name] = [listed[start:end] for start, end in itertools.pairwise(datasets[f"{name}_offsets"].tolist())]
    return Table({name: vertices(name) for name in PAIR}, values)


def top_cells(table: Table, count: int) -> list[list[str]]:
    """The header and the top rows, as text that is safe to print."""
    rows = table.top_rows(count)
    columns = [[name, *(_shortened(column[row]) for row in rows)] for name, column in table.keys.items()]
    for name, column in table.values.items():
        cells = [column[row] for row in rows]
        columns.append([name, *(format_column(cells) if isinstance(column, np.ndarray) else map(_shortened, cells))])
    return [list(line) for line in zip(*columns, strict=True)]


def _shortened(value: Any) -> str:
    text = printable(str(value))
    return text if len(text) <= _MAX_CELL else f"{text[: _MAX_CELL - 1]}…"


def as_text(cells: list[list[str]], key_columns: int) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < key_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        for line in cells
    )


def as_html(cells: list[list[str]]) -> str:
    """The classes keep Jupyter from reading `$` in a label as mathematics."""
    header, *body = (
        f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in line)}</tr>"
        for line, tag in zip(cells, itertools.chain(["th"], itertools.repeat("td")), strict=False)
    )
    return f'<table class="tex2jax_ignore mathjax_ignore"><thead>{header}</thead><tbody>{"".join(body)}</tbody></table>'


def as_paragraph(text: str) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</p>'
