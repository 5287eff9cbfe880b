"""Triangles at each vertex.

Vertices are ranked by falling degree, and each lists only its neighbours of better rank, so lists
are at most √(2m) long and each triangle is found once: flag one vertex's list, and scan the lists
of those on it. A neighbour joined both ways stands twice in a row, where direction counts.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

UNDIRECTED, LDBC, FAGIOLO = range(3)
_AHEAD = 4  # lists on their way from memory
_FLAG_BIT = 31
_FLAGGED = 1 << _FLAG_BIT


class Lists(NamedTuple):
    own: Csr  # the lists of this rank's vertices, in terms of ranks
    rank: Array  # of each of those vertices
    length: Array  # of the list of each vertex of the graph, by rank
    pool: Array  # where the lists to scan lie


class Tally(NamedTuple):
    """One thread's memory, by rank."""

    flag: Array  # zero between vertices. Without direction, `_FLAGGED` and the triangles closed there so far
    triangles: Array
    weighted: Array  # triangles, each counted as the directed definition asks


@kernel
def merge_rows(out: Csr, into: Csr, merged: Array, degrees: Array) -> None:
    """Merge each vertex's two sorted rows, and count its distinct neighbours."""
    at = 0
    for v in range(len(degrees)):
        a, b = signed(out.indptr[v]), signed(into.indptr[v])
        a_end, b_end, previous = signed(out.indptr[v + 1]), signed(into.indptr[v + 1]), -1
        while a < a_end or b < b_end:
            from_out = b == b_end or (a < a_end and out.indices[a] <= into.indices[b])
            merged[at] = out.indices[a] if from_out else into.indices[b]
            degrees[v] += merged[at] != previous
            a, b, at, previous = a + from_out, b + (not from_out), at + 1, signed(merged[at])


@kernel
def orient(rows: Csr, own_rank: Array, rank: Array, twice: bool, lists: Array, lengths: Array) -> int:
    """List each row's neighbours of better rank. Returns how many there are in all."""
    count = unsigned(0)
    for row in range(len(lengths)):
        start, previous = count, unsigned(len(rank))
        for arc in range(rows.indptr[row], rows.indptr[row + 1]):
            v = unsigned(rows.indices[arc])
            lists[count] = rank[v]
            count += unsigned((rank[v] < own_rank[row]) & (twice | (v != previous)))
            previous = v
        lengths[row] = count - start
    return count


@helper
def set_flags(own: Csr, row: int, flag: Array, step: int) -> None:
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        flag[own.indices[arc]] += step


@helper
def close_plainly(lists: Lists, tally: Tally, row: int, first: int, end: int, starts: Array) -> None:
    """For arcs first..end of a row. Flag and count share a word, so that a scanned vertex costs one cache line."""
    own, flag, found = lists.own, tally.flag, 0
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        flag[own.indices[arc]] = _FLAGGED
    for arc in range(unsigned(first), unsigned(end)):
        prefetch(lists.pool, starts[min(signed(arc) - first + _AHEAD, len(starts) - 1)])
        v, start, common = own.indices[arc], unsigned(starts[arc - unsigned(first)]), 0
        for at in range(start, start + lists.length[v]):
            word = signed(flag[lists.pool[at]])
            flag[lists.pool[at]] = word + (word >> _FLAG_BIT)
            common += word >> _FLAG_BIT
        flag[v] += common
        found += common
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        tally.triangles[own.indices[arc]] += flag[own.indices[arc]] - _FLAGGED
        flag[own.indices[arc]] = 0
    tally.triangles[lists.rank[row]] += found


@helper
def close_directed(lists: Lists, tally: Tally, u: int, v: int, start: int, definition: int) -> None:
    """LDBC counts the arcs opposite a vertex, and Fagiolo all ways to pick an arc on each side."""
    at, end = signed(start), signed(start + lists.length[v])
    while at < end:
        w = lists.pool[at]
        uv, uw, vw = tally.flag[v], tally.flag[w], 1 + (at + 1 < end and lists.pool[at + 1] == w)
        at += vw
        if uw:
            for corner, opposite in ((signed(u), signed(vw)), (signed(v), signed(uw)), (signed(w), signed(uv))):
                tally.triangles[corner] += 1
                tally.weighted[corner] += opposite if definition == LDBC else signed(uv * uw) * vw


@kernel
def count(lists: Lists, tally: Tally, row: int, first: int, starts: Array, definition: int) -> None:
    """Find the triangles on the arcs from `first` on, whose heads' lists lie at `starts`. Arc `first` is in `row`."""
    own, arc, last = lists.own, first, first + len(starts)
    while arc < last:
        row_start, end = signed(own.indptr[row]), min(signed(own.indptr[row + 1]), last)
        if definition != UNDIRECTED:
            set_flags(own, row, tally.flag, 1)
            for at in range(arc, end):
                if at == row_start or own.indices[at - 1] != own.indices[at]:
                    close_directed(lists, tally, lists.rank[row], own.indices[at], starts[at - first], definition)
            set_flags(own, row, tally.flag, -1)
        elif degree(own, row) > 1:
            close_plainly(lists, tally, row, arc, end, starts[arc - first :])
        arc, row = end, row + 1


@kernel
def plan_fetch(heads: Array, length: Array, is_own: Array, room: int, listed: Array, wanted: Array) -> tuple[int, int]:
    """List the distinct heads of other ranks, as long as their lists fit `room`.

    Returns how many of `heads` that covers, and how many are `wanted`. `listed` comes in and leaves as False.
    """
    covered = found = 0
    for v in heads:
        if not (is_own[v] or listed[v]) and length[v]:
            room -= length[v]
            if room < 0:
                break
            listed[v], wanted[found] = True, v
            found += 1
        covered += 1
    for v in wanted[:found]:
        listed[v] = False
    return covered, found
