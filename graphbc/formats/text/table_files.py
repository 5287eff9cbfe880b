"""Parquet files and xlsx workbooks as CSV, so that a table is read by the same rules whatever holds it."""

import csv
import io
import itertools
import os
import uuid
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from graphbc.errors import GraphbcError, quote
from graphbc.formats.extras import blaming_the_file, require
from graphbc.runtime.units import format_size

_ROWS_AT_ONCE = 1 << 14
_MOST_SHEET_ROWS = 1 << 20  # the format's own limit
_MAX_HELD_BYTES = 256 << 20  # the limit for the unpacked parts of a workbook that openpyxl keeps in memory
_UUID_BYTES = 16
_EDGE_SHEETS = ("edges", "edge list", "edgelist", "links", "connections")


class TableFile:
    """Reads a table as CSV. What it decides on the way is added to the load report's `decisions`, and to `notes`."""

    def __init__(self, name: str, file: Any, kind: str, decisions: dict[str, str], notes: list[str]) -> None:
        self._name, self.decisions, self.notes = name, decisions, notes
        decisions["format"] = {"parquet": "Parquet", "xlsx": "xlsx"}[kind]
        self._pieces = self._parquet(file) if kind == "parquet" else self._workbook(file)

    def read(self, size: int) -> bytes:
        """Return whole rows, of at least `size` bytes unless the table ends first."""
        text, problem = b"", f"{self._name} is damaged, or is no {self.decisions['format']} file"
        with blaming_the_file(problem), warnings.catch_warnings(action="ignore"):  # about unread styles
            while len(text) < size and (piece := next(self._pieces, None)) is not None:
                text += piece
        return text

    def _parquet(self, file: Any) -> Iterator[bytes]:
        """Yield a Parquet file as CSV. The columns of a pandas index come first, as they do in pandas's own CSV."""
        arrow, arrow_csv = (require(f"pyarrow{part}", f"{self._name}, a Parquet file,") for part in ("", ".csv"))
        schema, batches = open_parquet(self._name, file)
        names, index = schema.names, (schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(len(names)), key=lambda column: names[column] not in index)
        yield _as_csv([["" if names[column].startswith("__index_level_") else names[column] for column in order]])
        for batch in batches:
            text, columns = io.BytesIO(), [printable_column(arrow, batch.column(column)) for column in order]
            arrow_csv.write_csv(arrow.table(columns, names), text, arrow_csv.WriteOptions(include_header=False))
            yield text.getvalue()

    def _workbook(self, file: Any) -> Iterator[bytes]:
        purpose = f"{self._name}, an xlsx workbook,"
        require("defusedxml", purpose)  # openpyxl uses it to refuse XML that declares entities
        members = zipfile.ZipFile(file).infolist()
        held = sum(
            member.file_size
            for member in members
            if member.filename.endswith((".xml", ".rels")) and "worksheets/sheet" not in member.filename
        )
        if held > _MAX_HELD_BYTES:
            raise GraphbcError(
                f"{self._name} has {format_size(held)} of text beside its sheets, and the limit is "
                f"{format_size(_MAX_HELD_BYTES)}. Save its edges as CSV"
            )
        sheet = self._choose_sheet(
            require("openpyxl", purpose).load_workbook(file, read_only=True, data_only=True, keep_links=False)
        )
        rows = sheet.iter_rows(values_only=True)
        for _ in range(_MOST_SHEET_ROWS // 256 + 1):
            if not (some := list(itertools.islice(rows, 256))):
                return
            yield _as_csv([cell.strip() if isinstance(cell, str) else cell for cell in row] for row in some)
        raise GraphbcError(f"{self._name} has more rows than a sheet can have. Save it again")

    def _choose_sheet(self, workbook: Any) -> Any:
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # which some programs write wrongly
        filled = [
            sheet
            for sheet in workbook.worksheets
            if any(len(row) - row.count(None) > 1 for row in sheet.iter_rows(max_row=1000, values_only=True))
        ]
        named = [sheet for sheet in filled if sheet.title.casefold() in _EDGE_SHEETS]
        chosen = (named or filled or workbook.worksheets)[0]
        self.decisions["sheet"] = quote(chosen.title)
        if len(filled) > 1 and not named:
            self.notes.append(
                f"{self._name} has {len(filled)} sheets with tables, and the first, {quote(chosen.title)}, was read. "
                "To read another, name it 'edges'"
            )
        return chosen


def is_parquet_folder(path: str) -> bool:
    """As Spark, Dask and pandas write a table in parts."""
    return os.path.isdir(path) and any(Path(path).rglob("*.parquet"))


def open_parquet(name: str, file: Any) -> tuple[Any, Iterator[Any]]:
    """The schema and the batches of an open file, or of a folder's files and their partitions."""
    purpose = f"{name}, a Parquet file,"
    if isinstance(file, str):
        parts = sorted(str(part) for part in Path(file).rglob("[!._]*.parquet") if part.is_file())
        table = require("pyarrow.dataset", purpose).dataset(parts, partitioning="hive", partition_base_dir=file)
        return table.schema, table.to_batches(batch_size=_ROWS_AT_ONCE, use_threads=False)
    table = require("pyarrow.parquet", purpose).ParquetFile(file)
    rows = max(_ROWS_AT_ONCE * 8 // max(len(table.schema_arrow), 8), 1)
    return table.schema_arrow, table.iter_batches(rows, use_threads=False)


def printable_column(arrow: Any, column: Any) -> Any:
    """Lists, geometries and the like can be neither labels nor weights, so they become empty."""
    if getattr(column.type, "storage_type", column.type) == arrow.binary(_UUID_BYTES):
        ids = getattr(column, "storage", column).to_pylist()
        return arrow.array([each and str(uuid.UUID(bytes=each)) for each in ids], arrow.string())
    try:
        return column.cast(arrow.string()) if not arrow.types.is_primitive(column.type) else column
    except arrow.ArrowException:
        return arrow.nulls(len(column), arrow.string())


def _as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """Format the rows as CSV, with all text in quotes so that no label is taken for a comment."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
