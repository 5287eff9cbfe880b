"""Reading numbers from fields of text."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.compile.llvm import ARRAY, Memory, call, instruction

SCRATCH_BYTES = 800  # more digits than can decide how a double rounds

_ZERO, _MINUS, _PLUS, _POINT, _COMMA, _E = b"0-+.,e"
_LOWER_CASE = 32
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all exact


@instruction(types.float64, ARRAY)
def _strtod(builder: Any, text: Memory) -> Any:
    return call(builder, "strtod", ir.DoubleType(), text.data, ir.IntType(8).as_pointer()(None))


@helper
def digit(text: Array, at: int) -> int:
    """The digit's value, or 10 and up for any other byte."""
    return int((signed(text[unsigned(at)]) - _ZERO) & 0xFF)


@kernel
def read_integers(text: Array, spans: Array, picks: Array, values: Array) -> int:
    """Read the picked fields up to the first that is not a 64-bit integer as Python would write it.

    Returns how many were read.
    """
    for index in range(len(picks)):
        start, stop = signed(spans[picks[index], 0]), signed(spans[picks[index], 1])
        negative = text[start] == _MINUS
        start += negative
        value, worst = 0, 0
        for at in range(start, stop):
            value, worst = 10 * value + digit(text, at), max(worst, digit(text, at))
        padded = text[start] == _ZERO and (negative or stop - start > 1)
        if worst > 9 or padded or value < 0 or not 0 < stop - start < 20:
            return index
        values[index] = -value if negative else value
    return len(picks)


@helper
def read_exponent(text: Array, at: int, stop: int) -> tuple[int, bool]:
    """The exponent that fills at..stop, and whether it is one. No text at all is the exponent 0."""
    if at == stop:
        return 0, True
    if text[at] | _LOWER_CASE != _E:
        return 0, False
    negative = text[at + 1] == _MINUS
    at += 1 + (negative or text[at + 1] == _PLUS)
    value, valid = 0, at < stop
    for position in range(at, stop):
        value, valid = min(10 * value + digit(text, position), 10**6), valid and digit(text, position) < 10
    return -value if negative else value, valid


@helper
def write_integer(value: int, text: Array, at: int) -> int:
    """Write `value`, which is above -2^63, at `at`. Returns the position after it."""
    text[at] = _MINUS
    at += value < 0
    rest, end = abs(value), at + 1
    while rest >= 10:
        rest, end = rest // 10, end + 1
    rest = abs(value)
    for position in range(end - 1, at - 1, -1):
        text[position], rest = _ZERO + rest % 10, rest // 10
    return end


@helper
def read_decimal(text: Array, at: int, stop: int, comma: bool, scratch: Array) -> float:
    """The nearest double to a decimal number, or NaN for any other text."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    mantissa = kept = shift = digits = points = 0
    while at < stop:
        if digit(text, at) < 10:
            digits, shift = digits + 1, shift - points
            if kept == SCRATCH_BYTES - 16:
                shift += 1
            elif kept or text[at] != _ZERO:
                scratch[kept], mantissa, kept = text[at], 10 * mantissa + digit(text, at), kept + 1
        elif not points and (text[at] == _POINT or (comma and text[at] == _COMMA)):
            points = 1
        else:
            break
        at += 1
    exponent, valid = read_exponent(text, at, stop)
    exponent += shift
    if not (valid and digits):
        return np.nan
    if kept <= 15 and abs(exponent) < len(_POWERS_OF_TEN):  # one operation on exact numbers rounds right
        power = float(_POWERS_OF_TEN[abs(exponent)])
        return sign * (mantissa * power if exponent >= 0 else mantissa / power)
    scratch[kept] = _E  # with no decimal point, the locale has no say
    scratch[write_integer(exponent, scratch, kept + 1)] = 0
    return sign * float(_strtod(scratch))


@kernel
def read_decimals(text: Array, spans: Array, picks: Array, comma: bool, scratch: Array, values: Array) -> None:
    """Read the picked fields, with NaN for those that are no number. `comma` allows a decimal comma."""
    for index in range(len(picks)):
        start, stop = signed(spans[picks[index], 0]), signed(spans[picks[index], 1])
        values[index] = read_decimal(text, start, stop, comma, scratch)
