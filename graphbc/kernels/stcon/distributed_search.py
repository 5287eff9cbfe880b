"""One round of many s-t searches on the vertices that a rank owns, which start at vertex `first`.

Pair p runs search 2p from its source, and search 2p + 1 from its target. A visit is a row (search, vertex, parent).
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.compile.jit import kernel


@kernel
def expand(rows: Csr, first: int, visits: Array, arcs_done: Array, quota: Array, outgoing: Array) -> int:
    """Write to `outgoing` a visit for each next arc of `visits`, up to each search's `quota`. Returns their number.

    `arcs_done` counts, for each visit, the arcs that have been expanded so far.
    """
    count = 0
    for entry in range(len(visits)):
        search, u = visits[entry, 0], visits[entry, 1]
        start = signed(rows.indptr[u - first]) + arcs_done[entry]
        arcs = min(signed(rows.indptr[u - first + 1]) - start, quota[search])
        for arc in range(start, start + arcs):
            outgoing[count, 0], outgoing[count, 1], outgoing[count, 2] = search, rows.indices[arc], u
            count += 1
        arcs_done[entry] += arcs
        quota[search] -= arcs
    return count


@kernel
def mark_visited(visits: Array, first: int, visited: Array, is_new: Array, met: Array) -> None:
    """Set the bits of `visits` in `visited`, which has one per vertex and search.

    `is_new` flags a search's first visit to a vertex, and `met` those first visits that meet the other side.
    """
    for entry in range(len(visits)):
        search, v = signed(visits[entry, 0]), visits[entry, 1] - first
        byte = visited[v, search >> 3]
        is_new[entry] = not byte >> (search & 7) & 1
        met[entry] = is_new[entry] and byte >> (search & 7 ^ 1) & 1
        visited[v, search >> 3] = byte | np.uint8(1 << (search & 7))
