"""Telling title rows and a header row from data.

A row that could be a malformed edge is not skipped, so that the reader reports it.
"""

import itertools
import re

from graphbc.formats.edges import ReadOptions
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.separators import SampleRow, is_number, most_common_width

_MAX_TITLE_ROWS = 20


def count_titles(rows: list[SampleRow], width: int, options: ReadOptions) -> int:
    """Count the rows of free text above the table, whose rows have `width` fields."""
    text_rows = list(itertools.takewhile(_has_words, rows[:_MAX_TITLE_ROWS]))
    known_headers = [
        index
        for index, row in enumerate(text_rows)
        if len(row.fields) >= width - 1
        and (_has_known_column_names(row.fields, options) or _names_optional_weights(row, rows[index + 1 :]))
        and _can_skip_to(rows, index, width)
    ]
    if known_headers:
        return min(known_headers, key=lambda index: len(rows[index].fields) != width)
    start = next((index for index in range(len(text_rows)) if _has_table_width(rows, index, width)), len(text_rows))
    if not 0 < start < len(rows):
        return 0
    top = rows[start]
    set_apart = top.line > rows[start - 1].line + 1
    if set_apart or _is_numeric(top) or is_header(top.fields, rows[start + 1 :], options):
        return start
    return 0


def is_header(fields: list[str], rest: list[SampleRow], options: ReadOptions) -> bool:
    """Whether `fields` are column names rather than an edge, judging by the rows below them in `rest`."""
    if options.header is not None:
        return options.header
    if not fields[0] and (looks_like_row_numbers([row.fields[0] for row in rest]) or (len(fields) == 2 and rest)):
        return True  # pandas and R leave the column of row names unnamed
    if any(map(is_number, fields[:2])):
        is_over_text = any(not _has_numbers(rest, column) for column in (0, 1))
        return bool(rest) and _numbers_columns(fields) and is_over_text and not _recurs(fields, rest)
    if _has_known_column_names(fields, options):
        return True
    labels = {label for row in rest for label in row.fields[:2]}
    if _recurs(fields, rest):
        return False
    if rest and not any(map(is_number, fields)) and _has_column_word(fields, labels):
        return True
    is_text_over_numbers = [
        _is_numeric_column(rest, column) and not is_number(name) for column, name in enumerate(fields)
    ]
    if all(is_text_over_numbers[:2]) or any(is_text_over_numbers[2:]) or (any(is_text_over_numbers) and len(rest) > 2):
        return True
    stem = re.escape(fields[0][:-1])  # node1 and node2 name columns, unless there is a node3
    stem_recurs = any(re.fullmatch(rf"{stem}(\d+|.)", label) for label in labels)
    return bool(columns.find_endpoint_columns(fields)) and not stem_recurs


def may_be_header(fields: list[str], rest: list[SampleRow], delimiter: str) -> bool:
    """Whether a first row that was read as an edge could be a header, if its labels never come again."""
    if not rest or _recurs(fields, rest):
        return False
    if any(map(is_number, fields)):
        return bool(delimiter) and _numbers_columns(fields) and len(rest) > 1 and not _counts_on(fields, rest)
    shapes = {_shape(label) for row in rest for label in row.fields[:2]}
    return not all("0" in _shape(label) and _shape(label) in shapes for label in fields[:2])


def _recurs(fields: list[str], rest: list[SampleRow]) -> bool:
    return any(label in fields[:2] for row in rest for label in row.fields[:2])


def _numbers_columns(fields: list[str]) -> bool:
    """Whether the fields read 0, 1, 2 and so on, which is how pandas heads columns that have no names."""
    return fields == list(map(str, range(len(fields)))) and len(fields) > 1


def _counts_on(fields: list[str], rest: list[SampleRow]) -> bool:
    """Whether the labels below go on from those of the first row, as in 0,1 and 2,3."""
    return rest[0].fields[0] == "2" and len(fields) == 2


def _shape(label: str) -> str:
    return re.sub(r"\d+", "0", label)


def _has_column_word(fields: list[str], labels: set[str]) -> bool:
    """Whether `fields` has a usual name of a column. If the labels are plain words too, that takes more evidence."""
    ends = {"source", "target", "src", "dst"} & set(map(str.casefold, fields))
    is_among_words = all(label.isalpha() and label.islower() and len(label) > 1 for label in labels)
    words = sum(map(columns.is_column_word, fields))
    if [field.casefold() for field in fields[:2]] == ["u", "v"]:
        return not any(len(label) == 1 and label.isalpha() for label in labels)
    return bool(ends) or words > is_among_words or (len(fields) > 2 and bool(columns.find_paired_columns(fields)))


def _has_numbers(rows: list[SampleRow], column: int) -> bool:
    return any(is_number(field) for row in rows for field in row.fields[column : column + 1])


def omits_row_name_column(fields: list[str], rest: list[SampleRow]) -> bool:
    """Whether `fields` is a header with no field for the column of row names, as R's write.table writes it."""
    names = [row.fields[0] for row in rest]
    if len(fields) < 2 or not rest or most_common_width(rest) != len(fields) + 1:
        return False
    if looks_like_row_numbers(names):
        return True
    return all(row.quoted and name.isdecimal() for row, name in zip(rest, names, strict=True))


def looks_like_row_numbers(values: list[str]) -> bool:
    """Whether `values` count up from 0 or from 1."""
    return bool(values) and any(values == list(map(str, range(first, first + len(values)))) for first in (0, 1))


def _has_known_column_names(fields: list[str], options: ReadOptions) -> bool:
    given = [*map(str, options.columns or ()), *filter(None, [options.weight])]
    wanted = {name.casefold() for name in given if not name.isdecimal()}
    return bool(wanted & set(map(str.casefold, fields)) or columns.find_endpoint_columns(fields, numbered=False))


def _names_optional_weights(row: SampleRow, rest: list[SampleRow]) -> bool:
    """Whether `row` is a header that ends in a weight which most rows omit. Its width would suggest a title."""
    is_over_numbers = bool(rest) and _is_numeric(rest[0])
    return len(row.fields) == 3 and columns.is_weight_name(row.fields[2]) and is_over_numbers


def _can_skip_to(rows: list[SampleRow], index: int, width: int) -> bool:
    """Whether the rows above the header at `index` can be skipped as titles, even if some look like edges."""
    if not any(len(row.fields) == width for row in rows[:index]):
        return True
    labels = {label for row in rows[index + 1 :] for label in row.fields}
    return index < 4 and bool(labels) and not labels & {*rows[index].fields, *rows[0].fields[:1]}


def _has_table_width(rows: list[SampleRow], index: int, width: int) -> bool:
    return len(rows[index].fields) == width or omits_row_name_column(rows[index].fields, rows[index + 1 :])


def _has_words(row: SampleRow) -> bool:
    return not _is_numeric(row) and any(not is_number(word) for field in row.fields for word in field.split()[:2])


def _is_numeric(row: SampleRow) -> bool:
    return all(map(is_number, [field for field in row.fields if field][:2]))


def _is_numeric_column(rows: list[SampleRow], column: int) -> bool:
    values = [row.fields[column] for row in rows if column < len(row.fields)]
    return bool(values) and 4 * sum(map(is_number, values)) >= 3 * len(values)
