"""The triangles whose two upper corners are hubs, counted 64 at a time.

The edges among the hubs are a symmetric bit matrix. For a vertex u, write the hubs on its list as a row of bits too.
Each hub v on the list is then in popcount(u's row & v's row) of u's triangles, and u is in half their sum. Only the
words of u's row that are not zero take part.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.lcc.orientation import LDBC, UNDIRECTED
from graphbc.kernels.simd.lanes import count_bits, either, prefetch

ANY_WAY, BOTH_WAYS = range(2)  # the layers of a bit matrix. Only directed definitions have the second
_FEW_HUBS, _PADDING = 6, 7
_CACHED_WORDS = 1 << 19


class HubRow(NamedTuple):
    """The hubs on one vertex's list, both as a list and as bits. A thread reuses it from vertex to vertex."""

    hubs: Array
    bits: Array  # by layer and word. All zero between vertices
    word: Array  # which words are not zero
    packed: Array  # by layer, those words


def allocate(matrix: Array, longest_list: int) -> HubRow:
    layers, _, words = matrix.shape
    bits, packed = np.zeros((2, layers, words), np.uint64)
    return HubRow(np.empty(longest_list + _PADDING, np.uint32), bits, np.empty(words + 1, np.uint32), packed)


@helper
def word_and_bit(hub: int) -> tuple[int, int]:
    return unsigned(hub) >> unsigned(6), unsigned(1) << (unsigned(hub) & unsigned(63))


@kernel
def fill_matrix(own: Csr, rows: Array, ids: Array, matrix: Array) -> None:
    """Enter the lists in these `rows`, which belong to the hubs with these `ids`. A hub lists only hubs."""
    for at, row in enumerate(rows):
        u, previous = ids[at], ids[at]
        for v in own.indices[own.indptr[row] : own.indptr[row + 1]]:
            for tail, head in ((u, v), (v, u)):
                word, bit = word_and_bit(head)
                matrix[unsigned(v == previous), tail, word] |= bit
            previous = v


@helper
def select_hubs(own: Csr, row: int, hub_count: int, hubs: Array) -> int:
    count = unsigned(0)
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        hubs[count] = v = own.indices[arc]
        count += unsigned(v < hub_count)
    return count


@helper
def pack_words(space: HubRow, count: int) -> int:
    """Turn the first `count` hubs into the words that are not zero. Returns their number."""
    words = unsigned(0)
    for at in range(count):
        word, bit = word_and_bit(space.hubs[at])
        space.word[words] = word
        words += unsigned(space.bits[ANY_WAY, word] == 0)
        if len(space.bits) > BOTH_WAYS:
            space.bits[BOTH_WAYS, word] |= space.bits[ANY_WAY, word] & bit
        space.bits[ANY_WAY, word] |= bit
    for layer in range(len(space.bits)):
        for at in range(words):
            space.packed[layer, at] = space.bits[layer, space.word[at]]
            space.bits[layer, space.word[at]] = 0
    return words


@helper
def common_hubs(matrix: Array, space: HubRow, first: int, words: int, fetches: bool) -> tuple[int, int, int, int]:
    """For the four hubs from `first` on, which share the loads of the packed words. It `fetches` for the next four."""
    a, b, c, d = space.hubs[first], space.hubs[first + 1], space.hubs[first + 2], space.hubs[first + 3]
    e, f, g, h = space.hubs[first + 4], space.hubs[first + 5], space.hubs[first + 6], space.hubs[first + 7]
    with_a = with_b = with_c = with_d = 0
    for at in range(words):
        word, bits = space.word[at], space.packed[ANY_WAY, at]
        if fetches:
            prefetch(matrix, e * matrix.shape[2] + word)
            prefetch(matrix, f * matrix.shape[2] + word)
            prefetch(matrix, g * matrix.shape[2] + word)
            prefetch(matrix, h * matrix.shape[2] + word)
        with_a += count_bits(matrix[ANY_WAY, a, word] & bits)
        with_b += count_bits(matrix[ANY_WAY, b, word] & bits)
        with_c += count_bits(matrix[ANY_WAY, c, word] & bits)
        with_d += count_bits(matrix[ANY_WAY, d, word] & bits)
    return with_a, with_b, with_c, with_d


