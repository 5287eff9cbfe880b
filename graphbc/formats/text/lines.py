"""A block of text, split into lines and fields, and the faults found in it."""

import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from graphbc.errors import GraphbcError, quote
from graphbc.formats.edges import first_bad_length, to_lengths
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.parse import fields, numerals
from graphbc.kernels.parse.fields import Dialect
from graphbc.runtime.units import format_size

Parsed = TypeVar("Parsed")

LINE_END = re.compile(rb"\r\n|\r|\n")


def dialect(delimiter: str = "", comments: bytes = b"#%", *, need_blank: bool = False) -> Dialect:
    """Fields parted by `delimiter`, or else by blanks. With `need_blank`, "# x" is a comment and "#x" is not."""
    kind, comment = np.zeros((2, 256), np.uint8)
    kind[list(b" \t\v\f\x1a")] = fields.BLANK
    kind[list(delimiter.encode())] = fields.DELIMITER
    kind[list(b"\r\n")] = fields.LINE_END
    kind[0] = fields.FORBIDDEN
    comment[list(comments)] = fields.BEFORE_BLANK if need_blank else fields.ALWAYS
    return Dialect(kind, comment, bool(delimiter))


def decode(raw: bytes) -> str:
    """For messages and headers, where a wrong guess does no harm."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def line_start(block: bytes, line: int) -> int:
    """The byte at which a line starts, counting lines from 0."""
    start = 0
    for _, end in zip(range(line), LINE_END.finditer(block), strict=False):
        start = end.end()
    return start


class LineError(Exception):
    """A fault in a block, which does not know its own place in the file."""

    def __init__(self, block: bytes, line: int, cause: str) -> None:
        self.line, self.cause, self.start = line, cause, line_start(block, line)
        self.text = decode(LINE_END.split(block[self.start : self.start + 400])[0])

    @property
    def complaint(self) -> str:
        return f"{quote(self.text)} {self.cause}"

    def placed(self, name: str, lines_before: int) -> GraphbcError:
        return GraphbcError(f"{name}, line {lines_before + self.line + 1}: {self.complaint}")


class Lines:
    def __init__(self, block: bytes, dialect: Dialect) -> None:
        self.block, self.text = block, np.frombuffer(block, np.uint8)
        room = len(block) + 1  # untouched pages cost nothing
        found = fields.Fields(np.empty((room, 2), np.int32), np.empty(room, np.int32), np.empty(room, np.int32))
        lines = fields.split(self.text, dialect, found)
        self.spans, self.first, self.count = found.spans, found.first[:lines], found.width[:lines]

    def __len__(self) -> int:
        return len(self.count)

    def field(self, index: int) -> str:
        start, stop = self.spans[index]
        return decode(self.block[start:stop])

    def row(self, line: int, most: int = 10_000) -> list[str]:
        return [self.field(self.first[line] + column) for column in range(min(self.count[line], most))]

    def line_of(self, field: int) -> int:
        return int(np.searchsorted(self.first, field, side="right")) - 1

    def fault(self, line: int, cause: str) -> LineError:
        return LineError(self.block, int(line), cause)

    def refuse(self, wrong: Array, cause: str, lines: Array | None = None) -> None:
        """Raise for the first line that is `wrong`: one of `lines`, or of all."""
        if wrong.any():
            first = int(np.argmax(wrong))
            raise self.fault(first if lines is None else lines[first], cause)

    def refuse_unsplittable(self) -> None:
        if self.count.min(initial=0) < fields.COMMENT:
            self.refuse(self.count == fields.BINARY, "holds a zero byte: the file is damaged, or is not text")
            self.refuse(self.count == fields.OPEN_QUOTE, "opens a quote and does not close it on the same line")

    def integers(self, picks: Array) -> tuple[Array, int]:
        """The picked fields as integers, and how many of them, from the first, are such."""
        values = np.empty(len(picks), np.int64)
        return values, numerals.read_integers(self.text, self.spans, picks, values)

    def vertices(self, picks: Array, count: int) -> Array:
        """The picked fields, which number `count` vertices from 1, as positions from 0."""
        values, good = self.integers(picks)
        outside = np.flatnonzero((values[:good] < 1) | (values[:good] > count))
        if (wrong := outside[0] if len(outside) else good) < len(picks):
            cause = f"has {quote(self.field(picks[wrong]))} where the size line allows vertices 1 to {count}"
            raise self.fault(self.line_of(picks[wrong]), cause)
        return values - 1

    def lengths(self, picks: Array, *, invert: bool, comma: bool = False) -> Array:
        weights = np.empty(len(picks))
        scratch = np.empty(numerals.SCRATCH_BYTES, np.uint8)
        numerals.read_decimals(self.text, self.spans, picks, comma, scratch, weights)
        lengths = to_lengths(weights, invert)
        if (wrong := first_bad_length(lengths)) is not None:
            weight = self.field(picks[wrong])
            remedy = "Mend the line, or read the file without weights"
            if re.fullmatch(r"\d[\d.,\s]*[,\s][\d.]+", weight):
                remedy = "Write all weights with one decimal mark, and do not group thousands"
            cause = f"has the weight {quote(weight)}, but a length must be a finite number above zero. {remedy}"
            raise self.fault(self.line_of(picks[wrong]), cause)
        return lengths


def parse_block(block: bytes, dialect: Dialect, parse: Callable[[Lines], Parsed]) -> tuple[Parsed, int]:
    """What `parse` makes of a block, and its number of lines. Of several faults, raises the earliest."""
    try:
        lines = Lines(block, dialect)
        lines.refuse_unsplittable()
        return parse(lines), len(lines)
    except LineError as error:
        if error.start:
            parse_block(block[: error.start], dialect, parse)
        raise


def refuse_long_line(block: bytes, limit: int) -> None:
    start = 0
    for line, end in enumerate(LINE_END.finditer(block) if len(block) > limit else ()):
        if end.start() - start > limit:
            raise LineError(block, line, f"is longer than the limit of {format_size(limit)}")
        start = end.end()
