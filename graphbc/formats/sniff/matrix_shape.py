"""Telling an adjacency matrix from an edge list, and finding its names."""

import itertools
import re
import unicodedata
from typing import NamedTuple

from graphbc.errors import GraphbcError, option
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.sample import Sample
from graphbc.formats.sniff.separators import SampleRow, is_number

WORDS = {"true": 1.0, "false": 0.0, "inf": 0.0, "infinity": 0.0, "-": 0.0, ".": 0.0}  # cells that are words
MISSING = {"na", "nan", "n/a", "#n/a", "null", "none"}

_WIDEST_EDGE_LIST = 8  # a square of numbers with more columns than this is taken for a matrix


class MatrixShape(NamedTuple):
    header: SampleRow | None  # the row that names the columns, if any
    first_row: SampleRow
    has_row_names: bool


def same_name(name: str) -> str:
    """Return a spelling in which a row's name equals its column's. R writes the column of 1st-year as X1st.year."""
    return re.sub(r"\W", ".", re.sub(r"^X(?=[\d\W])", "", unicodedata.normalize("NFC", name)))


def find_matrix(name: str, sample: Sample, header: bool | None, *, forced: bool) -> MatrixShape | None:
    rows = _below_titles(sample.rows)
    numbers = list(itertools.dropwhile(lambda row: not any(map(_is_cell, row.fields)), rows))
    if numbers and len(rows[-len(numbers) - 1 :][0].fields) == len(numbers[0].fields):
        numbers = []  # what stands above them is their header
    if len(rows) < 2 and not (forced and rows):
        return None
    layouts = [(rows[0], rows[1:])] * (header is not False) + [(None, rows), (None, numbers)] * (not header)
    for top, body in layouts:
        for has_row_names in (True, False):
            cells = [row.fields[has_row_names:] for row in body]
            if not _are_cells(cells):
                continue
            shape = MatrixShape(top, body[0], has_row_names)
            if _is_square(sample, shape, body, cells, forced):
                return shape
    if forced or _is_misshapen(rows, 0) or _is_misshapen(rows, -1) or _is_incidence_table(rows):
        raise GraphbcError(
            f"{name} {'is no adjacency matrix' if forced else 'looks like a matrix, and not an edge a line'}. One "
            "must be a square of numbers whose rows and columns have the same names, if any, with no totals. "
            f"If it is an edge list, give {option('columns', '1,2')}; if its rows and columns are different kinds of "
            f"vertex, {option('two_mode', True)}"
        )
    return None


def find_incidence(name: str, sample: Sample, header: bool | None, *, forced: bool) -> MatrixShape | None:
    """Like `find_matrix`, for one whose rows and columns are different kinds of vertex."""
    if not (rows := _below_titles(sample.rows)):
        return None
    top = rows[0].fields
    has_header = (not all(map(_is_cell, top[1:])) or not top[0]) if header is None else header
    body = rows[has_header:] or rows
    has_names = not all(_is_cell(row.fields[0]) for row in body) or (has_header and not top[0])
    cells = [row.fields[has_names:] for row in body]
    is_table = (
        not (has_header and _names_edge_columns(top)) and _are_cells(cells) and max(map(len, cells)) > 2 - has_header
    )
    is_matrix = is_table and (
        is_zeros_and_ones(cells)
        or max(map(len, cells)) > 3
        or (has_header and not top[0] and not body[0].fields[0].isdecimal())
    )
    return MatrixShape(rows[0] if has_header else None, body[0], has_names) if forced or is_matrix else None


def is_zeros_and_ones(cells: list[list[str]]) -> bool:
    return all(cell in ("0", "1", "") for row in cells for cell in row)


def square_doubt(sample: Sample) -> bool:
    """Whether a table that was not taken for a matrix still may be one."""
    cells = [row.fields for row in sample.rows]
    is_square = sample.is_whole and all(len(row) == len(cells) and all(map(is_number, row)) for row in cells)
    if not is_square or len(cells) != 3:
        return is_square and len(cells) > 3 and _are_columns_alike(cells)
    has_fractions = any(_value(cell) % 1 for row in cells for cell in row[:2])
    is_symmetric = cells == [list(column) for column in zip(*cells, strict=True)]
    return has_fractions or (is_symmetric and cells[0][0] == cells[1][1] == cells[2][2])


def _are_columns_alike(cells: list[list[str]]) -> bool:
    """Whether the first two columns resemble the others, which an edge's ends and its length or time would not."""
    ends, others = ([abs(_value(cell)) for row in cells for cell in row[part]] for part in (slice(2), slice(2, None)))
    return max(others) <= 1000 * max(ends) and any(value % 1 for value in ends) == any(value % 1 for value in others)


def _is_cell(field: str) -> bool:
    return not field or is_number(field) or field.casefold() in WORDS or field.casefold() in MISSING


def _are_cells(rows: list[list[str]]) -> bool:
    """Whether nearly all fields can be cells of a matrix. The reader reports the few that cannot."""
    fits = [_is_cell(cell) or cell.replace(",", "").isdecimal() for row in rows[:40] for cell in row[:200]]
    return bool(rows) and 9 * fits.count(False) <= len(fits)


