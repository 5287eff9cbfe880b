"""Copying a graph's rows, a range at a time: in another order, under new numbers, or without some vertices."""

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import prefetch

MOST_DIGIT_BITS = 11
_SHORT_ROW = 96
_ROWS_AHEAD, _ARCS_AHEAD = 8, 32
_HALF, _LOW = unsigned(32), unsigned(2**32 - 1)


@kernel
def gather(values: Array, starts: Array, lengths: Array, result: Array) -> None:
    """Put the runs of `values` that have these `starts` and `lengths` end to end."""
    end = unsigned(0)
    for run in range(len(starts)):
        for place in range(unsigned(lengths[run])):
            result[end + place] = values[starts[run] + place]
        end += unsigned(lengths[run])


@helper
def sort_short(heads: Array, weights: Array, first: int, result: Csr) -> None:
    """Each head goes behind those that are smaller. That takes n² steps, but in vectors and with no branch."""
    for place, head in enumerate(heads):
        smaller = unsigned(0)
        for other in range(len(heads)):
            smaller += unsigned(heads[other] < head)
        result.indices[first + smaller] = head
        if len(weights):
            result.weights[first + smaller] = weights[place]


@helper
def sort_by_digit(keys: Array, shift: int, bits: int, counts: Array, result: Array) -> None:
    mask, start = unsigned((1 << bits) - 1), 0
    for digit in range(1 << bits):
        counts[digit] = 0
    for key in keys:
        counts[key >> unsigned(shift) & mask] += 1
    for digit in range(1 << bits):
        counts[digit], start = start, start + counts[digit]
    for key in keys:
        digit = key >> unsigned(shift) & mask
        result[counts[digit]] = key
        counts[digit] += 1


@helper
def sort_long(
    heads: Array, weights: Array, first: int, head_bits: int, keys: Array, counts: Array, result: Csr
) -> None:
    """A radix sort, with no more digits than the row has arcs to fill. A key holds a head and its place in the row."""
    passes = -(-head_bits // (MOST_DIGIT_BITS if len(heads) >= 512 else 8))
    bits, unsorted, ordered = -(-head_bits // passes), keys[: len(heads)], keys[len(heads) : 2 * len(heads)]
    for place in range(len(heads)):
        unsorted[place] = unsigned(place) << _HALF | unsigned(heads[place])
    for low_bit in range(0, head_bits, bits):
        sort_by_digit(unsorted, low_bit, min(bits, head_bits - low_bit), counts, ordered)
        unsorted, ordered = ordered, unsorted
    for place in range(unsigned(len(heads))):
        result.indices[first + place] = unsorted[place] & _LOW
        if len(weights):
            result.weights[first + place] = weights[unsorted[place] >> _HALF]


@kernel
def renumber(
    graph: Csr, starts: Array, position: Array, head_bits: int, heads: Array, keys: Array, counts: Array, result: Csr
) -> None:
    """Fill the rows of `result` from those that begin at `starts`, with each head's `position`, and sorted."""
    last = unsigned(len(graph.indices) - 1)
    for row, start in enumerate(starts):
        prefetch(graph.indices, starts[min(row + _ROWS_AHEAD, len(starts) - 1)])
        count = degree(result, row)
        for place in range(unsigned(count)):
            prefetch(position, graph.indices[min(start + place + unsigned(_ARCS_AHEAD), last)])
            heads[place] = position[graph.indices[start + place]]
        weights = graph.weights[signed(start) : signed(start) + count]
        if count <= _SHORT_ROW:
            sort_short(heads[:count], weights, result.indptr[row], result)
        else:
            sort_long(heads[:count], weights, result.indptr[row], head_bits, keys, counts, result)


@kernel
def count_kept(graph: Csr, low: int, high: int, tails: Array, heads: Array, degrees: Array) -> None:
    """For rows low..high, count the arcs from the flagged `tails` to the flagged `heads`."""
    for v in range(low, high):
        kept = 0
        for arc in range(graph.indptr[v], graph.indptr[v + 1] if tails[v] else graph.indptr[v]):
            kept += heads[graph.indices[arc]]
        degrees[v] = kept


@kernel
def copy_kept(graph: Csr, low: int, high: int, heads: Array, result: Csr) -> None:
    for v in range(low, high):
        arc, slot = graph.indptr[v], result.indptr[v]
        while slot < result.indptr[v + 1]:
            result.indices[slot] = graph.indices[arc]
            if len(graph.weights):
                result.weights[slot] = graph.weights[arc]
            arc, slot = arc + unsigned(1), slot + unsigned(heads[graph.indices[arc]])
