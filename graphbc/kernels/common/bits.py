"""Sums of, and into, the values that the bits of a word select."""

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import lowest_bit


@helper
def sum_at_bits(values: Array, first: int, bits: int) -> float:
    """Bit i stands for `values[first + i]`."""
    total = 0.0
    while bits:
        total, bits = total + values[unsigned(first + lowest_bit(bits))], bits & signed(bits - 1)
    return total


@helper
def add_at_bits(values: Array, first: int, bits: int, term: float) -> None:
    while bits:
        values[unsigned(first + lowest_bit(bits))] += term
        bits &= signed(bits - 1)
