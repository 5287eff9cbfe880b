"""Reading a file that weighs vertices: a label and a number on each line, perhaps under a header."""

import math
from typing import NamedTuple

from graphbc.errors import GraphbcError
from graphbc.formats.readers.label_lists import Rows, sample_of, split_fields
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.separators import choose_separator, is_number
from graphbc.formats.text.number_style import NumberStyle
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.quoted_lines import whole_records


class WeightRows(NamedTuple):
    labels: list[str]
    fields: list[str]  # the weights as they are written
    weights: list[float]  # NaN where a field is no number
    lines: list[int]
    may_have_header: bool  # only the graph can tell whether the first label is a vertex


def read_weight_rows(path: str) -> WeightRows:
    with TextInput(path) as text:
        delimiter = "," if text.is_table else choose_separator(text.name, sample_of(text))
        table = split_fields(text.name, list(whole_records(text.blocks(0))), delimiter)
    if not table:
        raise GraphbcError(f"{text.name} lists no vertices. It should have a label and a number on each line")
    labels, fields = (list(column) for column in zip(*_two_columns(text.name, table), strict=True))
    style = NumberStyle.of(fields, comma_is_usual=delimiter == ";")
    # pandas heads an unnamed Series 0.
    is_title = not is_number(labels[0]) and (fields[0] == "0" or math.isnan(_number(fields[0], style)))
    return WeightRows(
        labels, fields, [_number(field, style) for field in fields], list(table), is_title and len(labels) > 1
    )


def _two_columns(name: str, table: Rows) -> list[list[str]]:
    """Each row's label and weight. A header may put the weights first, and pandas's row numbers before both."""
    top = next(iter(table.values()))
    first = int(len(top) == 3 and not top[0])
    for line, row in table.items():
        if any(row[first + 2 :]):
            raise GraphbcError(
                f"{name}, line {line} has more than two fields. Keep only a column of labels and one of weights"
            )
    rows = [[*row, "", ""][first : first + 2] for row in table.values()]
    return [row[::-1] for row in rows] if _has_weights_first(rows) else rows


def _has_weights_first(rows: list[list[str]]) -> bool:
    (left, right), *rest = rows
    by_titles = bool(left) and columns.is_column_word(right) and not columns.is_column_word(left)
    return by_titles or (len(rest) > 1 and all(is_number(first) and second[:1].isalpha() for first, second in rest))


def _number(field: str, style: NumberStyle) -> float:
    if is_number(field) and (style.mark in field or not set(field) & set(".,")):
        return float(field.replace(",", ".").lower().replace("d", "e"))
    return math.nan if style.is_doubtful(field) else style.read(field)
