"""Writing a table as an xlsx workbook, in which text stays text."""

import itertools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from graphbc.errors import printable
from graphbc.formats.output import PathLike, replacing
from graphbc.kernels.common.arrays import Array

_SHEET_ROWS = (1 << 20) - 1  # below the header, which is the format's limit
_CELL_CHARACTERS = 32_767
_LONGEST_WHOLE = 10**15  # Excel rounds numbers to 15 digits
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")  # in XML


def write_workbook(path: PathLike, columns: Mapping[str, Array], note: Callable[[str], None]) -> None:
    import openpyxl

    workbook, count = openpyxl.Workbook(write_only=True), len(next(iter(columns.values())))
    if count > _SHEET_ROWS:
        note(f"a sheet holds {_SHEET_ROWS:,} rows, so the table goes on in further sheets")
    if any(
        isinstance(cell, str) and len(cell) > _CELL_CHARACTERS
        for column in columns.values()
        if column.dtype == object
        for cell in column
    ):
        note(f"a cell of a workbook holds {_CELL_CHARACTERS:,} characters, so longer text was cut off")
    rows = zip(*map(_cells, columns.values()), strict=True)
    for number in range(max(math.ceil(count / _SHEET_ROWS), 1)):
        sheet = workbook.create_sheet(f"scores {number + 1}" if number else "scores")
        sheet.freeze_panes = "A2"
        for row in itertools.chain([columns], itertools.islice(rows, _SHEET_ROWS)):
            sheet.append([_text_cell(sheet, cell) if isinstance(cell, str) else cell for cell in row])
    with replacing(path) as scratch:
        workbook.save(scratch)


def _cells(column: Array) -> list[Any]:
    """A column with long ids becomes text as a whole."""
    cells = [None if cell != cell else "inf" if cell == math.inf else cell for cell in column.tolist()]
    if any(type(cell) is int and abs(cell) >= _LONGEST_WHOLE for cell in cells):
        return [cell if cell is None else str(cell) for cell in cells]
    return cells


def _text_cell(sheet: Any, text: str) -> Any:
    """openpyxl would take =A1 for a formula, and #N/A for an error."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _FORBIDDEN.sub(lambda found: printable(found[0]), text)[:_CELL_CHARACTERS])
    cell.data_type = "s"
    return cell
