"""One round of many s-t searches on a rank's slab. Pair p searches as 2p from its source and 2p + 1 from its target.

A visit is a row (search, vertex, parent).
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.compile.jit import kernel


@kernel
def expand(rows: Csr, first: int, visits: Array, done: Array, quota: Array, outgoing: Array) -> int:
    """List the next arcs of `visits`, as far as each search's `quota` goes. Returns their number.

    `done` counts the arcs of each visit that are listed already.
    """
    count = 0
    for entry in range(len(visits)):
        search, u = visits[entry, 0], visits[entry, 1]
        start = signed(rows.indptr[u - first]) + done[entry]
        arcs = min(signed(rows.indptr[u - first + 1]) - start, quota[search])
        for arc in range(start, start + arcs):
            outgoing[count, 0], outgoing[count, 1], outgoing[count, 2] = search, rows.indices[arc], u
            count += 1
        done[entry] += arcs
        quota[search] -= arcs
    return count


@kernel
def admit(visits: Array, first: int, seen: Array, fresh: Array, met: Array) -> None:
    """Flag the visits that are their search's first to a vertex, and those that also meet the other side.

    `seen` has a bit per vertex and search.
    """
    for entry in range(len(visits)):
        search, v = signed(visits[entry, 0]), visits[entry, 1] - first
        byte = seen[v, search >> 3]
        fresh[entry] = not byte >> (search & 7) & 1
        met[entry] = fresh[entry] and byte >> (search & 7 ^ 1) & 1
        seen[v, search >> 3] = byte | np.uint8(1 << (search & 7))
