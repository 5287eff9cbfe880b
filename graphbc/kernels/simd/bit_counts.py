"""Counting, for each of the 512 bits of a row, the rows in a list that have it set.

The counts are kept as binary numbers that stand upright: row w of the `digits` has the digit of weight 2^w of all 512.
Rows are added two at a time by a full adder, so one takes five instructions on average, however many bits it has.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array, signed, zero_rows
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import Row, load, splat_like, store

WORD_BITS = 32
GROUP = 8  # rows that are added without a branch


class BitCounter(NamedTuple):
    """Between counts `digits` is zero."""

    digits: Array
    waiting: Array  # for each weight, a row that waits for a second one to be added with
    counts: Array  # by the bit within a word, and by the word


def allocate() -> BitCounter:
    return BitCounter(*(zero_rows(WORD_BITS + 1, np.uint32) for _ in range(3)))


@helper
def add_two(digits: Array, weight: int, one: Row, other: Row) -> Row:
    """Add two rows to the digit of this `weight`, and return the carry."""
    digit = load(digits, weight)
    store(digits, weight, digit ^ one ^ other)
    return digit & one | other & (digit ^ one)


@helper
def add_four(digits: Array, rows: Array, first: int) -> Row:
    low = add_two(digits, signed(0), load(rows, first), load(rows, first + 1))
    return add_two(digits, signed(1), low, add_two(digits, signed(0), load(rows, first + 2), load(rows, first + 3)))


@helper
def count_by_bit(rows: Array, length: int, counter: BitCounter) -> None:
    """Of the first `length` rows, after which `GROUP` more may be overwritten. Read the counts with `count_of`."""
    groups = (signed(length) + GROUP - 1) // GROUP
    for padding in range(length, GROUP * groups):
        store(rows, padding, splat_like(rows, 0.0))
    for group in range(groups):
        low = add_four(counter.digits, rows, GROUP * group)
        carry, weight = add_two(counter.digits, signed(2), low, add_four(counter.digits, rows, GROUP * group + 4)), 3
        while GROUP * group >> weight & 1:
            carry, weight = add_two(counter.digits, weight, carry, load(counter.waiting, weight)), weight + 1
        store(counter.waiting, weight, carry)
    read_digits(GROUP * groups, counter)


@helper
def read_digits(length: int, counter: BitCounter) -> None:
    """A row is waiting at each weight at which the `length` has a bit."""
    zero, one, weights = splat_like(counter.digits, 0.0), splat_like(counter.digits, 1.0), 0
    while length >> weights:
        if not length >> weights & 1:
            store(counter.waiting, weights, zero)
        weights += 1
    for bit in range(WORD_BITS):
        count, place = zero, splat_like(counter.digits, bit)
        for weight in range(weights - 1, -1, -1):
            digit, other = load(counter.digits, weight) >> place & one, load(counter.waiting, weight) >> place & one
            count = (count << one | digit) + other
        store(counter.counts, bit, count)
    for weight in range(weights):
        store(counter.digits, weight, zero)


@helper
def count_of(counter: BitCounter, bit: int) -> int:
    return signed(counter.counts[bit % WORD_BITS, bit // WORD_BITS % LANES])
