"""The kernels of the bucket sort that turns unordered arcs into sorted adjacency lists without duplicates.

Arcs are scattered into buckets of 2^shift rows, each small enough to sort in cache. An arc's sort key is one 64-bit
word: its row within the bucket, its column, and a last bit that is 0 for an arc as listed in the input and 1 for
its mirror image. Sorting puts an arc next to its duplicates and to the mirror image of its reverse, so one pass
also shows whether the graph is symmetric.
"""

import numpy as np

from graphbc.kernels.common.arrays import ROUNDING, Array, Csr, signed, unsigned
from graphbc.kernels.common.hashing import ONE, Word
from graphbc.kernels.compile.jit import helper, kernel

MAX_SHIFT = 31
_ROW_SHIFT = unsigned(33)


@kernel
def count_buckets(ends: Array, orientation: int, shift: int, counts: Array) -> None:
    """Count the arcs in each bucket: as listed if `orientation` is 0, and mirrored if it is 1."""
    for edge in range(len(ends)):
        counts[ends[edge, orientation] >> shift] += 1


@kernel
def scatter_to_buckets(
    ends: Array, weights: Array, orientation: int, shift: int, cursor: Array, keys: Array, bucket_weights: Array
) -> None:
    """Write each arc's key and weight at its bucket's cursor, and advance the cursor."""
    for edge in range(len(ends)):
        row, column = ends[edge, orientation], unsigned(ends[edge, 1 - orientation])
        slot = cursor[row >> shift]
        cursor[row >> shift] = slot + 1
        keys[slot] = unsigned(row & ((1 << shift) - 1)) << _ROW_SHIFT | column << ONE | unsigned(orientation)
        if len(weights):
            bucket_weights[slot] = weights[edge]


@helper
def read_pair(keys: Array, weights: Array, at: int) -> tuple[int, float, float]:
    """Scan the keys from `at` on that have the same row and column.

    Returns the position after them, and the least weight among the listed and among the mirrored arcs, which is
    infinite if there are none.
    """
    pair: Word = keys[at] >> ONE
    listed = mirrored = np.inf
    while at < len(keys) and keys[at] >> ONE == pair:
        weight = weights[at] if len(weights) else 1.0
        listed = min(listed, np.inf if keys[at] & ONE else weight)
        mirrored = min(mirrored, weight if keys[at] & ONE else np.inf)
        at += 1
    return at, listed, mirrored


@kernel
def count_pairs(keys: Array, weights: Array) -> tuple[int, int, int, int, int]:
    """Count the distinct pairs in a sorted bucket: all, listed, listed both ways, with equal weights, or nearly so."""
    at = pairs = listed_pairs = reciprocal = equal_weight = close_weight = signed(0)
    while at < len(keys):
        at, listed, mirrored = read_pair(keys, weights, at)
        pairs += 1
        listed_pairs += listed < np.inf
        reciprocal += max(listed, mirrored) < np.inf
        equal_weight += listed == mirrored
        close_weight += abs(listed - mirrored) <= ROUNDING * min(listed, mirrored)
    return pairs, listed_pairs, reciprocal, equal_weight, close_weight


@kernel
def write_rows(keys: Array, weights: Array, mirrors: bool, first_row: int, graph: Csr) -> None:
    """Write a sorted bucket's distinct arcs to `graph`, whose arrays may overlap `keys` and `weights`.

    Mirrored arcs are kept only with `mirrors`. The degree of row r is added to `indptr[r + 1]`.
    """
    at = arc = signed(0)
    while at < len(keys):
        key = keys[at]
        at, listed, mirrored = read_pair(keys, weights, at)
        if mirrors or listed < np.inf:
            graph.indptr[first_row + signed(key >> _ROW_SHIFT) + 1] += ONE
            graph.indices[arc] = key >> ONE
            if len(weights):
                graph.weights[arc] = min(listed, mirrored) if mirrors else listed
            arc += 1
