"""Transposing a graph. In a large one the arcs first go to buckets of heads, so that no step writes all over memory."""

from graphbc.kernels.common.arrays import Array, Csr, unsigned
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import prefetch

_ROWS_AHEAD, _SLOTS_AHEAD = 8, 16


@kernel
def transpose(graph: Csr, order: Array, position: Array, cursor: Array, result: Csr) -> None:
    """Fill `result` with the transpose of `graph` in one step, renumbering the vertices.

    Row `order[i]` becomes column i, and column j becomes row `position[j]`. Arcs are visited in the new order, so
    the rows come out sorted. `cursor` must start at each row's first arc.
    """
    for new in range(len(order)):
        old = order[new]
        soon = graph.indptr[order[min(new + _ROWS_AHEAD, len(order) - 1)]]
        prefetch(graph.indices, soon)
        prefetch(graph.weights, soon)
        for arc in range(graph.indptr[old], graph.indptr[old + 1]):
            head = position[graph.indices[arc]]
            slot = cursor[head]
            cursor[head] = slot + unsigned(1)
            prefetch(result.indices, slot)  # stores wait for their lines one by one, and prefetches do not
            result.indices[slot] = new
            if len(graph.weights):
                prefetch(result.weights, slot)
                result.weights[slot] = graph.weights[arc]


@kernel
def count_buckets(heads: Array, shift: int, counts: Array) -> None:
    for head in heads:
        counts[head >> shift] += 1


@kernel
def fill_buckets(graph: Csr, low: int, high: int, shift: int, cursor: Array, result: Csr, within: Array) -> None:
    """Append the arcs of rows low..high to their heads' buckets. `within` gets each head's place in its bucket."""
    for tail in range(low, high):
        for arc in range(graph.indptr[tail], graph.indptr[tail + 1]):
            head = graph.indices[arc]
            bucket = unsigned(head >> shift)
            slot = unsigned(cursor[bucket])
            cursor[bucket] += 1
            prefetch(result.indices, slot + unsigned(_SLOTS_AHEAD))  # the CPU cannot follow so many streams by itself
            prefetch(within, slot + unsigned(_SLOTS_AHEAD))
            result.indices[slot], within[slot] = tail, head & (1 << shift) - 1
            if len(graph.weights):
                prefetch(result.weights, slot + unsigned(_SLOTS_AHEAD))
                result.weights[slot] = graph.weights[arc]


@kernel
def sort_bucket(tails: Array, weights: Array, within: Array, first: int, ends: Array, result: Csr) -> None:
    """Write a copy of the bucket that starts at arc `first` back by head. `ends` must be zero, and gets its rows'."""
    for head in within:
        ends[head] += unsigned(1)
    start = unsigned(first)
    for head in range(len(ends)):
        ends[head], start = start, start + ends[head]
    for arc in range(len(tails)):
        slot = ends[within[arc]]
        ends[within[arc]], result.indices[slot] = slot + unsigned(1), tails[arc]
        if len(weights):
            result.weights[slot] = weights[arc]
