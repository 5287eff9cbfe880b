"""Orienting a graph: each vertex lists only its neighbours of higher degree.

So lists are at most √(2m) long, and each triangle is found once, at its corner of lowest degree. Under a directed
definition, a neighbour with arcs both ways is listed twice in a row.
"""

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.vertex_table import EMPTY, find_slot, first_slot
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import prefetch

UNDIRECTED, LDBC, FAGIOLO = range(3)  # the definitions of the clustering coefficient


@kernel
def merge_rows(out: Csr, into: Csr, merged: Array, weights: Array, degrees: Array) -> None:
    """Merge each vertex's two sorted rows, and count its distinct neighbours.

    If there are `weights` to fill, the first of two arcs to a neighbour gets the sum, and the second zero.
    """
    at = 0
    for v in range(len(degrees)):
        a, b = signed(out.indptr[v]), signed(into.indptr[v])
        a_end, b_end = signed(out.indptr[v + 1]), signed(into.indptr[v + 1])
        previous = -1
        while a < a_end or b < b_end:
            from_out = b == b_end or (a < a_end and out.indices[a] <= into.indices[b])
            merged[at] = out.indices[a] if from_out else into.indices[b]
            if len(weights):
                weights[at - (merged[at] == previous)] += out.weights[a] if from_out else into.weights[b]
            degrees[v] += merged[at] != previous
            previous = signed(merged[at])
            a, b = a + from_out, b + (not from_out)
            at += 1


@kernel
def enter_ranked(position: Array, table: Array) -> None:
    """Fill a hash table with a row (position, id) for each ranked vertex."""
    for number, v in enumerate(position):
        slot = find_slot(table[:, 0], v)
        table[slot, 0], table[slot, 1] = v, number


@kernel
def look_up_keys(rows: Csr, row_keys: Array, table: Array, keys: Array, unknown: Array) -> int:
    """Give each arc its head's key: the id if the head is ranked, and else EMPTY, which is larger than any id.

    That will do unless the tail is not ranked either. Lists those arcs in `unknown`, and returns their number.
    """
    positions, heads = table[:, 0], rows.indices
    for arc in range(unsigned(len(heads))):
        prefetch(table, 2 * signed(first_slot(positions, heads[min(signed(arc) + 24, len(heads) - 1)])))
        keys[arc] = table[find_slot(positions, heads[arc]), 1]
    count = unsigned(0)
    for row in range(len(rows.indptr) - 1):
        if row_keys[row] > unsigned(EMPTY):
            for arc in range(rows.indptr[row], rows.indptr[row + 1]):
                unknown[count] = arc
                count += unsigned(keys[arc] == EMPTY)
    return count


@kernel
def orient(
    rows: Csr, row_keys: Array, keys: Array, drop_repeats: bool, lists: Array, weights: Array | None, lengths: Array
) -> int:
    """Write to `lists` each row's neighbours that have a smaller key, and fill `lengths`. Returns their total.

    A key's low 32 bits are the id by which its vertex is listed.
    """
    count, last = unsigned(0), unsigned(len(rows.indices) - 1)
    for row in range(len(lengths)):
        start = count
        own_key = previous = row_keys[row]
        for arc in range(rows.indptr[row], rows.indptr[row + 1]):
            prefetch(keys, rows.indices[min(arc + unsigned(32), last)])
            lists[count] = key = keys[rows.indices[arc]]
            if weights is not None:
                weights[count] = rows.weights[arc]
            count += unsigned((key < own_key) & (not (drop_repeats & (key == previous))))
            previous = key
        lengths[row] = count - start
    return count
