"""Ordering a directed graph with few cycles, or none, so that its arcs lead to lower numbers except within those."""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.graph import renumber, strong_components

_MOST_BELOW_CYCLES, _MOST_IN_CYCLES = 0.5, 0.1  # shares of the arcs


def descending_order(out: Csr, into: Csr, order: Array, components: Array) -> tuple[Array, Array] | None:
    """The `order` sorted within its `components`, and the ranges of its strong components that have a cycle."""
    if into is out or not len(order):
        return None
    component = np.repeat(np.arange(len(components) - 1), np.diff(components))
    heights, _ = _peel(out, into)
    if heights is not None:
        return order[np.argsort(component << 32 | heights[order], kind="stable")], np.empty((0, 2), np.int64)
    if not _may_have_few_cycles(out, into):
        return None
    search = strong_components.allocate(out.vertices)
    strong_components.find(out, order, search)
    strong = search.component[order]
    if out.degrees()[order][np.bincount(strong)[strong] > 1].sum() > _MOST_IN_CYCLES * len(out.indices):
        return None
    places = np.lexsort((search.finished[order], strong, search.height[strong], component))
    starts = offsets(np.diff(np.flatnonzero(np.diff(strong[places], prepend=-1, append=-1))))
    return order[places], np.column_stack([starts[:-1], starts[1:]])[np.diff(starts) > 1]


def _may_have_few_cycles(out: Csr, into: Csr) -> bool:
    """Peeling from the top stops at the cycles, which in most graphs is almost at once."""
    return bool(_peel(into, out)[1].sum() <= _MOST_BELOW_CYCLES * len(out.indices))


def _peel(out: Csr, into: Csr) -> tuple[Array | None, Array]:
    """Per vertex: the arcs on the longest path out of it, if there is no cycle, and its arcs that lead toward one."""
    waiting = out.degrees()
    if not into.degrees()[waiting == 0].any():
        return None, waiting
    order, heights = np.empty(out.vertices + 1, np.uint32), np.zeros(out.vertices, np.int64)
    return heights if renumber.find_heights(into, waiting, order, heights) else None, waiting