def _value(cell: str) -> float:
    return float(re.sub("[dD]", "e", cell.replace(",", "."))) if is_number(cell) else WORDS.get(cell.casefold(), 0.0)


def _below_titles(rows: list[SampleRow]) -> list[SampleRow]:
    """Drop the title rows. A title has one cell or a few words, whereas a header has a name for each row."""
    for place, row in enumerate(rows[:4]):
        rest = rows[place + 1 :]
        is_header = (
            len(row.fields) in (len(rest), len(rest) + 1)
            or len(row.fields) >= max((len(other.fields) for other in rest), default=0) - 1 > 1
        )
        is_set_apart = bool(rest) and rest[0].line > row.line + 1 and len(rest) > 2
        if (is_header and not is_set_apart) or all(map(_is_cell, row.fields[1:] or row.fields)):
            return rows[place:]
    return rows


def _is_square(sample: Sample, shape: MatrixShape, body: list[SampleRow], cells: list[list[str]], forced: bool) -> bool:
    size, row_names = max(map(len, cells)), [row.fields[0] for row in body]
    if shape.header:
        names = shape.header.fields
        has_corner = shape.has_row_names and (len(names) > len(body) if sample.is_whole else len(names) > size)
        names, size = names[has_corner:], max(size, len(names) - has_corner)
        if len(set(names)) < len(names) or len(names) < size:
            return False
    elif not sample.delimiter and min(map(len, cells)) < size:
        return False
    elif (
        sample.is_whole and sample.delimiter and size == len(body) - 1 and cells[0][:1] + cells[-1][size:] in ([""], [])
    ):
        size += 1  # a triangle with an empty diagonal
    if size != len(body) if sample.is_whole else size < max(len(body), _WIDEST_EDGE_LIST):
        return False
    if shape.header and shape.has_row_names:
        if not set(map(same_name, row_names)) <= set(map(same_name, names)) or len(set(row_names)) < len(body):
            return False
        if not all(map(is_number, names)):
            return all(names)
        # The first row of a symmetric matrix without names also equals its first column.
        if (has_corner and is_number(shape.header.fields[0])) or not all(map(str.isdecimal, names)):
            return False
    elif shape.header:
        is_numbered = any(names == [str(first + place) for place in range(size)] for first in (0, 1))
        if _names_edge_columns(names) or (any(map(_is_cell, names)) and not is_numbered):
            return False
    elif shape.has_row_names and (len(set(row_names)) < len(body) or all(map(_is_cell, row_names))):
        return False
    return forced or _looks_like_cells([[*row, *[""] * (size - len(row))] for row in cells])


def _names_edge_columns(names: list[str]) -> bool:
    """Whether these names head an edge list. V1 and V2 do, but a series that goes on with V3 heads a matrix."""
    is_series = len({re.sub(r"\d+", "", name) for name in names}) == 1
    return any(map(columns.is_weight_name, names)) or bool(columns.find_endpoint_columns(names, numbered=not is_series))


def _looks_like_cells(cells: list[list[str]]) -> bool:
    """Whether a square of numbers has marks of a matrix that a short edge list would not."""
    size = len(cells[0])
    if not 3 <= size <= _WIDEST_EDGE_LIST:
        return size > _WIDEST_EDGE_LIST
    values = [list(map(_value, row)) for row in cells]
    flat = [value for row in values for value in row]
    if not any(values[place][place] for place in range(size)) or set(flat) <= {0, 1}:
        return True
    if all(any(row[column] % 1 for row in values) for column in (0, 1)):
        return True
    is_symmetric = values == [list(column) for column in zip(*values, strict=True)]
    return size > 3 and (is_symmetric or 4 * flat.count(0) >= len(flat))


def _is_misshapen(rows: list[SampleRow], name_column: int) -> bool:
    """Whether names of columns recur as those of rows, as in a matrix with totals, a lost row or an odd cell."""
    names = {same_name(name).casefold() for name in rows[0].fields if name}
    if len(names) < 3 or any(map(is_number, rows[0].fields)):
        return False
    named = [row.fields for row in rows[1:] if same_name(row.fields[name_column]).casefold() in names]
    fits = [_is_cell(cell) for row in named for cell in (row[:-1] if name_column else row[1:])[:200]]
    is_distinct = len({row.fields[name_column] for row in rows[1:]}) == len(rows) - 1
    return is_distinct and len(named) >= max(2, len(rows) // 2) and 3 * fits.count(False) <= len(fits)


def _is_incidence_table(rows: list[SampleRow]) -> bool:
    """Whether an oblong of numbers has many zeros where an edge list would have its targets."""
    body = [row.fields[1:201] for row in rows[1:]]
    if columns.find_endpoint_columns(rows[0].fields) or len(body) < 2 or min(map(len, body)) < 3:
        return False
    if not _are_cells(body):
        return False
    if all(map(all, body)) and is_zeros_and_ones(body):
        return True
    targets, cells = [row[0] for row in body], [cell for row in body for cell in row]
    has_many_zeros = all(4 * sum(not _value(cell) for cell in some) >= len(some) for some in (targets, cells))
    return has_many_zeros and len(set(targets)) <= max(3, len(body) // 4) and not is_number(rows[1].fields[0])
