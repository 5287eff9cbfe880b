"""Reading a file that lists vertices: one label a line, or a table such as graphbc's results and pandas's Series.

The same text may be read in several ways. Only the graph can tell which is meant, so all are returned.
"""

from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.header_row import looks_like_row_numbers
from graphbc.formats.sniff.separators import choose_separator, is_number
from graphbc.formats.text.label_spelling import unguard, unquote, whole_number
from graphbc.formats.text.lines import LineError, Lines, dialect, line_start, parse_block
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.quoted_lines import LINE_BREAK, whole_records
from graphbc.kernels.common.arrays import Array

_SAMPLE_LINES = 50
_MOST_FIELDS = 20

Rows = dict[int, list[str]]  # by line number


class Reading(NamedTuple):
    labels: list[str] | Array
    lines: list[int] | None = None
    doubt: str = ""  # a note for the user, if this reading is taken
    has_numbers: bool = False  # whether numbers stand beside the labels, which the user may mean as weights


def read_labels(path: str, role: str) -> list[Reading]:
    """Return each way to read the file, the likeliest first. `role` picks the "source" or "target" of a table."""
    with TextInput(path) as text:
        sample = sample_of(text)
        delimiter = "," if text.is_table else "\t" if b"|" in sample else choose_separator(text.name, sample) or "\t"
        blocks = list(whole_records(text.blocks(0)))
        table = split_fields(text.name, blocks, delimiter)
        if not table:
            raise GraphbcError(f"{text.name} lists no vertices. It should have one label a line")
        is_plain = all(len(row) == 1 for row in table.values())
        readings = _plain(table) if is_plain else _columns(table, role)
        if not is_plain and delimiter != "\t" and not text.is_table:  # the labels themselves may hold commas
            readings = _plain(split_fields(text.name, blocks, "\t")) + readings
        if not readings:
            line = next(line for line, row in table.items() if len(row) > 1)
            raise GraphbcError(
                f"{text.name}, line {line} has more than one field. The file should have one label a line, "
                "or a column named 'vertex'"
            )
    return with_unguarded(readings)


def sample_of(text: TextInput) -> bytes:
    return text.head[: line_start(text.head, _SAMPLE_LINES)]


def with_unguarded(readings: list[Reading]) -> list[Reading]:
    """Add readings without the apostrophes that `export` puts before labels that look like formulas."""
    more = [
        reading._replace(labels=[unguard(label) if isinstance(label, str) else label for label in reading.labels])
        for reading in readings
        if any(isinstance(label, str) and label.startswith("'") for label in reading.labels)
    ]
    return readings + more


def split_fields(name: str, blocks: list[bytes], delimiter: str) -> Rows:
    def parse(lines: Lines) -> Rows:
        return {
            line: [unquote(field).replace(LINE_BREAK, "\n") for field in lines.row(line, _MOST_FIELDS)]
            for line in np.flatnonzero(lines.count > 0).tolist()
        }

    rows, lines_read = Rows(), 0
    for block in blocks:
        try:
            found, lines = parse_block(block, dialect(delimiter, comments_need_blank=True), parse)
        except LineError as error:
            if delimiter != "\t":
                return split_fields(name, blocks, "\t")
            raise error.with_location(name, lines_read) from None
        rows.update((lines_read + line + 1, row) for line, row in found.items())
        lines_read += len(lines)
    return rows


def _plain(table: Rows) -> list[Reading]:
    """Read one label a line, also without the first if it may be a header. pandas heads an unnamed Series 0."""
    if any(len(row) > 1 for row in table.values()):
        return []
    labels, lines = [row[0] for row in table.values()], list(table)
    is_over_numbers = not is_number(labels[0]) and all(map(is_number, labels[1:]))
    may_be_header = len(labels) > 1 and (columns.is_column_word(labels[0]) or labels[0] == "0" or is_over_numbers)
    return [Reading(labels, lines), *[Reading(labels[1:], lines[1:])] * may_be_header]


def _columns(table: Rows, role: str) -> list[Reading]:
    (top, *rest), lines = table.values(), list(table)

    def column(index: int, skipped: int) -> Reading:
        rows = (top, *rest)[skipped:]
        has_numbers = any(
            any(map(is_number, row[index + 1 :] + row[: index * bool(top[0])])) for row in rows[:_SAMPLE_LINES]
        )
        return Reading(["".join(row[index : index + 1]) for row in rows], lines[skipped:], has_numbers=has_numbers)

    titles = (f"(?:edge)?{role}s?", "vertex|vertices")
    named = [found for pattern in titles if (found := columns.find(top, pattern)) is not None]
    named += [index for index, title in enumerate(top) if columns.is_column_word(title)]
    if rest and named and top[0]:
        return [column(named[0], 1)]
    is_over_numbers = len(top) > 1 and not is_number(top[1]) and all(len(row) > 1 and is_number(row[1]) for row in rest)
    skipped = int(bool(rest) and (not top[0] or top[1:] == ["0"] or is_over_numbers))
    index, values = column(0, skipped), column(1, skipped)
    if any(is_number(value) and whole_number(value) is None for value in values.labels):  # scores, by vertex
        return [index]
    if looks_like_row_numbers(list(index.labels)) and index.labels[0] == "0":
        return [values]
    doubt = "has two columns, and the second was read. If the first is meant, name it 'vertex'"
    if not skipped:
        return []
    is_clear = all(map(is_number, index.labels)) != all(map(is_number, values.labels)) or bool(named)
    if is_clear and not named and all(map(is_number, values.labels)):
        return [index]
    return [values if is_clear else values._replace(doubt=doubt), index]
