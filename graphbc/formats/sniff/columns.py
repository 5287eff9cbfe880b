"""Choosing the columns that hold the source, the target and the weight, from --columns or from the header row."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from graphbc.errors import GraphbcError, UsageError, quote

_NOUN = "(?:node|vertex|user|id|name|label|index|idx|no)*"
_STEM = (
    "(?:node|vertex|user|id|name|label|gene|protein|author|actor|person|character"
    "|interactor|word|item|col|column|v|var|x)"
)
_ENDPOINT_NAMES = [  # patterns of a source's and a target's name, in lower case and without punctuation
    (
        f"{_NOUN}(?:source|src|from|origin|start|sender){_NOUN}",
        f"{_NOUN}(?:target|tgt|trg|dst|dest|destination|to|end|sink|receiver|recipient){_NOUN}",
    ),
    ("ego|parent|citing|follower", "alter|child|cited|followee"),
]
_NUMBERED_ENDPOINT_NAMES = [
    (f"{_STEM}+{first}", f"{_STEM}+{second}") for first, second in ("12", "ab", "01", "uv", "ij")
]
_WEIGHT_NAMES = ["(?:edge)?weights?|w|wt", "(?:edge)?(?:length|len|distance|dist|cost)", "value|strength"]
_ROW_NUMBER_NAMES = "|id|edge|edgeid|index|idx|row|rowid|rownames|no|unnamed0"


class Columns(NamedTuple):
    """The indices of the columns to read, counted from 0."""

    source: int
    target: int
    weight: int | None = None


def _normalise(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def find(header: Sequence[str], pattern: str) -> int | None:
    """Return the first column whose name matches `pattern`, ignoring case and punctuation."""
    return next((column for column, name in enumerate(header) if re.fullmatch(pattern, _normalise(name))), None)


def find_endpoint_columns(header: Sequence[str], *, numbered: bool = True) -> tuple[int, int] | None:
    """Find the source and target columns by their usual names. `numbered` also accepts pairs like node1, node2."""
    for patterns in _ENDPOINT_NAMES + (_NUMBERED_ENDPOINT_NAMES if numbered else []):
        source, target = (find(header, pattern) for pattern in patterns)
        if source is not None and target is not None:
            return source, target
    return None


def given_columns(name: str, wanted: Sequence[str | int], header: Sequence[str], width: int) -> Columns:
    """Resolve the names and numbers in --columns. `name` is the file's, for messages."""
    chosen = [_given_column(name, str(column), header, width) for column in wanted]
    if len(set(chosen)) < len(chosen):
        raise UsageError("--columns names one column twice")
    return Columns(*chosen)


def _given_column(name: str, column: str, header: Sequence[str], width: int) -> int:
    if column.isdecimal():
        if len(column) < 9 and 1 <= int(column) <= width:
            return int(column) - 1
        raise GraphbcError(f"{name} has columns 1 to {width}, so --columns cannot name {column}")
    for normalise in (str, str.casefold):
        matches = [index for index, title in enumerate(header) if normalise(title) == normalise(column)]
        if len(matches) > 1:
            raise GraphbcError(f"{name} has {len(matches)} columns called {quote(column)}. Give --columns by number")
        if matches:
            return matches[0]
    known = f"Its columns are {', '.join(map(quote, header[:20]))}" if header else "It has no header row: give numbers"
    raise GraphbcError(f"{name} has no column {quote(column)} for --columns. {known}")


def default_endpoints(header: Sequence[str], width: int, *, numbered_rows: bool) -> Columns:
    """Return the columns named as source and target, or else the first two after any column of row numbers."""
    if ends := find_endpoint_columns(header):
        return Columns(*ends)
    if width > 2 and (numbered_rows or find(header[:1], _ROW_NUMBER_NAMES) is not None):
        return Columns(1, 2)
    return Columns(0, 1)


def default_weight(name: str, header: Sequence[str], width: int, ends: Columns) -> int:
    """Return the column with a weight's usual name, or else the one after the endpoints.

    Raises if the header has no such name, and not exactly one column after the endpoints.
    """
    for pattern in _WEIGHT_NAMES:
        if (column := find(header, pattern)) is not None and column not in ends:
            return column
    later = range(max(ends.source, ends.target) + 1, width)
    if not header or len(later) == 1:
        return later.start
    choice = f"Say which is: --columns {ends.source + 1},{ends.target + 1},NAME" if later else "Leave out --weighted"
    raise GraphbcError(
        f"{name}: none of the columns {', '.join(map(quote, header[:20]))} is known as a weight. {choice}"
    )


def describe(chosen: Columns, header: Sequence[str], width: int) -> str:
    """Say which columns are used for what, and which are unused, for the load report."""

    def title(column: int) -> str:
        return quote(header[column]) if column < len(header) and header[column] else str(column + 1)

    used = ", ".join(f"{role} {title(column)}" for role, column in chosen._asdict().items() if column is not None)
    unused = [title(column) for column in range(min(width, 12)) if column not in chosen]
    if not unused:
        return used
    if width > 12:
        unused.append("...")
    return f"{used}; unused: {', '.join(unused)}"
