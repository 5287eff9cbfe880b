"""A result's columns as CSV."""

import re
from collections.abc import Iterator, Mapping

from graphbc.errors import printable
from graphbc.formats.text.label_spelling import as_text
from graphbc.formats.writers.graph_text import format_rows
from graphbc.kernels.common.arrays import Array

_ROWS_AT_ONCE = 1 << 16
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$|^$')


def count_formulas(columns: Mapping[str, Array]) -> int:
    """How many distinct labels a spreadsheet would take for formulas."""
    return len(
        {label for column in columns.values() if column.dtype == object for label in column if _FORMULA.match(label)}
    )


def csv(columns: Mapping[str, Array], *, guard: bool, terminal: bool) -> Iterator[bytes]:
    """With `guard`, an apostrophe goes before a would-be formula. For a `terminal`, controls are spelled out."""

    def cell(label: str) -> str:
        label = "'" + label if guard and _FORMULA.match(label) else label
        label = printable(label) if terminal else label
        return '"' + label.replace('"', '""') + '"' if _NEEDS_QUOTES.search(label) else label

    yield (",".join(columns) + "\n").encode()
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        parts = [column[start : start + _ROWS_AT_ONCE] for column in columns.values()]
        yield format_rows([as_text(list(map(cell, part))) if part.dtype == object else part for part in parts], ",")
