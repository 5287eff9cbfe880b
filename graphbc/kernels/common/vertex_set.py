"""A set of vertices that lists them in ascending order, in a time that follows its size and not the graph's."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import lowest_bit


class VertexSet(NamedTuple):
    words: Array  # a bit per vertex
    summary: Array  # a bit per word that is not zero


def allocate(vertices: int) -> VertexSet:
    groups = (vertices >> 12) + 1
    return VertexSet(np.zeros(64 * groups, np.int64), np.zeros(groups, np.int64))


@helper
def insert(members: VertexSet, v: int) -> None:
    word = signed(v) >> 6
    members.words[unsigned(word)] |= 1 << (signed(v) & 63)
    members.summary[unsigned(word >> 6)] |= 1 << (word & 63)


@helper
def drain_range(members: VertexSet, low: int, high: int, listed: Array, end: int) -> int:
    """Move the members in low..high to `listed`, from place `end` on. Returns the new end.

    The range is widened to multiples of 64.
    """
    first_word, end_word = low >> 6, high + 63 >> 6
    for group in range(first_word >> 6, end_word + 63 >> 6):
        words = members.summary[group] & -1 << max(first_word - 64 * group, 0)
        if end_word - 64 * group < 64:
            words &= (1 << end_word - 64 * group) - 1
        members.summary[group] ^= words
        while words:
            word, words = 64 * group + lowest_bit(words), words & signed(words - 1)
            bits, members.words[unsigned(word)] = members.words[unsigned(word)], 0
            while bits:
                listed[end], bits = 64 * word + lowest_bit(bits), bits & signed(bits - 1)
                end += unsigned(1)
    return end


@helper
def drain(members: VertexSet, listed: Array, end: int) -> int:
    """Empty the whole set."""
    return drain_range(members, 0, 64 * len(members.words), listed, end)


@kernel
def insert_all(members: VertexSet, vertices: Array) -> None:
    for v in vertices:
        insert(members, v)


@kernel
def drain_all(members: VertexSet, listed: Array) -> int:
    return signed(drain(members, listed, unsigned(0)))
