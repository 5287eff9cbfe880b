"""The scans of `list_scan` with weights: mark u's list, and scan the list of each v on it for the third corner w.

What a triangle gives to v and w is noted on u's arcs to them. No two vertices then write to one place, and the sums
can be added in a fixed order afterwards.

A list that is scanned is packed into one run of 32-bit items, so that it is fetched and cached like any other: first
its weights, then its ids, and one more item if that makes the length even, which keeps all weights aligned.
"""

from typing import NamedTuple

from graphbc.kernels.common import vertex_table
from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import find_run
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.lcc.list_scan import ARC, LENGTH, POOL, START, Counts, prefetch_list, slot_of

ITEMS_PER_ARC = 3
TRIANGLES, WEIGHT = range(2)  # the columns of the sums by arc
_PREFETCH_DISTANCE = 4  # scans


class Pools(NamedTuple):
    """The pools of packed lists, under both of their types."""

    ids: tuple[Array, ...]
    weights: tuple[Array, ...]


@kernel
def pack(own: Csr, starts: Array, ids: Array, weights: Array) -> None:
    """`ids` and `weights` are the same memory, in which each row's packed list is to be at its `starts`."""
    for row in range(len(starts) - 1):
        first, start = signed(own.indptr[row]), signed(starts[row])
        length = signed(own.indptr[row + 1]) - first
        for at in range(length):
            weights[start // 2 + at] = own.weights[first + at]
            ids[start + 2 * length + at] = own.indices[first + at]


@helper
def mark_places(listed: Array, table: Array | None, counts: Counts) -> None:
    """Mark each vertex with its place on the list, counted from 1."""
    for at, v in enumerate(listed):
        counts.slots[at] = slot = slot_of(table, counts, v)
        counts.marks[slot] = at + 1
        if table is not None and v >= counts.ranked:
            table[signed(slot) - counts.ranked] = v


@helper
def clear_marks(length: int, table: Array | None, counts: Counts) -> None:
    for slot in counts.slots[:length]:
        counts.marks[slot] = 0
        if table is not None and slot >= counts.ranked:
            table[slot - counts.ranked] = vertex_table.EMPTY


@helper
def find_common(listed: Array, table: Array | None, counts: Counts, common: Array) -> int:
    """Note the marked vertices' places on this list, and their marks. A branch on each would be mispredicted."""
    found = unsigned(0)
    for at in range(unsigned(len(listed))):
        mark = counts.marks[slot_of(table, counts, listed[at])]
        common[found] = at << unsigned(32) | mark
        found += unsigned(mark != 0)
    return found


@helper
def credit(v: int, from_u: Array, from_v: Array, common: Array, multiplies: bool, sums: Array) -> None:
    """Credit the triangles on the arc at place `v` of u's list: with their weights' product, or else with vw's."""
    total = 0.0
    for places in common:
        w = (places & unsigned(0xFFFFFFFF)) - unsigned(1)
        weight = from_v[places >> unsigned(32)] * (from_u[v] * from_u[w] if multiplies else 1.0)
        sums[w, TRIANGLES] += 1
        sums[w, WEIGHT] += weight
        total += weight
    sums[v, TRIANGLES] += len(common)
    sums[v, WEIGHT] += total


@kernel
def count(
    own: Csr,
    scans: Array,
    pools: Pools,
    table: Array | None,
    counts: Counts,
    common: Array,
    multiplies: bool,
    sums: Array,
) -> None:
    """Do one or more `scans`. `sums` has a row for each arc of their tails."""
    row, scan = find_run(own.indptr, scans[0, ARC]), 0
    first_arc = signed(own.indptr[row])
    while scan < len(scans):
        while signed(own.indptr[row + 1]) <= scans[scan, ARC]:
            row += 1
        first, last = signed(own.indptr[row]), signed(own.indptr[row + 1])
        mark_places(own.indices[first:last], table, counts)
        while scan < len(scans) and scans[scan, ARC] < last:
            soon = scans[min(scan + _PREFETCH_DISTANCE, len(scans) - 1)]
            ahead = soon[LENGTH] // ITEMS_PER_ARC
            prefetch_list(pools.ids[soon[POOL]], soon[START] + 2 * ahead, ahead)
            pool, start, length = scans[scan, POOL], scans[scan, START], scans[scan, LENGTH] // ITEMS_PER_ARC
            found = find_common(pools.ids[pool][start + 2 * length :][:length], table, counts, common)
            from_u, from_v = own.weights[first:], pools.weights[pool][start // 2 :]
            credit(scans[scan, ARC] - first, from_u, from_v, common[:found], multiplies, sums[first - first_arc :])
            scan += 1
        clear_marks(last - first, table, counts)
