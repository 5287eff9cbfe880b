"""The scans of `list_scan` with the roles swapped: mark v's list once, and scan the list of every u that has v on it.

In a skewed graph the vertices just below the hubs have long lists, and the vertices that list them have short ones.
So for these heads, which have the ids from `first_head` on, this scans a fraction of the items.
"""

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree, find_run
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.lcc.list_scan import LENGTH, START, Counts
from graphbc.kernels.simd.lanes import prefetch

HELD_HITS = 2048  # third corners that wait to be credited. `hits` has room for one list and one item more
_PREFETCH_DISTANCE = 6  # tails
_PREFETCH_LINES = 10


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
def scan_row(own: Csr, row: int, is_marked: Array, unmarked: int, hits: Array, found: int) -> int:
    """Append the marked vertices on the row's list to the `found` hits. No id from `unmarked` on is marked.

    Few items are hits, so it is quicker to credit them later than to add to a count at every item.
    """
    for arc in range(own.indptr[row], own.indptr[row + 1]):
        hits[found] = w = own.indices[arc]
        found += unsigned(is_marked[min(unsigned(w), unsigned(unmarked))])
    return found


@helper
def credit(hits: Array, found: int, triangles: Array) -> None:
    for at in range(found):
        triangles[hits[at]] += 1


@helper
def prefetch_tails(own: Csr, rows: Array, at: int, triangles: Array) -> None:
    later = rows[min(at + 2 * _PREFETCH_DISTANCE, len(rows) - 1)]
    soon = rows[min(at + _PREFETCH_DISTANCE, len(rows) - 1)]
    prefetch(own.indptr, later)
    prefetch(triangles, later)
    for line in range(_PREFETCH_LINES):
        prefetch(own.indices, signed(own.indptr[soon]) + min(16 * line, degree(own, soon)))


@kernel
def count(
    own: Csr,
    first_head: int,
    places: Array,
    lists: Array,
    starts: Array,
    rows: Array,
    counts: Counts,
    is_marked: Array,
    hits: Array,
) -> None:
    """Count the undirected triangles on the grouped arcs. `places` has a scan for each head, for its list."""
    of_ranked, of_rows, found = counts.totals[0], counts.totals[0, counts.ranked :], unsigned(0)
    for head in range(len(starts) - 1):
        if starts[head] == starts[head + 1]:
            continue
        listed = lists[places[head, START] :][: places[head, LENGTH]]
        for w in listed:
            is_marked[w] = True
        for at in range(starts[head], starts[head + 1]):
            prefetch_tails(own, rows, at, of_rows)
            before, found = found, scan_row(own, rows[at], is_marked, first_head + head, hits, found)
            of_rows[rows[at]] += signed(found - before)
            of_ranked[first_head + head] += signed(found - before)
            if found > HELD_HITS:
                credit(hits, found, of_ranked)
                found = unsigned(0)
        for w in listed:
            is_marked[w] = False
    credit(hits, found, of_ranked)
