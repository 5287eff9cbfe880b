"""Writing the columns of a result as CSV, TSV, Parquet or a workbook."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from graphbc.errors import printable
from graphbc.formats.extras import require
from graphbc.formats.output import PathLike, replacing
from graphbc.formats.text.label_spelling import FORMULA, as_text
from graphbc.formats.writers.graph_text import format_rows, format_suffix, write_text
from graphbc.formats.writers.workbook import write_workbook
from graphbc.kernels.common.arrays import Array

_CHUNK_ROWS = 1 << 16
_LIBRARIES = {".parquet": "pyarrow.parquet", ".xlsx": "openpyxl"}
_OTHER_FORMATS = re.compile(
    r"\.(geojson|jsonl?|gpkg|shp|kml|graphml|gexf|gml|net|dot|xml|xlsx?|ods|mtx|np[yz]|mat|pkl|pickle|parquet|feather"
    r"|arrow|rds|dta|sqlite|db|yaml|html|md|png|svg|pdf|zip|zst)"
)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$|^$|^# ')


def names_table(path: PathLike) -> bool:
    """Whether a result saved under this name is a table rather than HDF5. Raises if its library is missing."""
    if library := _LIBRARIES.get(_suffix(path)):
        require(library, f"Writing {printable(os.fspath(path))}")
    return bool(library) or format_suffix(path) in (".csv", ".tsv")


def _suffix(path: PathLike) -> str:
    return os.path.splitext(os.fspath(path))[1].lower()


def is_typed(path: PathLike) -> bool:
    """Whether the format tells numbers from text."""
    return _suffix(path) in _LIBRARIES


def note_if_misnamed(path: PathLike, written: str, note: Callable[[str], None]) -> None:
    """Of a file that is `written` as HDF5 or CSV, because its name asks for no format that graphbc has."""
    suffix = format_suffix(path)
    if _OTHER_FORMATS.fullmatch(suffix) or (suffix == ".txt" and written == "HDF5"):
        note(
            f"{printable(os.fspath(path))} is {written}, whatever its name says. For a table, end the name with .csv, "
            ".tsv, .parquet or .xlsx"
        )


def write_table(path: PathLike, columns: Mapping[str, Any], note: Callable[[str], None], *, guard: bool = True) -> None:
    """Write the table in the format that the extension of `path` names, or else as CSV.

    None and NaN are empty cells. For Parquet, a column may be Arrow's own.
    """
    if _suffix(path) == ".xlsx":
        write_workbook(path, columns, note)
    elif _suffix(path) == ".parquet":
        _write_parquet(path, columns)
    else:
        note_if_misnamed(path, "CSV", note)
        if guard:
            note_formulas(columns, note)
        write_text(
            path, csv(columns, guard=guard, terminal=False, separator="\t" if format_suffix(path) == ".tsv" else ",")
        )


def _write_parquet(path: PathLike, columns: Mapping[str, Any]) -> None:
    import pyarrow.parquet

    def as_arrow(column: Any) -> Any:
        if not isinstance(column, np.ndarray):
            return column
        is_text = column.dtype == object and not any(isinstance(cell, int | float) for cell in column)
        return pyarrow.array(column, pyarrow.large_string() if is_text else None, from_pandas=True)

    with replacing(path) as scratch, open(scratch, "wb") as file:
        pyarrow.parquet.write_table(pyarrow.table({name: as_arrow(column) for name, column in columns.items()}), file)


class Numeral(str):
    """A number as the user's own table spells it. It needs no guard, whatever it begins with."""


def _is_formula(cell: object) -> bool:
    return type(cell) is str and bool(FORMULA.match(cell))


def note_formulas(columns: Mapping[str, Array], note: Callable[[str], None]) -> None:
    text_columns = [list(columns), *(column.tolist() for column in columns.values() if column.dtype == object)]
    if count := len({cell for column in text_columns for cell in filter(_is_formula, column)}):
        note(
            f"a ' stands before each label that a spreadsheet would take for a formula ({count:,}). "
            "`graphbc export --raw-labels` writes them as they are"
        )


def csv(columns: Mapping[str, Array], *, guard: bool, terminal: bool, separator: str = ",") -> Iterator[bytes]:
    """Yield the table as CSV, a chunk of rows at a time.

    With `guard`, a label that looks like a formula gets a leading apostrophe. With `terminal`, control characters
    are escaped.
    """

    def cell(value: object) -> str:
        if value is None or value != value:
            return ""
        text = f"'{value}" if guard and _is_formula(value) else str(value)
        text = printable(text) if terminal else text
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    def is_plain(part: Array) -> bool:
        return part.dtype != object and not (part.dtype.kind == "f" and np.isnan(part).any())

    yield (separator.join(cell(name or None) for name in columns) + "\n").encode()
    row_count = len(next(iter(columns.values())))
    for start in range(0, row_count, _CHUNK_ROWS):
        parts = [column[start : start + _CHUNK_ROWS] for column in columns.values()]
        yield format_rows(
            [part if is_plain(part) else as_text(list(map(cell, part.tolist()))) for part in parts], separator
        )
