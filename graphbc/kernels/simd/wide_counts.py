"""Wide numbers, for the path counts that a double cannot hold and for their reciprocals, as LLVM code on rows.

A wide number spends its 64 bits differently: none on a sign, 18 on the exponent and 46 on the fraction. It reaches
10^39000 and still rounds at 10^-14. An array of them has the type `WIDE`, and they compare like unsigned integers.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from graphbc.kernels.common.arrays import LANES

WIDE = np.int64

_FRACTION, _DOUBLE_FRACTION = 46, 52
_DROPPED = _DOUBLE_FRACTION - _FRACTION
_BIAS, _DOUBLE_BIAS = 1 << 17, 1023
WORDS, _DOUBLES = ir.VectorType(ir.IntType(64), LANES), ir.VectorType(ir.DoubleType(), LANES)

_SHARE_SHIFT = 128  # shares are kept this many powers of 2 too small, which leaves their top bit free for `open_lanes`

DIGITS = 39_000  # that a count may safely have
LARGEST = float((2 * _BIAS - 1024) << _FRACTION)  # the bits of the count past which one more step might overflow


def _each(value: int) -> Any:
    return WORDS([value] * LANES)


def _exponent(builder: Any, wide: Any) -> Any:
    return builder.sub(builder.lshr(wide, _each(_FRACTION)), _each(_BIAS))


def _scaled_down(builder: Any, wide: Any, exponent: Any) -> Any:
    """The double `wide` / 2^`exponent`. What lies outside a double's range gives zero."""
    biased = builder.add(builder.sub(_exponent(builder, wide), exponent), _each(_DOUBLE_BIAS))
    fraction = builder.shl(builder.and_(wide, _each((1 << _FRACTION) - 1)), _each(_DROPPED))
    in_range = builder.icmp_unsigned("<", builder.sub(biased, _each(1)), _each(2 * _DOUBLE_BIAS))
    is_kept = builder.and_(in_range, builder.icmp_unsigned("!=", wide, _each(0)))
    bits = builder.or_(builder.shl(biased, _each(_DOUBLE_FRACTION)), fraction)
    return builder.bitcast(builder.select(is_kept, bits, _each(0)), _DOUBLES)


def _scaled_up(builder: Any, double: Any, exponent: Any) -> Any:
    """The wide number nearest to `double` × 2^`exponent`."""
    bits = builder.bitcast(double, WORDS)
    to_even = builder.add(builder.and_(builder.lshr(bits, _each(_DROPPED)), _each(1)), _each((1 << _DROPPED - 1) - 1))
    shift = builder.shl(builder.add(exponent, _each(_BIAS - _DOUBLE_BIAS)), _each(_FRACTION))
    wide = builder.add(builder.lshr(builder.add(bits, to_even), _each(_DROPPED)), shift)
    return builder.select(builder.icmp_unsigned("!=", bits, _each(0)), wide, _each(0))


def from_doubles(builder: Any, doubles: Any) -> Any:
    return _scaled_up(builder, doubles, _each(0))


def add(builder: Any, a: Any, b: Any) -> Any:
    top = _exponent(builder, builder.select(builder.icmp_unsigned("<", a, b), b, a))
    return _scaled_up(builder, builder.fadd(_scaled_down(builder, a, top), _scaled_down(builder, b, top)), top)


def times(builder: Any, wide: Any, doubles: Any) -> Any:
    exponent = _exponent(builder, wide)
    return _scaled_up(builder, builder.fmul(_scaled_down(builder, wide, exponent), doubles), exponent)


def product(builder: Any, count: Any, share: Any) -> Any:
    """Wide path counts times wide shares, as doubles."""
    exponent = _exponent(builder, count)
    share = _scaled_down(builder, share, builder.sub(_each(-_SHARE_SHIFT), exponent))
    return builder.fmul(_scaled_down(builder, count, exponent), share)


def quotient(builder: Any, doubles: Any, count: Any) -> Any:
    exponent = _exponent(builder, count)
    share = builder.fdiv(doubles, _scaled_down(builder, count, exponent))
    return _scaled_up(builder, share, builder.sub(_each(-_SHARE_SHIFT), exponent))
