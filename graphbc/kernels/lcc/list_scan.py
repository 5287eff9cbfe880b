"""The triangles (u, v, w) whose middle corner v is no hub: mark the vertices on u's list, and scan v's list for them.

v's list is scanned where it lies: among the lists of this node's ranks, in the cache, or in a buffer that a get filled.
On a whole graph a vertex's mark is at its id. On a grid only the ranked vertices' marks are, and the others' follow
in the order of a small hash `table`.
"""

from typing import NamedTuple

from graphbc.kernels.common import vertex_table
from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree, find_run
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.lcc.orientation import LDBC, UNDIRECTED
from graphbc.kernels.simd.lanes import either, prefetch

ARC, POOL, START, LENGTH = range(4)  # the columns of an array of scans. A scan is an arc, and where its head's list is
NEAR, CACHED, FETCHED, UNKNOWN = range(4)  # the pools of lists
FAR = -(2**62)  # as a rank's `list_shift`: its lists must be fetched

_PREFETCH_DISTANCE, _PREFETCH_LINES = 4, 10  # so many scans ahead, and so many cache lines of a list
COUNT_BITS = 30  # a mark's low bits count triangles, and its high bits the arcs between its vertex and u
ONE_ARC = 1 << COUNT_BITS


class Directory(NamedTuple):
    """Where the lists are that can be read in place."""

    first_head: int  # the least id whose list is to be scanned
    ranked_position: Array  # by id
    bounds: Array  # the position of each rank's first vertex, and the end of the last
    indptr: Array  # of all those ranks
    row_shift: Array  # by rank: added to a position, it gives the place in `indptr`
    list_shift: Array  # by rank: added to an entry of `indptr`, it gives the start in the pool NEAR


class Counts(NamedTuple):
    """The triangles that one thread has counted, and the marks that it finds them with."""

    marks: Array  # by slot. All zero between vertices
    weights: Array  # by slot, the triangles' weights under a directed definition
    slots: Array  # of the vertices on u's list
    totals: Array  # a row of triangles and, if directed, a row of weights: for the ranked, then the own vertices
    ranked: int
    first_position: int  # of the own vertices


@helper
def owner_of(directory: Directory, v: int) -> tuple[int, int]:
    """The rank that owns the vertex with this id, and its position."""
    ranked = len(directory.ranked_position)
    position = directory.ranked_position[v] if v < ranked else v - ranked
    return unsigned(find_run(directory.bounds, position)), position


@kernel
def locate(heads: Array, first: int, last: int, directory: Directory, scans: Array) -> int:
    """List the scans that the arcs first..last need, and return their number.

    Where the pool is UNKNOWN, the start is the position of the head.
    """
    count = unsigned(0)
    for arc in range(unsigned(first), unsigned(last)):
        scans[count, ARC] = arc
        count += unsigned(heads[arc] >= directory.first_head)
    for scan in range(count):
        rank, position = owner_of(directory, heads[unsigned(scans[scan, ARC])])
        is_far = directory.list_shift[rank] == FAR
        scans[scan, POOL], scans[scan, LENGTH] = UNKNOWN if is_far else NEAR, rank
        scans[scan, START] = position if is_far else position + directory.row_shift[rank]
    for scan in range(count):
        prefetch(directory.indptr, scans[min(scan + unsigned(16), count - unsigned(1)), START])
        if scans[scan, POOL] == NEAR:
            row, rank = unsigned(scans[scan, START]), unsigned(scans[scan, LENGTH])  # as the last loop left them
            scans[scan, START] = signed(directory.indptr[row]) + directory.list_shift[rank]
            scans[scan, LENGTH] = directory.indptr[row + unsigned(1)] - directory.indptr[row]
    return count


@helper
def slot_of(table: Array | None, counts: Counts, v: int) -> int:
    if table is None:
        return unsigned(v)
    return unsigned(either(v < counts.ranked, unsigned(v), unsigned(counts.ranked) + vertex_table.find_slot(table, v)))


@helper
def mark_list(listed: Array, table: Array | None, counts: Counts) -> None:
    for at in range(unsigned(len(listed))):
        slot = (
            unsigned(listed[at]) if table is None or listed[at] < counts.ranked else slot_of(table, counts, listed[at])
        )
        counts.marks[slot] += ONE_ARC
        if table is not None:
            counts.slots[at] = slot
            if listed[at] >= counts.ranked:
                table[signed(slot) - counts.ranked] = listed[at]


@helper
def scan_undirected(v: int, listed: Array, table: Array | None, counts: Counts) -> int:
    """Count the marked vertices on v's list. Mark and count share a word, so each costs one cache line."""
    marks, common = counts.marks, 0
    for at in range(unsigned(len(listed))):
        slot = slot_of(table, counts, listed[at])
        mark = signed(marks[slot])
        marks[slot] = mark + (mark >> COUNT_BITS)
        common += mark >> COUNT_BITS
    marks[slot_of(table, counts, v)] += common
    return common