@helper
def count_undirected(matrix: Array, space: HubRow, count: int, words: int, triangles: Array) -> int:
    """Credit each hub, and return the number of triangles."""
    found = 0
    for padding in range(_PADDING):
        space.hubs[signed(count) + padding] = space.hubs[0]
    for first in range(0, count, 4):
        a, b, c, d = space.hubs[first], space.hubs[first + 1], space.hubs[first + 2], space.hubs[first + 3]
        if matrix.size > _CACHED_WORDS:
            with_a, with_b, with_c, with_d = common_hubs(matrix, space, first, words, True)
        else:
            with_a, with_b, with_c, with_d = common_hubs(matrix, space, first, words, False)
        for offset, (hub, common) in enumerate(((a, with_a), (b, with_b), (c, with_c), (d, with_d))):
            counted = common * (first + offset < signed(count))  # the rest is padding
            triangles[hub] += counted
            found += counted
    return found // 2


@helper
def count_by_pairs(matrix: Array, space: HubRow, count: int, triangles: Array) -> int:
    """Like `count_undirected`, for so few hubs that it is quicker to look up each pair. One loop mispredicts least."""
    found, later, earlier = 0, 1, 0
    for _ in range(signed(count) * (signed(count) - 1) // 2):
        v, w = space.hubs[unsigned(later)], space.hubs[unsigned(earlier)]
        word, bit = word_and_bit(w)
        is_edge = signed(matrix[ANY_WAY, v, word] & bit != 0)
        triangles[v] += is_edge
        triangles[w] += is_edge
        found += is_edge
        wraps = earlier + 1 == later
        later, earlier = later + wraps, either(wraps, signed(0), earlier + 1)
    return found


@helper
def count_directed(
    matrix: Array, space: HubRow, count: int, words: int, totals: Array, definition: int
) -> tuple[int, int]:
    """Credit each hub v, and return the number and the weight of the triangles (u, v, w).

    LDBC weights a corner by the arcs opposite it, and Fagiolo by the ways to pick an arc on each side.
    """
    found = weight = at = 0
    while at < signed(count):
        v = space.hubs[at]
        uv = 1 + (at + 1 < signed(count) and space.hubs[at + 1] == v)
        at += uv
        common = double_uw = double_vw = double_both = 0
        for place in range(words):
            any_vw, both_vw = matrix[ANY_WAY, v, space.word[place]], matrix[BOTH_WAYS, v, space.word[place]]
            common += count_bits(space.packed[ANY_WAY, place] & any_vw)
            double_uw += count_bits(space.packed[BOTH_WAYS, place] & any_vw)
            double_vw += count_bits(space.packed[ANY_WAY, place] & both_vw)
            double_both += count_bits(space.packed[BOTH_WAYS, place] & both_vw)
        ways = uv * (common + double_uw + double_vw + double_both)
        totals[0, v] += common
        totals[1, v] += common + double_uw if definition == LDBC else ways
        found += common
        weight += common + double_vw if definition == LDBC else ways
    return found // 2, weight // 2


@kernel
def count(own: Csr, first: int, last: int, matrix: Array, space: HubRow, totals: Array, definition: int) -> None:
    """Add to `totals` the triangles of the rows first..last. It starts with the hubs, and ends with the rows."""
    hub_count, first_column = matrix.shape[1], totals.shape[1] - (len(own.indptr) - 1)
    for row in range(first, last):
        hubs = select_hubs(own, row, hub_count, space.hubs) if degree(own, row) > 1 else unsigned(0)
        if hubs < 2:
            continue
        if definition != UNDIRECTED:
            found, weight = count_directed(matrix, space, hubs, pack_words(space, hubs), totals, definition)
            totals[1, first_column + row] += weight
        elif hubs <= _FEW_HUBS:
            found = count_by_pairs(matrix, space, hubs, totals[0])
        else:
            found = count_undirected(matrix, space, hubs, pack_words(space, hubs), totals[0])
        totals[0, first_column + row] += found
