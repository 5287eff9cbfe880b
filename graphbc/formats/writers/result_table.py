"""Writing the columns of a result as CSV, TSV or Parquet."""

import os
import re
from collections.abc import Callable, Iterator, Mapping

from graphbc.errors import printable
from graphbc.formats.extras import require
from graphbc.formats.output import PathLike, replacing
from graphbc.formats.text.label_spelling import FORMULA, as_text
from graphbc.formats.writers.graph_text import format_rows, format_suffix, write_text
from graphbc.kernels.common.arrays import Array

_CHUNK_ROWS = 1 << 16
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$|^$|^# ')


def names_table(path: PathLike) -> bool:
    """Whether a result saved under this name is a table rather than HDF5. Raises if its library is missing."""
    if is_parquet(path):
        require("pyarrow.parquet", f"Writing {printable(os.fspath(path))}")
    return is_parquet(path) or format_suffix(path) in (".csv", ".tsv")


def is_parquet(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith(".parquet")


def write_table(
    path: PathLike, columns: Mapping[str, Array], note: Callable[[str], None], *, guard: bool = True
) -> None:
    """Write the table in the format that the extension of `path` names, or else as CSV."""
    if not is_parquet(path):
        separator = "\t" if format_suffix(path) == ".tsv" else ","
        if guard:
            note_formulas(columns, note)
        write_text(path, csv(columns, guard=guard, terminal=False, separator=separator))
        return
    arrow, parquet = (
        require(module, f"Writing {printable(os.fspath(path))}") for module in ("pyarrow", "pyarrow.parquet")
    )
    arrays = {
        name: arrow.array(column, arrow.large_string() if column.dtype == object else None)
        for name, column in columns.items()
    }
    with replacing(path) as scratch, open(scratch, "wb") as file:
        parquet.write_table(arrow.table(arrays), file)


def note_formulas(columns: Mapping[str, Array], note: Callable[[str], None]) -> None:
    text_columns = [column for column in columns.values() if column.dtype == object]
    if count := len({label for column in text_columns for label in column if FORMULA.match(label)}):
        note(
            f"a ' stands before each label that a spreadsheet would take for a formula ({count:,}). "
            "`graphbc export --raw-labels` writes them as they are"
        )


def csv(columns: Mapping[str, Array], *, guard: bool, terminal: bool, separator: str = ",") -> Iterator[bytes]:
    """Yield the table as CSV, a chunk of rows at a time.

    With `guard`, a label that looks like a formula gets a leading apostrophe. With `terminal`, control characters
    are escaped.
    """

    def cell(label: str) -> str:
        label = "'" + label if guard and FORMULA.match(label) else label
        label = printable(label) if terminal else label
        return '"' + label.replace('"', '""') + '"' if _NEEDS_QUOTES.search(label) else label

    yield (separator.join(columns) + "\n").encode()
    row_count = len(next(iter(columns.values())))
    for start in range(0, row_count, _CHUNK_ROWS):
        parts = [column[start : start + _CHUNK_ROWS] for column in columns.values()]
        yield format_rows(
            [as_text(list(map(cell, part))) if part.dtype == object else part for part in parts], separator
        )