@helper
def scan_directed(v: int, listed: Array, table: Array | None, counts: Counts, definition: int) -> tuple[int, int]:
    """Like `scan_undirected`, and also returns u's weight. Each of the up to two arcs between v and w adds its part."""
    slot_v = slot_of(table, counts, v)
    uv, previous = signed(counts.marks[slot_v]) >> COUNT_BITS, v
    common = weight_u = weight_v = 0
    for w in listed:
        slot = slot_of(table, counts, w)
        uw = signed(counts.marks[slot]) >> COUNT_BITS
        is_new = (uw > 0) & (w != previous)
        counts.marks[slot] += is_new
        counts.weights[slot] += uv * (is_new if definition == LDBC else uw)
        weight_u += uw > 0 if definition == LDBC else uv * uw
        weight_v += uw * (is_new if definition == LDBC else uv)
        common, previous = common + is_new, w
    counts.marks[slot_v] += common
    counts.weights[slot_v] += weight_v
    return common, weight_u


@helper
def scan_list(v: int, listed: Array, table: Array | None, counts: Counts, definition: int) -> tuple[int, int]:
    if definition == UNDIRECTED:
        return scan_undirected(v, listed, table, counts), 0
    return scan_directed(v, listed, table, counts, definition)


@helper
def column_of(v: int, table: Array | None, counts: Counts) -> int:
    """v's column in the totals, or -1 if it is another rank's vertex."""
    if table is None or v < counts.ranked:
        return signed(v)
    column = v - counts.first_position
    return column if counts.ranked <= column < counts.totals.shape[1] else -1


@helper
def credit_list(listed: Array, table: Array | None, counts: Counts, credits: Array, filled: int) -> int:
    """Move the counts from the marks to the totals. Those of other ranks' vertices are appended to `credits`."""
    is_directed = len(counts.totals) > 1
    for at in range(unsigned(len(listed))):
        v = listed[at]
        slot, column = v if table is None else counts.slots[at], column_of(v, table, counts)
        triangles, counts.marks[slot] = counts.marks[slot] & ONE_ARC - 1, 0
        if table is not None and v >= counts.ranked:
            table[slot - counts.ranked] = vertex_table.EMPTY
        if column < 0:
            credits[filled, 0], credits[filled, 1] = v - counts.ranked, triangles
            if is_directed:
                credits[filled, 2], counts.weights[slot] = counts.weights[slot], 0
            filled += triangles > 0
        else:
            counts.totals[0, unsigned(column)] += triangles
            if is_directed:
                counts.totals[1, unsigned(column)] += counts.weights[slot]
                counts.weights[slot] = 0
    return filled


@helper
def prefetch_list(pool: Array, start: int, length: int) -> None:
    """Always the same number of fetches, since a loop of varying length would be mispredicted."""
    for line in range(_PREFETCH_LINES):
        prefetch(pool, start + min(16 * line, length))


@kernel
def count(
    own: Csr,
    scans: Array,
    pools: tuple[Array, ...],
    table: Array | None,
    counts: Counts,
    credits: Array,
    definition: int,
) -> int:
    """Do one or more `scans`. Returns how many rows (position, triangles, weight) `credits` got."""
    row, scan, filled = find_run(own.indptr, scans[0, ARC]), 0, 0
    while scan < len(scans):
        while signed(own.indptr[row + 1]) <= scans[scan, ARC]:
            row += 1
        if degree(own, row) < 2:
            scan += 1
            continue
        first, last = signed(own.indptr[row]), signed(own.indptr[row + 1])
        mark_list(own.indices[first:last], table, counts)
        found = weight = 0
        while scan < len(scans) and scans[scan, ARC] < last:
            arc, soon = scans[scan, ARC], min(scan + _PREFETCH_DISTANCE, len(scans) - 1)
            prefetch_list(pools[scans[soon, POOL]], scans[soon, START], scans[soon, LENGTH])
            v, listed = own.indices[arc], pools[scans[scan, POOL]][scans[scan, START] :][: scans[scan, LENGTH]]
            if definition == UNDIRECTED or arc == first or own.indices[arc - 1] != v:
                if table is None or v < counts.ranked:  # a ranked vertex lists only ranked ones
                    common, weight_u = scan_list(v, listed, None, counts, definition)
                else:
                    common, weight_u = scan_list(v, listed, table, counts, definition)
                found, weight = found + common, weight + weight_u
            scan += 1
        filled = credit_list(own.indices[first:last], table, counts, credits, filled)
        counts.totals[-1, counts.ranked + row] += weight
        counts.totals[0, counts.ranked + row] += found
    return filled
