"""Splitting a block of text into lines and fields. Every text format is read through this one loop."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel

# What a byte is. The order matters: a field of a delimited line runs through the first two.
ORDINARY, BLANK, DELIMITER, LINE_END, FORBIDDEN = range(5)
# Whether a byte opens a comment at the start of a line.
NEVER, BEFORE_BLANK, ALWAYS = range(3)
# In place of a line's number of fields.
COMMENT, OPEN_QUOTE, BINARY = -1, -2, -3

_QUOTE, _CR, _LF, _HASH, _BRACE = b'"\r\n#{'


class Dialect(NamedTuple):
    kind: Array  # per byte
    comment: Array  # per byte
    delimited: bool  # else runs of blanks part the fields


class Fields(NamedTuple):
    spans: Array  # per field, its first byte and its end
    first: Array  # per line, its first field
    width: Array  # per line, its fields up to the last that is not empty


@helper
def skip(text: Array, at: int, dialect: Dialect, low: int, high: int) -> int:
    """The first position from `at` whose byte is of a kind outside low..high."""
    while low <= dialect.kind[text[unsigned(at)]] <= high:
        at += 1
    return at


@helper
def skip_line(text: Array, at: int) -> int:
    while text[at] != _LF and text[at] != _CR:
        at += 1
    return at


@helper
def closing_quote(text: Array, at: int, dialect: Dialect) -> tuple[int, bool]:
    """Where the quote that opens at `at` closes, or the line ends, and whether doubled quotes lie between."""
    doubled = False
    at += 1
    while dialect.kind[text[at]] < LINE_END and (text[at] != _QUOTE or text[at + 1] == _QUOTE):
        doubled |= text[at] == _QUOTE
        at += 1 + (text[at] == _QUOTE)
    return at, doubled


@helper
def read_field(text: Array, at: int, dialect: Dialect) -> tuple[int, int, int]:
    """A field's span, and the position after it, which is -1 if its quote never closes.

    A field keeps its quotes if it holds doubled ones, or goes on after them.
    """
    start, closed, doubled = at, -1, False
    if text[at] == _QUOTE:
        closed, doubled = closing_quote(text, at, dialect)
        if text[closed] != _QUOTE:
            return start, closed, -1
        at = closed + 1
    stop = at = skip(text, at, dialect, ORDINARY, BLANK if dialect.delimited else ORDINARY)
    while stop > start and dialect.kind[text[stop - 1]] == BLANK:
        stop -= 1
    if stop == closed + 1 and closed > 0 and not doubled:
        return start + 1, closed, at
    return start, stop, at


@helper
def split_line(text: Array, at: int, dialect: Dialect, spans: Array, first: int) -> tuple[int, int]:
    """Record the fields of one line from `spans[first]` on. Returns where it stopped, and their number."""
    field = filled = 0
    while dialect.kind[text[at]] < LINE_END:
        trailing = field >= 2 and not dialect.delimited
        if trailing and text[at] == _HASH and dialect.kind[text[at + 1]] != ORDINARY:
            return at, filled
        if trailing and text[at] == _BRACE:  # NetworkX's dictionary of attributes
            start, stop = at, skip_line(text, at)
            at = stop
        else:
            start, stop, at = read_field(text, at, dialect)
        if at < 0:
            return stop, OPEN_QUOTE
        spans[first + field, 0], spans[first + field, 1] = start, stop
        field += 1
        if stop > start:
            filled = field
        at = skip(text, at + (dialect.kind[text[at]] == DELIMITER), dialect, BLANK, BLANK)
    return at, BINARY if dialect.kind[text[at]] == FORBIDDEN else filled


@kernel
def split(text: Array, dialect: Dialect, fields: Fields) -> int:
    """Split `text`, which ends with a line end. Returns the number of lines."""
    at = line = used = signed(0)
    while at < len(text):
        if text[at] == 0xEF and text[at + 1] == 0xBB and text[at + 2] == 0xBF:
            at += 3  # a byte-order mark, also where files were joined
        at = skip(text, at, dialect, BLANK, BLANK)
        mark, count = dialect.comment[text[at]], COMMENT
        if mark == NEVER or (mark == BEFORE_BLANK and text[at + 1] > 32):
            at, count = split_line(text, at, dialect, fields.spans, used)
        fields.first[line], fields.width[line] = used, count
        line, used = line + 1, used + max(count, 0)
        at = skip_line(text, at) + 1
        at += text[at - 1] == _CR and at < len(text) and text[at] == _LF
    return line
