"""A flat list of arcs, each with the lanes in which it is tight. A pass down it has no inner loop to mispredict."""

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array, unsigned
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import Row, row_bytes, splat_like

TAIL, HEAD, ARC, TIGHT_IN = range(4)  # the columns
BYTES_PER_ARC = 16
MOST_ARCS = 2**32 - 1  # in the graph


def allocate(arcs: int) -> Array:
    return np.empty((arcs + 1, 4), np.uint32)


@helper
def append(listed: Array, end: int, tail: int, head: int, arc: int, lanes: int) -> int:
    """List an arc if it has any lane. A branch would be a coin toss."""
    listed[end, TAIL], listed[end, HEAD], listed[end, ARC], listed[end, TIGHT_IN] = tail, head, arc, lanes
    return end + unsigned(lanes != 0)


@helper
def longest_ties(distances: Array, shortest: Row, tolerance: float) -> Row:
    """The longest lengths that tie with the `shortest`. The `distances` only give the type."""
    if row_bytes(distances) < 8 * LANES:  # narrow lanes hold whole numbers
        return shortest
    return shortest * splat_like(distances, 1 + tolerance)
