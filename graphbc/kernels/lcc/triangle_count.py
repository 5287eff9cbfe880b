"""Counting the triangles at each vertex.

Vertices get new ids in the order of falling degree, and each lists only its neighbours with a smaller id.
So lists are at most √(2m) long and each triangle is found once: flag one vertex's list, and scan the lists
of the vertices on it. Under a directed definition, a neighbour with arcs both ways is listed twice in a row.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

UNDIRECTED, LDBC, FAGIOLO = range(3)  # the definitions of the clustering coefficient
_PREFETCH_DISTANCE = 4  # lists
_FLAG_BIT = 31
_FLAGGED = 1 << _FLAG_BIT


class OrientedLists(NamedTuple):
    """The oriented graph, as one MPI rank sees it."""

    own: Csr  # the lists of this rank's vertices, as new ids
    new_id: Array  # of each of those vertices
    length: Array  # of the list of each vertex of the graph, by new id
    pool: Array  # the array that holds the lists to scan


class ThreadTriangleCounts(NamedTuple):
    """One thread's arrays, indexed by new id. `flag` is all zero between vertices."""

    flag: Array  # marks the current vertex's list. If undirected, it is `_FLAGGED` + the triangles found there so far
    triangles: Array
    weighted: Array  # triangles, each with the weight that the directed definition gives it


@kernel
def merge_rows(out: Csr, into: Csr, merged: Array, degrees: Array) -> None:
    """Merge each vertex's two sorted rows, and count its distinct neighbours."""
    at = 0
    for v in range(len(degrees)):
        a, b = signed(out.indptr[v]), signed(into.indptr[v])
        a_end, b_end = signed(out.indptr[v + 1]), signed(into.indptr[v + 1])
        previous = -1
        while a < a_end or b < b_end:
            from_out = b == b_end or (a < a_end and out.indices[a] <= into.indices[b])
            merged[at] = out.indices[a] if from_out else into.indices[b]
            degrees[v] += merged[at] != previous
            previous = signed(merged[at])
            a, b = a + from_out, b + (not from_out)
            at += 1


@kernel
def orient(rows: Csr, own_new_id: Array, new_id: Array, keep_reciprocal: bool, lists: Array, lengths: Array) -> int:
    """Write to `lists` each row's neighbours that have a smaller new id, and fill `lengths`. Returns their total."""
    count = unsigned(0)
    for row in range(len(lengths)):
        start, previous = count, unsigned(len(new_id))
        for arc in range(rows.indptr[row], rows.indptr[row + 1]):
            v = unsigned(rows.indices[arc])
            lists[count] = new_id[v]
            count += unsigned((new_id[v] < own_new_id[row]) & (keep_reciprocal | (v != previous)))
            previous = v
        lengths[row] = count - start
    return count


@helper
def add_to_flags(own: Csr, row: int, flag: Array, step: int) -> None:
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        flag[own.indices[arc]] += step


@helper
def count_undirected(
    lists: OrientedLists, counts: ThreadTriangleCounts, row: int, first: int, end: int, starts: Array
) -> None:
    """Count the triangles on the arcs first..end of a row.

    A vertex's flag and count share a word, so that scanning it touches only one cache line.
    """
    own, flag = lists.own, counts.flag
    found = 0
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        flag[own.indices[arc]] = _FLAGGED
    for arc in range(unsigned(first), unsigned(end)):
        prefetch(lists.pool, starts[min(signed(arc) - first + _PREFETCH_DISTANCE, len(starts) - 1)])
        v = own.indices[arc]
        start = unsigned(starts[arc - unsigned(first)])
        common = 0
        for at in range(start, start + lists.length[v]):
            word = signed(flag[lists.pool[at]])
            flag[lists.pool[at]] = word + (word >> _FLAG_BIT)
            common += word >> _FLAG_BIT
        flag[v] += common
        found += common
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        counts.triangles[own.indices[arc]] += flag[own.indices[arc]] - _FLAGGED
        flag[own.indices[arc]] = 0
    counts.triangles[lists.new_id[row]] += found


@helper
def count_directed(
    lists: OrientedLists, counts: ThreadTriangleCounts, u: int, v: int, start: int, definition: int
) -> None:
    """Count the triangles on the arc (u, v), where u's list is flagged and v's begins at `start`.

    LDBC weights a triangle by the arcs opposite the vertex, and Fagiolo by the ways to pick an arc on each side.
    """
    at, end = signed(start), signed(start + lists.length[v])
    while at < end:
        w = lists.pool[at]
        uv, uw, vw = counts.flag[v], counts.flag[w], 1 + (at + 1 < end and lists.pool[at + 1] == w)
        at += vw
        if uw:
            for corner, opposite in ((signed(u), signed(vw)), (signed(v), signed(uw)), (signed(w), signed(uv))):
                counts.triangles[corner] += 1
                counts.weighted[corner] += opposite if definition == LDBC else signed(uv * uw) * vw


@kernel
def count(
    lists: OrientedLists, counts: ThreadTriangleCounts, row: int, first: int, starts: Array, definition: int
) -> None:
    """Count the triangles on the arcs from `first` on, which is in `row`. Their heads' lists begin at `starts`."""
    own = lists.own
    arc, last = first, first + len(starts)
    while arc < last:
        row_start, end = signed(own.indptr[row]), min(signed(own.indptr[row + 1]), last)
        if definition != UNDIRECTED:
            add_to_flags(own, row, counts.flag, 1)
            for at in range(arc, end):
                if at == row_start or own.indices[at - 1] != own.indices[at]:
                    count_directed(lists, counts, lists.new_id[row], own.indices[at], starts[at - first], definition)
            add_to_flags(own, row, counts.flag, -1)
        elif degree(own, row) > 1:
            count_undirected(lists, counts, row, arc, end, starts[arc - first :])
        arc, row = end, row + 1


@kernel
def plan_fetch(
    heads: Array, length: Array, is_own: Array, capacity: int, listed: Array, wanted: Array
) -> tuple[int, int]:
    """Write to `wanted` the distinct `heads` that other ranks own, for as long as their lists fit `capacity` items.

    Returns how many of `heads` that covers, and how many are wanted. `listed` is all False before and after.
    """
    covered = found = 0
    for v in heads:
        if not (is_own[v] or listed[v]) and length[v]:
            capacity -= length[v]
            if capacity < 0:
                break
            listed[v], wanted[found] = True, v
            found += 1
        covered += 1
    for v in wanted[:found]:
        listed[v] = False
    return covered, found
