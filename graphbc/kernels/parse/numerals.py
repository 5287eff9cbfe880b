"""Parsing integers and correctly rounded doubles from fields of text."""

from typing import Any

import numpy as np
from llvmlite import ir

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.compile.llvm import ANY, DOUBLE, IrArray, call, instruction

SCRATCH_BYTES = 800  # holds more digits than can affect how a double rounds

_ZERO, _MINUS, _PLUS, _E, _D = b"0-+ed"
_LOWER_CASE = 32
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all exact


@instruction(DOUBLE, ANY)
def _strtod(builder: Any, text: IrArray) -> Any:
    return call(builder, "strtod", ir.DoubleType(), text.data, ir.IntType(8).as_pointer()(None))


@helper
def digit(text: Array, at: int) -> int:
    """Return the value of the digit at `at`, or 10 or more for any other byte."""
    return int((signed(text[unsigned(at)]) - _ZERO) & 0xFF)


@kernel
def read_integers(text: Array, spans: Array, field_ids: Array, values: Array) -> int:
    """Read the given fields, stopping at the first that is not a 64-bit integer as Python would print it.

    Returns how many were read.
    """
    for index in range(len(field_ids)):
        start, stop = signed(spans[field_ids[index], 0]), signed(spans[field_ids[index], 1])
        negative = text[start] == _MINUS
        start += negative
        value, max_digit = 0, 0
        for at in range(start, stop):
            value = signed(10 * value + digit(text, at))
            max_digit = max(max_digit, digit(text, at))
        leading_zero = text[start] == _ZERO and (negative or stop - start > 1)
        if max_digit > 9 or leading_zero or value < 0 or not 0 < stop - start < 20:
            return index
        values[index] = -value if negative else value
    return len(field_ids)


@helper
def read_exponent(text: Array, at: int, stop: int) -> tuple[int, bool]:
    """Parse at..stop as an exponent such as "e-5" or Fortran's "D+00". Returns its value, and whether it is valid."""
    if at == stop:
        return 0, True
    if text[at] | _LOWER_CASE != _E and text[at] | _LOWER_CASE != _D:
        return 0, False
    negative = text[at + 1] == _MINUS
    at += 1 + (negative or text[at + 1] == _PLUS)
    value, valid = 0, at < stop
    for position in range(at, stop):
        value = min(10 * value + digit(text, position), 10**6)
        valid = valid and digit(text, position) < 10
    return -value if negative else value, valid


@helper
def write_integer(value: int, text: Array, at: int) -> int:
    """Write `value`, which is above -2^63, at `at`. Returns the position after it."""
    text[at] = _MINUS
    at += value < 0
    rest, end = abs(value), at + 1
    while rest >= 10:
        rest //= 10
        end += 1
    rest = abs(value)
    for position in range(end - 1, at - 1, -1):
        text[position] = _ZERO + rest % 10
        rest //= 10
    return end


@helper
def read_decimal(text: Array, at: int, stop: int, mark: int, scratch: Array) -> float:
    """Return the double nearest to the decimal number in at..stop, or NaN for any other text.

    Short numbers are computed directly. For the others, the significant digits go to C's strtod through `scratch`.
    """
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    mantissa = significant = scale = digits = after_point = 0
    while at < stop:
        if digit(text, at) < 10:
            digits += 1
            scale -= after_point
            if significant == SCRATCH_BYTES - 16:
                scale += 1
            elif significant or text[at] != _ZERO:
                scratch[significant] = text[at]
                mantissa = 10 * mantissa + digit(text, at)
                significant += 1
        elif not after_point and text[at] == mark:
            after_point = 1
        else:
            break
        at += 1
    exponent, valid = read_exponent(text, at, stop)
    exponent += scale
    if not (valid and digits):
        return np.nan
    if significant <= 15 and abs(exponent) < len(_POWERS_OF_TEN):  # both operands are exact, so it rounds correctly
        power = float(_POWERS_OF_TEN[abs(exponent)])
        return sign * (mantissa * power if exponent >= 0 else mantissa / power)
    scratch[significant] = _E  # written without a decimal point, which strtod would read by the locale
    scratch[write_integer(exponent, scratch, significant + 1)] = 0
    return sign * float(_strtod(scratch))


@kernel
def read_decimals(text: Array, spans: Array, field_ids: Array, mark: int, scratch: Array, values: Array) -> None:
    """Read the given fields as doubles, with NaN for any that is not a number. `mark` is the decimal one."""
    for index in range(len(field_ids)):
        start, stop = signed(spans[field_ids[index], 0]), signed(spans[field_ids[index], 1])
        values[index] = read_decimal(text, start, stop, mark, scratch)
