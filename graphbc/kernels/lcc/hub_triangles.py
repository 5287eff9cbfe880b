"""The triangles whose two upper corners are hubs, counted 512 at a time.

The edges among the hubs are a symmetric bit matrix. For a vertex u, write the hubs on its list as a row of bits too.
Each hub v on the list is then in popcount(u's row & v's row) of u's triangles, and u is in half their sum. Only the
cache lines of u's row that are not zero take part.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import CACHE_LINE, LANES, Array, Csr, signed, unsigned, zero_rows
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.lcc.orientation import LDBC, UNDIRECTED
from graphbc.kernels.simd.lanes import either, load, prefetch, splat_like, store, tally_bits, tally_total

ANY_WAY, BOTH_WAYS = range(2)  # the layers of a bit matrix. Only directed definitions have the second
_WORDS_PER_LINE = CACHE_LINE // 8
_FEW_HUBS, _HUBS_AHEAD = 6, 4


class HubRow(NamedTuple):
    """The hubs on one vertex's list, both as a list and as bits. A thread reuses it from vertex to vertex."""

    hubs: Array
    bits: Array  # by layer and word. All zero between vertices
    lines: Array  # the same memory, by layer and cache line
    used: Array  # which lines are not zero, as a list
    is_used: Array
    matrix: Array  # that of all hubs, by layer, hub and line


def empty_matrix(layers: int, rows: int, hubs: int) -> Array:
    """Bits by layer, row and word. A row fills whole cache lines."""
    width = -(-hubs // (8 * CACHE_LINE))
    return zero_rows(layers * rows * width, np.uint32).view(np.uint64).reshape(layers, rows, width * _WORDS_PER_LINE)


def _as_lines(words: Array) -> Array:
    return words.view(np.uint32).reshape(*words.shape[:-1], words.shape[-1] // _WORDS_PER_LINE, LANES)


def allocate(matrix: Array, longest_list: int) -> HubRow:
    layers, hubs, words = matrix.shape
    bits = empty_matrix(layers, 1, hubs).reshape(layers, words)
    used, is_used = np.empty(words + 1, np.uint32), np.zeros(words, np.bool_)
    return HubRow(np.empty(longest_list + 1, np.uint32), bits, _as_lines(bits), used, is_used, _as_lines(matrix))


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
def set_bits(space: HubRow, count: int) -> int:
    """Those of the first `count` hubs. Returns the number of lines that they use."""
    used = unsigned(0)
    for at in range(count):
        word, bit = word_and_bit(space.hubs[at])
        space.used[used] = line = word // unsigned(_WORDS_PER_LINE)
        used += unsigned(not space.is_used[line])
        space.is_used[line] = True
        if len(space.bits) > BOTH_WAYS:
            space.bits[BOTH_WAYS, word] |= space.bits[ANY_WAY, word] & bit
        space.bits[ANY_WAY, word] |= bit
    return used


@helper
def clear_bits(space: HubRow, used: int) -> None:
    for line in space.used[:used]:
        space.is_used[line] = False
        for layer in range(len(space.lines)):
            store(space.lines[layer], line, splat_like(space.lines[layer], 0.0))


@helper
def common_bits(space: HubRow, used: int, own: Array, other: Array, soon: Array) -> int:
    """In the `used` lines of two rows. It fetches the same lines of the row that is needed `soon`."""
    tally = splat_like(own, 0.0)
    for place in range(used):
        line = space.used[place]
        prefetch(soon, line * LANES)
        tally = tally_bits(tally, load(own, line) & load(other, line))
    return signed(tally_total(tally))


@helper
def count_undirected(space: HubRow, count: int, triangles: Array) -> int:
    """Credit each hub, and return the number of triangles."""
    found, used, own, rows = 0, set_bits(space, count), space.lines[ANY_WAY], space.matrix[ANY_WAY]
    for at in range(count):
        v, soon = space.hubs[at], space.hubs[min(at + unsigned(_HUBS_AHEAD), count - unsigned(1))]
        common = common_bits(space, used, own, rows[v], rows[soon])
        triangles[v] += common
        found += common
    clear_bits(space, used)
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
def common_by_layer(space: HubRow, used: int, layer: int, v: int, soon: int) -> tuple[int, int]:
    """The bits that one `layer` of v's row shares with each layer of the vertex's own."""
    row, next_row = space.matrix[layer, v], space.matrix[layer, soon]
    return (
        common_bits(space, used, space.lines[ANY_WAY], row, next_row),
        common_bits(space, used, space.lines[BOTH_WAYS], row, next_row),
    )


@helper
def count_directed(space: HubRow, count: int, totals: Array, definition: int) -> tuple[int, int]:
    """Credit each hub v, and return the number and the weight of the triangles (u, v, w).

    LDBC weights a corner by the arcs opposite it, and Fagiolo by the ways to pick an arc on each side.
    """
    found = weight = at = 0
    used = set_bits(space, count)
    while at < signed(count):
        v, soon = space.hubs[at], space.hubs[min(at + _HUBS_AHEAD, signed(count) - 1)]
        uv = 1 + (at + 1 < signed(count) and space.hubs[at + 1] == v)
        at += uv
        common, double_uw = common_by_layer(space, used, signed(ANY_WAY), v, soon)
        double_vw, double_both = common_by_layer(space, used, signed(BOTH_WAYS), v, soon)
        ways = uv * (common + double_uw + double_vw + double_both)
        totals[0, v] += common
        totals[1, v] += common + double_uw if definition == LDBC else ways
        found += common
        weight += common + double_vw if definition == LDBC else ways
    clear_bits(space, used)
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
            found, weight = count_directed(space, hubs, totals, definition)
            totals[1, first_column + row] += weight
        elif hubs <= _FEW_HUBS:
            found = count_by_pairs(matrix, space, hubs, totals[0])
        else:
            found = count_undirected(space, hubs, totals[0])
        totals[0, first_column + row] += found
