"""The scans of `list_scan` with the roles swapped: mark v's list once, and scan the list of every u that has v on it.

In a skewed graph the vertices just below the hubs have long lists, and the vertices that list them have short ones.
So for these heads, which have the ids from `first_head` on, this scans a fraction of the items.
"""

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree, find_run
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.lcc.list_scan import COUNT_BITS, LENGTH, ONE_ARC, START, Counts
from graphbc.kernels.simd.lanes import either, prefetch

SPARE_SLOTS = 256  # that `marks` must have beyond the ranked vertices, unless it has one for every id
_PREFETCH_DISTANCE = 6  # tails
_PREFETCH_LINES = 4


@helper
def select_heads(own: Csr, row: int, first: int, last: int, first_head: int, heads: int, selected: Array) -> int:
    """Those of the row's arcs within first..last that lead to one of so many `heads`, counted from `first_head`."""
    count = unsigned(0)
    for arc in range(max(own.indptr[row], unsigned(first)), min(own.indptr[row + 1], unsigned(last))):
        selected[count] = head = unsigned(own.indices[arc] - first_head)
        count += unsigned(head < unsigned(heads))
    return count


@kernel
def measure(own: Csr, first: int, last: int, first_head: int, selected: Array, tails: Array, items: Array) -> None:
    """Count each head's `tails` among the arcs first..last, and the `items` on their lists."""
    for row in range(find_run(own.indptr, first), find_run(own.indptr, last - 1) + 1):
        for at in range(select_heads(own, row, first, last, first_head, len(tails), selected)):
            tails[selected[at]] += 1
            items[selected[at]] += degree(own, row)


@kernel
def group_by_head(
    own: Csr, first: int, last: int, first_head: int, selected: Array, cursor: Array, rows: Array
) -> None:
    """Write each arc's row at its head's `cursor`."""
    for row in range(find_run(own.indptr, first), find_run(own.indptr, last - 1) + 1):
        for at in range(select_heads(own, row, first, last, first_head, len(cursor), selected)):
            rows[unsigned(cursor[selected[at]])] = row
            cursor[selected[at]] += 1


@helper
def scan_row(own: Csr, row: int, marks: Array, unmarked: int) -> int:
    """Count the marked vertices on the row's list. No id from `unmarked` on is marked."""
    common = 0
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        w = unsigned(own.indices[arc])
        spare = unsigned(unmarked) + (w & unsigned(SPARE_SLOTS - 1))  # several, so that no store waits for the last
        slot = either(w < spare, w, spare)
        mark = signed(marks[slot])
        marks[slot] = mark + (mark >> COUNT_BITS)
        common += mark >> COUNT_BITS
    return common


@kernel
def count(own: Csr, first_head: int, places: Array, lists: Array, starts: Array, rows: Array, counts: Counts) -> None:
    """Count the undirected triangles on the grouped arcs. `places` has a scan for each head, for its list."""
    marks, triangles = counts.marks, counts.totals[0]
    for head in range(len(starts) - 1):
        if starts[head] == starts[head + 1]:
            continue
        listed = lists[places[head, START] :][: places[head, LENGTH]]
        for w in listed:
            marks[w] = ONE_ARC
        for at in range(starts[head], starts[head + 1]):
            later, soon = (
                rows[min(at + 2 * _PREFETCH_DISTANCE, len(rows) - 1)],
                rows[min(at + _PREFETCH_DISTANCE, len(rows) - 1)],
            )
            prefetch(own.indptr, later)
            prefetch(triangles, counts.ranked + later)
            for line in range(_PREFETCH_LINES):
                prefetch(own.indices, signed(own.indptr[soon]) + min(16 * line, degree(own, soon)))
            common = scan_row(own, rows[at], marks, first_head + head)
            triangles[counts.ranked + rows[at]] += common
            triangles[first_head + head] += common
        for w in listed:
            triangles[w] += marks[w] - ONE_ARC
            marks[w] = 0
