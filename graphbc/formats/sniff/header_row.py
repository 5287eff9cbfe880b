"""Telling titles and a header row from data. A row that may be a bad line is left for the reader to refuse."""

import itertools
import re

from graphbc.formats.edges import ReadOptions
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.separators import Row, is_number, usual_width

_MOST_TITLES = 20


def count_titles(rows: list[Row], width: int, options: ReadOptions) -> int:
    """How many rows stand above the table."""
    words = list(itertools.takewhile(_is_wordy, rows[:_MOST_TITLES]))
    named = [
        index
        for index, row in enumerate(words)
        if len(row.fields) >= width - 1 and _names_columns(row.fields, options) and _may_skip(rows, index, width)
    ]
    if named:
        return min(named, key=lambda index: len(rows[index].fields) != width)
    start = next((index for index in range(len(words)) if _fits(rows, index, width)), len(words))
    if not 0 < start < len(rows):
        return 0
    top = rows[start]
    set_apart = top.line > rows[start - 1].line + 1
    return start if set_apart or _is_numeric(top) or is_header(top.fields, rows[start + 1 :], options) else 0


def is_header(fields: list[str], rest: list[Row], options: ReadOptions) -> bool:
    if options.header is not None:
        return options.header
    if not fields[0] and counts_up([row.fields[0] for row in rest]):  # pandas and R leave the corner empty
        return True
    if any(map(is_number, fields[:2])):
        return False
    if _names_columns(fields, options):
        return True
    labels = {label for row in rest for label in row.fields[:2]}
    if labels & set(fields[:2]):
        return False
    numeric = [_is_numeric_column(rest, column) and not is_number(name) for column, name in enumerate(fields)]
    if all(numeric[:2]) or any(numeric[2:]) or (any(numeric) and len(rest) > 2):
        return True
    stem = re.escape(fields[0][:-1])  # node1 and node2 name columns, unless there is a node3
    return bool(columns.named_ends(fields)) and not any(re.fullmatch(rf"{stem}(\d+|.)", label) for label in labels)


def lacks_corner(fields: list[str], rest: list[Row]) -> bool:
    """Whether `fields` head a table as R's write.table does, with no name over the names of the rows."""
    names = [row.fields[0] for row in rest]
    if len(fields) < 2 or not rest or usual_width(rest) != len(fields) + 1:
        return False
    return counts_up(names) or all(row.quoted and name.isdecimal() for row, name in zip(rest, names, strict=True))


def counts_up(values: list[str]) -> bool:
    """Whether `values` could be row numbers."""
    return bool(values) and any(values == list(map(str, range(first, first + len(values)))) for first in (0, 1))


def _names_columns(fields: list[str], options: ReadOptions) -> bool:
    wanted = {name.casefold() for name in map(str, options.columns or ()) if not name.isdecimal()}
    return bool(wanted & set(map(str.casefold, fields)) or columns.named_ends(fields, numbered=False))


def _may_skip(rows: list[Row], index: int, width: int) -> bool:
    """Whether the rows above a known header can go, though some may look like edges."""
    if not any(len(row.fields) == width for row in rows[:index]):
        return True
    labels = {label for row in rows[index + 1 :] for label in row.fields}
    return index < 4 and bool(labels) and not labels & {*rows[index].fields, *rows[0].fields[:1]}


def _fits(rows: list[Row], index: int, width: int) -> bool:
    return len(rows[index].fields) == width or lacks_corner(rows[index].fields, rows[index + 1 :])


def _is_wordy(row: Row) -> bool:
    return not _is_numeric(row) and any(not is_number(word) for field in row.fields for word in field.split()[:2])


def _is_numeric(row: Row) -> bool:
    return all(map(is_number, [field for field in row.fields if field][:2]))


def _is_numeric_column(rows: list[Row], column: int) -> bool:
    values = [row.fields[column] for row in rows if column < len(row.fields)]
    return bool(values) and 4 * sum(map(is_number, values)) >= 3 * len(values)
