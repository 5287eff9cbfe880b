"""How labels are spelled: which are whole numbers, and how text is quoted and escaped."""

import re
from decimal import Decimal

import numpy as np

from graphbc.kernels.common.arrays import Array

OWN_MARK = "# graphbc edge list:"

# "1,000" may be a thousand, so it stays text.
_NUMBER = re.compile(r"(?!-0(\.0*)?$)-?(0|[1-9]\d{0,19})(\.\d{0,40}|,(?!000$)\d{1,40})?([eE][+-]?\d{1,3})?", re.ASCII)
_MAY_BE_A_CODE = re.compile(r"\d+[eE]\d+")
_QUOTED = re.compile(r'"([^"]|"")*"')
_NEEDS_ESCAPE = re.compile(r"[\x00-\x1f\x7f-\x9f\\]")


def unquote(field: str) -> str:
    """The splitter leaves the quotes on a field that holds doubled ones."""
    return field[1:-1].replace('""', '"') if _QUOTED.fullmatch(field) else field


def whole_number(name: str) -> int | None:
    """7 for "7" and "7.0", and None for "007", "7.5" and "seven"."""
    name = name.strip()
    if not _NUMBER.fullmatch(name):
        return None
    value = Decimal(name.replace(",", "."))
    return int(value) if -(2**63) <= value < 2**64 and value == int(value) else None


def interpret(names: list[str]) -> Array:
    """64-bit integers if every name is a whole number, else the names as they are."""
    numbers = []
    for name in names:
        if (number := whole_number(name)) is None:
            return as_text(names)
        numbers.append(number)
    may_merge_codes = any(map(_MAY_BE_A_CODE.fullmatch, names)) and len(set(numbers)) < len(set(names))
    integers = None if may_merge_codes else as_integers(numbers)
    return as_text(names) if integers is None else integers


def as_integers(numbers: list[int]) -> Array | None:
    low, high = min(numbers, default=0), max(numbers, default=0)
    if low >= -(2**63) and high < 2**63:
        return np.array(numbers, np.int64)
    return np.array(numbers, np.uint64) if low >= 0 and high < 2**64 else None


def as_text(names: list[str]) -> Array:
    return np.array(names, object)


def escape(name: str) -> str:
    """Spell out what cannot stand in a line of an edge list, or would act on a terminal."""
    return _NEEDS_ESCAPE.sub(lambda match: f"\\x{ord(match[0]):02x}", name) or "\\e"


def unescape(name: str) -> str:
    return "" if name == "\\e" else re.sub(r"\\x([0-9a-f]{2})", lambda match: chr(int(match[1], 16)), name)
