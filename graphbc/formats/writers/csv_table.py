"""Writing the columns of a result as CSV."""

import re
from collections.abc import Iterator, Mapping

from graphbc.errors import printable
from graphbc.formats.text.label_spelling import as_text
from graphbc.formats.writers.graph_text import format_rows
from graphbc.kernels.common.arrays import Array

_CHUNK_ROWS = 1 << 16
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$|^$')


def count_formulas(columns: Mapping[str, Array]) -> int:
    """Count the distinct labels that a spreadsheet would take for formulas."""
    text_columns = [column for column in columns.values() if column.dtype == object]
    return len({label for column in text_columns for label in column if _FORMULA.match(label)})


def csv(columns: Mapping[str, Array], *, guard: bool, terminal: bool) -> Iterator[bytes]:
    """Yield the table as CSV, a chunk of rows at a time.

    With `guard`, a label that looks like a formula gets a leading apostrophe. With `terminal`, control characters
    are escaped.
    """

    def cell(label: str) -> str:
        label = "'" + label if guard and _FORMULA.match(label) else label
        label = printable(label) if terminal else label
        return '"' + label.replace('"', '""') + '"' if _NEEDS_QUOTES.search(label) else label

    yield (",".join(columns) + "\n").encode()
    row_count = len(next(iter(columns.values())))
    for start in range(0, row_count, _CHUNK_ROWS):
        parts = [column[start : start + _CHUNK_ROWS] for column in columns.values()]
        yield format_rows([as_text(list(map(cell, part))) if part.dtype == object else part for part in parts], ",")
