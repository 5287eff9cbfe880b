"""Choosing the columns that hold the source, the target and the weight, from --columns or from the header row."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats.edges import ReadOptions

_NOUN = "(?:node|vertex|user|id|name|label|index|idx|no|edge)*"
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
    ("subject", "object"),
]
_NUMBERED_ENDPOINT_NAMES = [
    (f"{_STEM}+{first}", f"{_STEM}+{second}") for first, second in ("12", "ab", "01", "uv", "ij")
]
_PAIRED_PARTS = [
    *("12", "ab", "01", "uv", "ij", "xy"),
    ("head", "tail"),
    ("from", "to"),
    ("source", "target"),
    ("src", "dst"),
]
_COLUMN_WORDS = (
    "(?:source|src|target|tgt|dst|destination|sender|receiver|recipient|from|node|vertex|vertice|user|id|name|lab"
    "el|gene"
    "|protein|author|actor|person|character|interactor|item)s?(?:id|name|label)?"
)
_WEIGHT_NAMES = ["(?:edge)?weights?|w|wt", "(?:edge)?(?:length|len|distance|dist|cost)", "value|strength"]
_ROW_NUMBER_NAMES = "|id|edge|edgeid|index|idx|row|rowid|rownames|no|nr|unnamed0\\d*|level0"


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


def find_paired_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """The first two columns whose names make a pair, such as Symbol A and Symbol B, u and v, or head and tail."""
    names = list(map(_normalise, header))
    for first, second in itertools.combinations(range(len(names)), 2):
        for one, other in _PAIRED_PARTS:
            has_stem = len(names[first]) > len(one) or one in ("u", "i", "head")
            for pattern in (f"{one}$", f"^{one}") if len(one) > 1 else (f"{one}$",):
                if has_stem and names[first] != names[second] == re.sub(pattern, other, names[first]):
                    return first, second
    return None


def is_row_number_name(title: str) -> bool:
    return find([title], _ROW_NUMBER_NAMES) is not None


def is_id_name(title: str) -> bool:
    return title.casefold().endswith("id")


def is_weight_name(title: str) -> bool:
    return find([title], "|".join([*_WEIGHT_NAMES, "rating|score|count"])) is not None


def is_column_word(title: str) -> bool:
    """Whether it is a word that names columns of vertices far more often than it names a vertex."""
    return find([title], _COLUMN_WORDS) is not None


def given_columns(name: str, wanted: Sequence[str | int], header: Sequence[str], width: int) -> Columns:
    """Resolve the names and numbers in --columns. `name` is the file's, for messages."""
    chosen = [given_column(name, "columns", str(column), header, width) for column in wanted]
    if len(set(chosen)) < len(chosen):
        raise UsageError(f"{option('columns')} names one column twice")
    return Columns(*chosen)


def given_column(name: str, keyword: str, column: str, header: Sequence[str], width: int) -> int:
    if column.isdecimal():
        if len(column) < 9 and 1 <= int(column) <= width:
            return int(column) - 1
        raise GraphbcError(f"{name} has columns 1 to {width}, so {option(keyword)} cannot name {column}")
    for normalise in (str, str.casefold):
        matches = [index for index, title in enumerate(header) if normalise(title) == normalise(column)]
        if len(matches) > 1:
            raise GraphbcError(
                f"{name} has {len(matches)} columns called {quote(column)}. Give {option(keyword)} by number"
            )
        if matches:
            return matches[0]
    known = f"Its columns are {', '.join(map(quote, header[:20]))}" if header else "It has no header row: give numbers"
    raise GraphbcError(f"{name} has no column {quote(column)} for {option(keyword)}. {known}")


def weight_attribute(name: str, attributes: Sequence[str], options: ReadOptions) -> str | None:
    """The one of the edges' `attributes` that --weight names, or that has a weight's usual name.

    Without one it raises, unless --repeats makes each edge count 1.
    """
    if options.weight is None:
        found = [attributes[place] for pattern in _WEIGHT_NAMES if (place := find(attributes, pattern)) is not None]
        if found or options.repeats:
            return found[0] if found else None
        wanted, remedy = (
            "that is known as a weight",
            f"Name one with {option('weight')}" if attributes else f"Leave out {option('weighted', True)}",
        )
    else:
        for normalise in (str, str.casefold):
            for attribute in attributes:
                if normalise(attribute) == normalise(options.weight):
                    return attribute
        wanted, remedy = (
            quote(options.weight),
            f"Name one of those with {option('weight')}" if attributes else f"Leave out {option('weight')}",
        )
    known = f"They have {', '.join(map(quote, attributes[:20]))}" if attributes else "They have none at all"
    raise GraphbcError(f"{name}: the edges have no attribute {wanted}. {known}. {remedy}")


def default_weight(
    name: str, header: Sequence[str], width: int, ends: Columns, numeric: Sequence[int], may_be_none: bool
) -> int | None:
    """Return the column with a weight's usual name, or else the one after the endpoints.

    If the header has no such name, there must be exactly one column after the endpoints. Where rows may count 1
    each, a column that is not among the `numeric` ones, or has another name, is no weight.
    """
    for pattern in _WEIGHT_NAMES:
        if (column := find(header, pattern)) is not None and column not in ends:
            return column
    later = range(max(ends.source, ends.target) + 1, width)
    if may_be_none:
        return later.start if later.start in numeric and (not header or len(later) == 1) else None
    if not header or len(later) == 1:
        return later.start
    with_weight = f"{ends.source + 1},{ends.target + 1},NAME"
    choice = (
        f"Say which is: {option('weight', 'NAME')}, or {option('columns', with_weight)}"
        if width > 2
        else f"Leave out {option('weighted', True)}"
    )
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
