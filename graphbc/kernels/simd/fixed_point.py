"""Sums that do not depend on the order of their terms.

A sum is two 64-bit words: its whole part, and its fraction in units of 2^-62. Integer addition is
associative, so threads and ranks can add their parts in any order and get the same bits.
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, signed
from graphbc.kernels.compile.jit import helper

_FRACTION_BITS = 62
_ONE = 1 << _FRACTION_BITS
_HALF_BITS = _FRACTION_BITS // 2


@helper
def add_to(sums: Array, index: int, term: float) -> None:
    """Add a `term` that is not negative. The whole part wraps like an unsigned number."""
    whole = signed(term)
    fraction = sums[index, 1] + signed((term - whole) * _ONE)
    sums[index, 0] += whole + (fraction >> _FRACTION_BITS)
    sums[index, 1] = fraction & (_ONE - 1)


@helper
def move(part: Array, sums: Array, index: int) -> None:
    """Add one sum of `part` to that of `sums`, and leave zero."""
    fraction = sums[index, 1] + part[index, 1]
    sums[index, 0] += part[index, 0] + (fraction >> _FRACTION_BITS)
    sums[index, 1] = fraction & (_ONE - 1)
    part[index, 0] = part[index, 1] = 0


def zeros(count: int) -> Array:
    return np.zeros((count, 2), np.int64)


def plus(sums: Array, more: Array) -> Array:
    total: Array = sums + more
    total[:, 0] += total[:, 1] >> _FRACTION_BITS
    total[:, 1] &= _ONE - 1
    return total


def scattered(sums: Array, places: Array, count: int) -> Array:
    """`count` sums, of which those at the distinct `places` are given and the rest are zero."""
    result = zeros(count)
    result.view("V16")[places, 0] = np.ascontiguousarray(sums).view("V16")[:, 0]  # far faster than by rows
    return result


def widen(sums: Array) -> Array:
    """Three words a sum, which NumPy and MPI can add up to 2^32 times without carrying."""
    return np.column_stack([sums[:, 0], sums[:, 1] >> _HALF_BITS, sums[:, 1] & ((1 << _HALF_BITS) - 1)])


def narrow(wide: Array) -> Array:
    """Undo `widen`, and propagate the carries."""
    half = (1 << _HALF_BITS) - 1
    middle = wide[:, 1] + (wide[:, 2] >> _HALF_BITS)
    fraction = (middle & half) << _HALF_BITS | wide[:, 2] & half
    return np.column_stack([wide[:, 0] + (middle >> _HALF_BITS), fraction])


def to_floats(sums: Array) -> Array:
    values: Array = sums[:, 0].view(np.uint64) + sums[:, 1] / _ONE
    return values
