"""Splitting a block of text into lines and fields, reading numbers from them, and reporting a bad line."""

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from graphbc.errors import GraphbcError, quote
from graphbc.formats.text.number_style import PLAIN, NumberStyle
from graphbc.formats.text.quoted_lines import LINE_END, join_quoted_lines
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.parse import fields, numerals
from graphbc.kernels.parse.fields import Dialect
from graphbc.runtime.units import format_size

Parsed = TypeVar("Parsed")


def dialect(
    delimiter: str = "", comments: bytes = b"#%", *, comments_need_blank: bool = False, blanks: bytes = b""
) -> Dialect:
    """Return the rules for splitting fields at `delimiter`, or at runs of blanks if it is empty.

    A line that starts with one of `comments` is a comment. With `comments_need_blank`, "# x" is one but "#x" is
    not. `blanks` are more characters to treat as such.
    """
    byte_class, comment_rule = np.zeros((2, 256), np.uint8)
    byte_class[list(b" \t\v\f\x1a" + blanks)] = fields.BLANK
    byte_class[list(delimiter.encode())] = fields.DELIMITER
    byte_class[list(b"\r\n")] = fields.LINE_END
    byte_class[0] = fields.FORBIDDEN
    comment_rule[list(comments)] = fields.BEFORE_BLANK if comments_need_blank else fields.ALWAYS
    return Dialect(byte_class, comment_rule, bool(delimiter))


def decode(raw: bytes) -> str:
    """Decode as UTF-8, or else as Windows-1252. Only for messages and headers, where a wrong guess does no harm."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def line_start(block: bytes, line: int) -> int:
    """Return the byte offset at which a line starts, counting lines from 0."""
    start = 0
    for _, end in zip(range(line), LINE_END.finditer(block), strict=False):
        start = end.end()
    return start


class LineError(Exception):
    """A bad line, numbered within its block. `with_location` adds the file name and the line number in the file."""

    def __init__(self, block: bytes, line: int, cause: str) -> None:
        self.line = line
        self.cause = cause
        self.start = line_start(block, line)
        self.text = decode(LINE_END.split(block[self.start : self.start + 400])[0])

    @property
    def message(self) -> str:
        return f"{quote(self.text)} {self.cause}"

    def with_location(self, name: str, lines_before: int) -> GraphbcError:
        return GraphbcError(f"{name}, line {lines_before + self.line + 1}: {self.message}")


class Lines:
    """A block of whole lines, split into fields, which are numbered consecutively through the block.

    Line i has `count[i]` fields, starting with field `first[i]`; a negative count is one of the codes in `fields`.
    Field j is the bytes from `spans[j, 0]` up to `spans[j, 1]`.
    """

    def __init__(self, block: bytes, dialect: Dialect) -> None:
        self.block = block
        self.text = np.frombuffer(block, np.uint8)
        capacity = len(block) + 1  # untouched pages cost nothing
        output = fields.Fields(
            np.empty((capacity, 2), np.int32), np.empty(capacity, np.int32), np.empty(capacity, np.int32)
        )
        lines = fields.split(self.text, dialect, output)
        self.spans = output.spans
        self.first = output.first[:lines]
        self.count = output.width[:lines]
        self.doubts: dict[str, LineError] = {}  # the first suspicious line of each kind
        self.tally: Counter[str] = Counter()  # what the reader counts in this block, by name

    def __len__(self) -> int:
        return len(self.count)

    def field(self, index: int) -> str:
        start, stop = self.spans[index]
        return decode(self.block[start:stop])

    def row(self, line: int, max_fields: int = 10_000) -> list[str]:
        return [self.field(self.first[line] + column) for column in range(min(self.count[line], max_fields))]

    def line_of_field(self, field: int) -> int:
        return int(np.searchsorted(self.first, field, side="right")) - 1

    def error(self, line: int, cause: str) -> LineError:
        return LineError(self.block, int(line), cause)

    def refuse(self, wrong: Array, cause: str, lines: Array | None = None) -> None:
        """Raise for the first line flagged in `wrong`, which has a flag for each of `lines`, or by default for all."""
        if wrong.any():
            first = int(np.argmax(wrong))
            raise self.error(first if lines is None else lines[first], cause)

    def check_syntax(self) -> None:
        if self.count.min(initial=0) < fields.COMMENT:
            self.refuse(self.count == fields.BINARY, "holds a zero byte: the file is damaged, or is not text")
            self.refuse(self.count == fields.OPEN_QUOTE, "opens a quote and does not close it")

    def integers(self, field_ids: Array) -> tuple[Array, int]:
        """Read the given fields as integers. Returns the values, and how many were read before a non-integer."""
        values = np.empty(len(field_ids), np.int64)
        return values, numerals.read_integers(self.text, self.spans, field_ids, values)

    def vertices(self, field_ids: Array, count: int) -> Array:
        """Read the given fields as vertex numbers from 1 to `count`, and return them counted from 0."""
        values, parsed = self.integers(field_ids)
        outside = np.flatnonzero((values[:parsed] < 1) | (values[:parsed] > count))
        wrong = outside[0] if len(outside) else parsed
        if wrong < len(field_ids):
            cause = f"has {quote(self.field(field_ids[wrong]))} where the size line allows vertices 1 to {count}"
            raise self.error(self.line_of_field(field_ids[wrong]), cause)
        return values - 1

    def numbers(self, field_ids: Array, style: NumberStyle = PLAIN) -> Array:
        """Read the given fields as doubles, with NaN for any that is not a number."""
        values, scratch = np.empty(len(field_ids)), np.empty(numerals.SCRATCH_BYTES, np.uint8)
        numerals.read_decimals(self.text, self.spans, field_ids, ord(style.mark), scratch, values)
        if style != PLAIN:
            for place in np.flatnonzero(np.isnan(values) & ~self.are_empty(field_ids)):
                field = self.field(field_ids[place])
                values[place] = style.read(field)
                if style.is_doubtful(field):
                    cause = (
                        "has a point, which was read as a decimal point. If it groups thousands, save the file without"
                    )
                    self.flag("thousands", self.line_of_field(field_ids[place]), cause)
        return values

    def are_empty(self, field_ids: Array) -> Array:
        flags: Array = self.spans[field_ids, 0] == self.spans[field_ids, 1]
        return flags

    def flag(self, kind: str, line: int, cause: str) -> None:
        """Keep a doubt about a line, if it is the first of its kind."""
        if kind not in self.doubts:
            self.doubts[kind] = self.error(line, cause)


def parse_block(block: bytes, dialect: Dialect, parse: Callable[[Lines], Parsed]) -> tuple[Parsed, Lines]:
    """Split a block and apply `parse`. Returns its result and the lines.

    `parse` makes one check at a time on all lines, so after an error the lines above it are parsed again, in order
    to report the earliest bad line.
    """
    try:
        lines = Lines(block, dialect)
        if dialect.delimited and lines.count.min(initial=0) < fields.COMMENT:
            delimiter = bytes(np.flatnonzero(dialect.byte_class == fields.DELIMITER).tolist())
            lines = Lines(block := join_quoted_lines(block, delimiter), dialect)
            lines.tally["joined blocks"] += 1
        lines.check_syntax()
        return parse(lines), lines
    except LineError as error:
        if error.start:
            parse_block(block[: error.start], dialect, parse)
        raise


def check_line_lengths(block: bytes, limit: int) -> None:
    if len(block) <= limit:
        return
    start = 0
    for line, end in enumerate(LINE_END.finditer(block)):
        if end.start() - start > limit:
            raise LineError(block, line, f"is longer than the limit of {format_size(limit)}")
        start = end.end()
