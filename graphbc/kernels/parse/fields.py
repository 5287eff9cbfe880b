"""Splitting a block of text into lines and fields. Every text format is read through this one loop."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel

# Classes of bytes. The order matters: `skip` takes a range of them, and a delimited field may hold the first two.
ORDINARY, BLANK, DELIMITER, LINE_END, FORBIDDEN = range(5)
# Whether a byte opens a comment at the start of a line.
NEVER, BEFORE_BLANK, ALWAYS = range(3)
# Codes that stand in `Fields.width` for a comment, a line with an unclosed quote, and a line with a zero byte.
COMMENT, OPEN_QUOTE, BINARY = -1, -2, -3

_QUOTE, _CR, _LF, _HASH, _BRACE = b'"\r\n#{'


class Dialect(NamedTuple):
    """The rules for splitting lines, as lookup tables with an entry for each byte value."""

    byte_class: Array  # ORDINARY, BLANK, and so on
    comment_rule: Array  # NEVER, BEFORE_BLANK or ALWAYS
    delimited: bool  # if not, runs of blanks separate the fields


class Fields(NamedTuple):
    """The output arrays of `split`."""

    spans: Array  # per field, the offsets of its start and its end
    first: Array  # per line, the index of its first field
    width: Array  # per line, its number of fields, not counting empty ones at the end


@helper
def skip(text: Array, at: int, dialect: Dialect, low: int, high: int) -> int:
    """Return the first position from `at` on whose byte has a class outside `low` to `high` inclusive."""
    while low <= dialect.byte_class[text[unsigned(at)]] <= high:
        at += 1
    return at


@helper
def skip_line(text: Array, at: int) -> int:
    while text[at] != _LF and text[at] != _CR:
        at += 1
    return at


@helper
def closing_quote(text: Array, at: int, dialect: Dialect) -> tuple[int, bool]:
    """Find the quote that closes the one at `at`, or else the line's end, and whether doubled quotes lie between."""
    doubled = False
    at += 1
    while dialect.byte_class[text[at]] < LINE_END and (text[at] != _QUOTE or text[at + 1] == _QUOTE):
        doubled |= text[at] == _QUOTE
        at += 1 + (text[at] == _QUOTE)
    return at, doubled


@helper
def read_field(text: Array, at: int, dialect: Dialect) -> tuple[int, int, int]:
    """Return a field's start and end, and the position after it, which is -1 if its quote never closes.

    The span includes the quotes only if the field has doubled quotes inside, or more text after the closing one.
    """
    start, closed, doubled = at, -1, False
    if text[at] == _QUOTE:
        closed, doubled = closing_quote(text, at, dialect)
        if text[closed] != _QUOTE:
            return start, closed, -1
        at = closed + 1
    stop = at = skip(text, at, dialect, ORDINARY, BLANK if dialect.delimited else ORDINARY)
    while stop > start and dialect.byte_class[text[stop - 1]] == BLANK:
        stop -= 1
    if stop == closed + 1 and closed > 0 and not doubled:
        return start + 1, closed, at
    return start, stop, at


@helper
def split_line(text: Array, at: int, dialect: Dialect, spans: Array, first: int) -> tuple[int, int]:
    """Record the fields of one line from `spans[first]` on. Returns the position reached and the line's width."""
    field = width = 0
    while dialect.byte_class[text[at]] < LINE_END:
        trailing = field >= 2 and not dialect.delimited
        if trailing and text[at] == _HASH and dialect.byte_class[text[at + 1]] != ORDINARY:
            return at, width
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
            width = field
        at = skip(text, at + (dialect.byte_class[text[at]] == DELIMITER), dialect, BLANK, BLANK)
    return at, BINARY if dialect.byte_class[text[at]] == FORBIDDEN else width


@kernel
def split(text: Array, dialect: Dialect, fields: Fields) -> int:
    """Split `text`, which ends with a line end. Returns the number of lines."""
    at = line = used = signed(0)
    while at < len(text):
        if text[at] == 0xEF and text[at + 1] == 0xBB and text[at + 2] == 0xBF:
            at += 3  # skip a byte-order mark, on any line, because files may have been concatenated
        at = skip(text, at, dialect, BLANK, BLANK)
        rule, count = dialect.comment_rule[text[at]], COMMENT
        if rule == NEVER or (rule == BEFORE_BLANK and text[at + 1] > 32):
            at, count = split_line(text, at, dialect, fields.spans, used)
        fields.first[line], fields.width[line] = used, count
        line, used = line + 1, used + max(count, 0)
        at = skip_line(text, at) + 1
        at += text[at - 1] == _CR and at < len(text) and text[at] == _LF
    return line
