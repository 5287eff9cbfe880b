"""What a header row looks like, and which columns hold the source, the target and the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from graphbc.errors import GraphbcError, UsageError, quote

_NOUN = "(?:node|vertex|user|id|name|label|index|idx|no)*"
_STEM = (
    "(?:node|vertex|user|id|name|label|gene|protein|author|actor|person|character"
    "|interactor|word|item|col|column|v|var|x)"
)
_ENDS = [  # patterns of a source's and a target's name, in lower case and without punctuation
    (
        f"{_NOUN}(?:source|src|from|origin|start|sender){_NOUN}",
        f"{_NOUN}(?:target|tgt|trg|dst|dest|destination|to|end|sink|receiver|recipient){_NOUN}",
    ),
    ("ego|parent|citing|follower", "alter|child|cited|followee"),
]
_NUMBERED_ENDS = [(f"{_STEM}+{first}", f"{_STEM}+{second}") for first, second in ("12", "ab", "01", "uv", "ij")]
_WEIGHTS = ["(?:edge)?weights?|w|wt", "(?:edge)?(?:length|len|distance|dist|cost)", "value|strength"]
_ROW_NUMBER = "|id|edge|edgeid|index|idx|row|rowid|rownames|no|unnamed0"


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None = None


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def find(header: Sequence[str], pattern: str) -> int | None:
    return next((column for column, name in enumerate(header) if re.fullmatch(pattern, plain(name))), None)


def named_ends(header: Sequence[str], *, numbered: bool = True) -> tuple[int, int] | None:
    """The source and target by their usual names. `numbered` admits such pairs as node1 and node2."""
    for patterns in _ENDS + (_NUMBERED_ENDS if numbered else []):
        source, target = (find(header, pattern) for pattern in patterns)
        if source is not None and target is not None:
            return source, target
    return None


def given_columns(name: str, wanted: Sequence[str | int], header: Sequence[str], width: int) -> Columns:
    chosen = [_given_column(name, str(column), header, width) for column in wanted]
    if len(set(chosen)) < len(chosen):
        raise UsageError("--columns names one column twice")
    return Columns(*chosen)


def _given_column(name: str, column: str, header: Sequence[str], width: int) -> int:
    if column.isdecimal():
        if len(column) < 9 and 1 <= int(column) <= width:
            return int(column) - 1
        raise GraphbcError(f"{name} has columns 1 to {width}, so --columns cannot name {column}")
    for spelling in (str, str.casefold):
        matches = [place for place, title in enumerate(header) if spelling(title) == spelling(column)]
        if len(matches) > 1:
            raise GraphbcError(f"{name} has {len(matches)} columns called {quote(column)}. Give --columns by number")
        if matches:
            return matches[0]
    known = f"Its columns are {', '.join(map(quote, header[:20]))}" if header else "It has no header row: give numbers"
    raise GraphbcError(f"{name} has no column {quote(column)} for --columns. {known}")


def usual_ends(header: Sequence[str], width: int, *, numbered_rows: bool) -> Columns:
    if ends := named_ends(header):
        return Columns(*ends)
    skip = width > 2 and (numbered_rows or find(header[:1], _ROW_NUMBER) is not None)
    return Columns(int(skip), skip + 1)


def usual_weight(name: str, header: Sequence[str], width: int, ends: Columns) -> int:
    for pattern in _WEIGHTS:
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
    def title(column: int) -> str:
        return quote(header[column]) if column < len(header) and header[column] else str(column + 1)

    used = ", ".join(f"{role} {title(column)}" for role, column in chosen._asdict().items() if column is not None)
    unused = [title(column) for column in range(min(width, 12)) if column not in chosen]
    return f"{used}; unused: {', '.join(unused)}{', ...' * (width > 12)}" if unused else used
