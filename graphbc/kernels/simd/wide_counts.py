"""Arithmetic on rows of path counts and their reciprocals: plain doubles, or wide numbers.

A wide number spends its 64 bits differently: none on a sign, 18 on the exponent and 46 on the
fraction. It reaches 10^39000 and still rounds at 10^-14, and it is stored and sent like any double.
"""

from typing import Any

from llvmlite import ir

from graphbc.kernels.brandes.dependency import LARGEST_COUNT
from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.compile.llvm import instruction
from graphbc.kernels.simd.lanes import ROW, VECTOR, Row, splat, where

_FRACTION, _DOUBLE_FRACTION = 46, 52
_BIAS, _DOUBLE_BIAS = 1 << 17, 1023
_LARGEST_EXPONENT = float(_BIAS - 1024)
_WORDS = ir.VectorType(ir.IntType(64), LANES)


def _each(value: int) -> Any:
    return _WORDS([value] * LANES)


@instruction(ROW, ROW)
def _exponent(builder: Any, wide: Any) -> Any:
    biased = builder.lshr(builder.bitcast(wide, _WORDS), _each(_FRACTION))
    return builder.sitofp(builder.sub(biased, _each(_BIAS)), VECTOR)


@instruction(ROW, ROW, ROW)
def _scaled_down(builder: Any, wide: Any, exponent: Any) -> Any:
    """The double `wide` / 2^`exponent`, which must not overflow. Far too small a value gives zero."""
    shift = builder.sub(_each(_DOUBLE_BIAS - _BIAS), builder.fptosi(exponent, _WORDS))
    bits = builder.bitcast(wide, _WORDS)
    biased = builder.add(builder.lshr(bits, _each(_FRACTION)), shift)
    rebiased = builder.shl(builder.add(bits, builder.shl(shift, _each(_FRACTION))), _each(_DOUBLE_FRACTION - _FRACTION))
    return builder.bitcast(builder.select(builder.icmp_signed(">", biased, _each(0)), rebiased, _each(0)), VECTOR)


@instruction(ROW, ROW, ROW)
def _scaled_up(builder: Any, double: Any, exponent: Any) -> Any:
    """The wide number nearest to `double` × 2^`exponent`."""
    dropped, bits = _DOUBLE_FRACTION - _FRACTION, builder.bitcast(double, _WORDS)
    to_even = builder.add(builder.and_(builder.lshr(bits, _each(dropped)), _each(1)), _each((1 << dropped - 1) - 1))
    shift = builder.add(builder.fptosi(exponent, _WORDS), _each(_BIAS - _DOUBLE_BIAS))
    wide = builder.add(builder.lshr(builder.add(bits, to_even), _each(dropped)), builder.shl(shift, _each(_FRACTION)))
    return builder.bitcast(builder.select(builder.icmp_unsigned("!=", bits, _each(0)), wide, _each(0)), VECTOR)


@helper
def as_count(value: Row, wide: bool) -> Row:
    return _scaled_up(value, splat(0.0)) if wide else value


@helper
def add(a: Row, b: Row, wide: bool) -> Row:
    if not wide:
        return a + b
    top = where(_exponent(a) < _exponent(b), _exponent(b), _exponent(a))
    return _scaled_up(_scaled_down(a, top) + _scaled_down(b, top), top)


@helper
def product(count: Row, share: Row, wide: bool) -> Row:
    """A plain double, such as a dependency."""
    if not wide:
        return count * share
    return _scaled_down(count, _exponent(count)) * _scaled_down(share, splat(0.0) - _exponent(count))


@helper
def quotient(value: Row, count: Row, wide: bool) -> Row:
    """A plain double, divided by a count."""
    if not wide:
        return value / count
    return _scaled_up(value / _scaled_down(count, _exponent(count)), splat(0.0) - _exponent(count))


@helper
def too_large(count: Row, wide: bool) -> int:
    """The lanes that are about to overflow."""
    return int(splat(_LARGEST_EXPONENT) < _exponent(count) if wide else splat(LARGEST_COUNT) < count)
