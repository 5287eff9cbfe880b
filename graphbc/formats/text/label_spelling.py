"""Converting labels from and to text: which count as whole numbers, and how names are quoted and escaped."""

import itertools
import re
from decimal import Decimal
from typing import cast

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.runtime.mpi.team import Team

GRAPHBC_SIGNATURE = "# graphbc edge list:"  # starts the edge lists that graphbc writes

# "1,000" may be a thousand, so it stays text.
_NUMBER = re.compile(r"(?!-0(\.0*)?$)-?(0|[1-9]\d{0,19})(\.\d{0,40}|,(?!000$)\d{1,40})?([eE][+-]?\d{1,3})?", re.ASCII)
_CODE_LIKE_EXPONENT = re.compile(r"\d+[eE]\d+")  # such as 1e3, which may be an identifier and not 1000
_QUOTED = re.compile(r'"([^"]|"")*"')
# The start of a cell that a spreadsheet would take for a formula.
FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x1f\x7f-\x9f\\]")


def unquote(field: str) -> str:
    """Remove the quotes that the field splitter leaves on a field with doubled quotes inside, and undouble those."""
    return field[1:-1].replace('""', '"') if _QUOTED.fullmatch(field) else field


def unguard(label: str) -> str:
    """Remove the apostrophe that keeps a label from being taken for a formula."""
    return label[1:] if label.startswith("'") and FORMULA.match(label[1:]) else label


def whole_number(name: str) -> int | None:
    """Return the integer that `name` spells: 7 for "7" and "7.0", but None for "007", "7.5" and "seven"."""
    if name.isascii() and name.isdecimal() and len(name) < 19 and name[0] != "0":  # the usual case, quickly
        return int(name)
    name = name.strip()
    if not _NUMBER.fullmatch(name):
        return None
    value = Decimal(name.replace(",", "."))
    return int(value) if -(2**63) <= value < 2**64 and value == int(value) else None


def parse_labels(names: list[str], team: Team | None = None) -> Array:
    """Return 64-bit integers if every name is a whole number, and otherwise the names unchanged.

    With a `team`, that is decided for the names of all its ranks together.
    """
    team = team or Team()
    numbers = list(itertools.takewhile(lambda number: number is not None, map(whole_number, names)))
    if team.allreduce_sum(len(numbers) < len(names))[0] or _may_merge_codes(names, cast(list[int], numbers), team):
        return as_text(names)
    integers = as_integers(cast(list[int], numbers), team)
    return as_text(names) if integers is None else integers


def _may_merge_codes(names: list[str], numbers: list[int], team: Team) -> bool:
    """Whether there are names like 1e3, and two different names spell one number."""
    if not team.allreduce_sum(any(map(_CODE_LIKE_EXPONENT.fullmatch, names)))[0]:
        return False
    # Only one spelling of a number is the plain one, so one of the two is among these.
    unusual = {name: number for name, number in zip(names, numbers, strict=True) if name != str(number)}
    spelling = {number: name for part in team.allgather(unusual) for name, number in part.items()}
    differs = any(spelling.get(number, name) != name for name, number in zip(names, numbers, strict=True))
    return bool(team.allreduce_sum(differs)[0])


def as_integers(numbers: list[int], team: Team | None = None) -> Array | None:
    """Return the numbers as int64, or else as uint64, or None if they fit neither, on any rank of the `team`."""
    low, high = min(numbers, default=0), max(numbers, default=0)
    too_wide, too_wide_unsigned = (team or Team()).allreduce_sum(
        low < -(2**63) or high >= 2**63, low < 0 or high >= 2**64
    )
    if not too_wide:
        return np.array(numbers, np.int64)
    return None if too_wide_unsigned else np.array(numbers, np.uint64)


def as_text(names: list[str]) -> Array:
    return np.array(names, object)


def escape(name: str) -> str:
    """Escape control characters, which would break a line or act on a terminal, and backslashes and the empty name."""
    return _NEEDS_ESCAPE.sub(lambda match: f"\\x{ord(match[0]):02x}", name) or "\\e"


def unescape(name: str) -> str:
    return "" if name == "\\e" else re.sub(r"\\x([0-9a-f]{2})", lambda match: chr(int(match[1], 16)), name)
