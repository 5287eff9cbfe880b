"""From a heap of arcs to sorted adjacency lists without repeats.

Arcs are dealt into buckets of 2^shift rows, each small enough to sort in cache. An arc is one word:
its row within the bucket, its column, and a last bit that tells a mirror image from an arc as listed.
Sorting then puts an arc beside its repeats and its reverse, which settles the graph's direction.
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.common.hashing import ONE, Word
from graphbc.kernels.compile.jit import helper, kernel

LARGEST_SHIFT = 31
_ROW = np.uint64(33)


@kernel
def count_buckets(ends: Array, side: int, shift: int, counts: Array) -> None:
    """Count arcs by bucket: as listed for `side` 0, mirrored for 1."""
    for edge in range(len(ends)):
        counts[ends[edge, side] >> shift] += 1


@kernel
def deal(ends: Array, weights: Array, side: int, shift: int, cursor: Array, words: Array, dealt: Array) -> None:
    """Write each arc at its bucket's cursor in `words`, and its weight likewise in `dealt`."""
    for edge in range(len(ends)):
        row, column = ends[edge, side], np.uint64(ends[edge, 1 - side])
        slot = cursor[row >> shift]
        cursor[row >> shift] = slot + 1
        words[slot] = np.uint64(row & ((1 << shift) - 1)) << _ROW | column << ONE | np.uint64(side)
        if len(weights):
            dealt[slot] = weights[edge]


@helper
def read_pair(words: Array, weights: Array, at: int) -> tuple[int, float, float]:
    """The end of one pair's run of words, and its least weight as listed and as mirrored."""
    pair: Word = words[at] >> ONE
    listed = mirrored = np.inf
    while at < len(words) and words[at] >> ONE == pair:
        weight = weights[at] if len(weights) else 1.0
        listed = min(listed, np.inf if words[at] & ONE else weight)
        mirrored = min(mirrored, weight if words[at] & ONE else np.inf)
        at += 1
    return at, listed, mirrored


@kernel
def take_census(words: Array, weights: Array) -> tuple[int, int, int, int]:
    """Count a sorted bucket's pairs: all, listed, listed both ways, and both ways with one weight."""
    at = pairs = listed_pairs = returned = equal = signed(0)
    while at < len(words):
        at, listed, mirrored = read_pair(words, weights, at)
        pairs += 1
        listed_pairs += listed < np.inf
        returned += max(listed, mirrored) < np.inf
        equal += listed == mirrored
    return pairs, listed_pairs, returned, equal


@kernel
def emit(words: Array, weights: Array, mirrors: bool, first_row: int, graph: Csr) -> None:
    """Write a sorted bucket to `graph`, which may lie over it. Row r counts its arcs in `indptr[r + 1]`."""
    at = arc = signed(0)
    while at < len(words):
        word = words[at]
        at, listed, mirrored = read_pair(words, weights, at)
        if mirrors or listed < np.inf:
            graph.indptr[first_row + signed(word >> _ROW) + 1] += ONE
            graph.indices[arc] = word >> ONE
            if len(weights):
                graph.weights[arc] = min(listed, mirrored) if mirrors else listed
            arc += 1
