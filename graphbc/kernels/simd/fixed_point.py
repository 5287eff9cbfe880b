"""Sums that do not depend on the order of their terms.

A sum is two 64-bit words: its whole part, and its fraction in units of 2^-62. Integer addition is
associative, so threads and ranks can add their parts in any order and get the same bits.
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, signed
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

FRACTION_BITS = 62
_ONE = 1 << FRACTION_BITS
_HALF_BITS = FRACTION_BITS // 2
_HALF_MASK = (1 << _HALF_BITS) - 1


@helper
def add_to(sums: Array, index: int, term: float) -> None:
    """Add a `term` that is not negative. The whole part wraps like an unsigned number."""
    whole = signed(term)
    fraction = sums[index, 1] + signed((term - whole) * _ONE)
    sums[index, 0] += whole + (fraction >> FRACTION_BITS)
    sums[index, 1] = fraction & (_ONE - 1)


@helper
def move(part: Array, sums: Array, index: int) -> None:
    """Add one sum of `part` to that of `sums`, and leave zero."""
    fraction = sums[index, 1] + part[index, 1]
    sums[index, 0] += part[index, 0] + (fraction >> FRACTION_BITS)
    sums[index, 1] = fraction & (_ONE - 1)
    part[index, 0] = part[index, 1] = 0


def zeros(count: int) -> Array:
    return np.zeros((count, 2), np.int64)


@kernel
def add_sums(part: Array, sums: Array) -> None:
    for index in range(len(sums)):
        move(part, sums, index)


@kernel
def add_widened(sums: Array, wide: Array) -> None:
    """`wide` has three words a sum, which MPI can add up to 2^32 times without carrying."""
    for row in range(len(sums)):
        wide[row, 0] += sums[row, 0]
        wide[row, 1] += sums[row, 1] >> _HALF_BITS
        wide[row, 2] += sums[row, 1] & _HALF_MASK


@kernel
def add_narrowed(places: Array, wide: Array, sums: Array) -> None:
    """Add each row of `wide` to the sum at its place, and propagate the carries."""
    for row, place in enumerate(places):
        prefetch(sums, 2 * places[min(row + 16, len(places) - 1)])
        middle = wide[row, 1] + (wide[row, 2] >> _HALF_BITS)
        fraction = sums[place, 1] + ((middle & _HALF_MASK) << _HALF_BITS | wide[row, 2] & _HALF_MASK)
        sums[place, 0] += wide[row, 0] + (middle >> _HALF_BITS) + (fraction >> FRACTION_BITS)
        sums[place, 1] = fraction & (_ONE - 1)


def to_floats(sums: Array) -> Array:
    values: Array = sums[..., 1] / _ONE
    values += sums.view(np.uint64)[..., 0]
    return values
