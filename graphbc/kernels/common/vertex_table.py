"""A hash table of vertices with linear probing, for where an array over all vertices would be too large."""

import numpy as np

from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.compile.jit import helper, kernel

EMPTY = 2**32 - 1  # no vertex has this number
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def empty_table(least_slots: int) -> Array:
    return np.full(1 << least_slots.bit_length(), EMPTY, np.uint32)


@helper
def first_slot(table: Array, v: int) -> int:
    return (unsigned(unsigned(v) * _GOLDEN) >> unsigned(32)) * unsigned(len(table)) >> unsigned(32)


@helper
def find_slot(table: Array, v: int) -> int:
    """The slot that holds v, or else the empty one where it belongs."""
    slot = first_slot(table, v)
    # Zero if the slot holds v or is empty. As one test, this branch is predictable whether v is there or not.
    while min(unsigned(table[slot] ^ v), unsigned(table[slot] ^ EMPTY)):
        slot = slot + unsigned(1) & unsigned(len(table) - 1)
    return slot


@kernel
def _number_distinct(vertices: Array, table: Array, number_in_slot: Array, distinct: Array, numbers: Array) -> int:
    count = 0
    for at, v in enumerate(vertices):
        slot = find_slot(table, v)
        if table[slot] == EMPTY:
            table[slot], number_in_slot[slot], distinct[count] = v, count, v
            count += 1
        numbers[at] = number_in_slot[slot]
    return count


def number_distinct(vertices: Array) -> tuple[Array, Array]:
    """The distinct `vertices` in the order of their first appearance, and where each of `vertices` is among them."""
    table = empty_table(3 * len(vertices) // 2)
    distinct, numbers = np.empty((2, len(vertices)), np.uint32)
    vertices = np.ascontiguousarray(vertices, np.uint32)
    return distinct[: _number_distinct(vertices, table, np.empty_like(table), distinct, numbers)], numbers
