"""A set of vertices that lists them in ascending order, in a time that follows its size and not the graph's."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import lowest_bit


class VertexSet(NamedTuple):
    words: Array  # a bit per vertex
    summary: Array  # a bit per word that is not zero


def allocate(vertices: int) -> VertexSet:
    return VertexSet(np.zeros((vertices >> 6) + 1, np.int64), np.zeros((vertices >> 12) + 1, np.int64))


@helper
def insert(members: VertexSet, v: int) -> None:
    word = signed(v) >> 6
    members.words[unsigned(word)] |= 1 << (signed(v) & 63)
    members.summary[unsigned(word >> 6)] |= 1 << (word & 63)


@helper
def drain(members: VertexSet, listed: Array, end: int) -> int:
    """Empty the set into `listed`, from place `end` on. Returns the new end."""
    for group in range(len(members.summary)):
        words, members.summary[group] = members.summary[group], 0
        while words:
            word, words = 64 * group + lowest_bit(words), words & (words - 1)
            bits, members.words[unsigned(word)] = members.words[unsigned(word)], 0
            while bits:
                listed[end], bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
                end += unsigned(1)
    return end
