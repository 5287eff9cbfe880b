"""Copying a graph's rows, a range at a time: in another order, under new numbers, or without some vertices."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import LANES, Array, Csr, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import count_bits, load, prefetch, splat_from

MOST_DIGIT_BITS = 11
SHORT_ROW, _LONG_ROW = 192, 300  # arcs
_ROWS_AHEAD, _ARCS_AHEAD = 8, 32
_NO_HEAD = 2**32 - 1


@kernel
def gather(values: Array, starts: Array, lengths: Array, result: Array) -> None:
    """Put the runs of `values` that have these `starts` and `lengths` end to end."""
    end = unsigned(0)
    for run in range(len(starts)):
        for place in range(unsigned(lengths[run])):
            result[end + place] = values[starts[run] + place]
        end += unsigned(lengths[run])


class Arcs(NamedTuple):
    """Those of one row, or room for them."""

    heads: Array
    weights: Array  # empty in a graph without


@helper
def sort_short(arcs: Arcs, result: Arcs) -> None:
    """Each head goes behind those that are smaller. That takes n² steps, but in vectors and with no branch."""
    heads, padded = arcs.heads, unsigned(-(-len(result.heads) // LANES))
    for place in range(len(result.heads), LANES * signed(padded)):
        heads[place] = _NO_HEAD
    for place in range(unsigned(len(result.heads))):
        head, smaller = splat_from(heads, place), 0
        for row in range(padded):
            smaller += count_bits(load(heads, row) < head)
        result.heads[unsigned(smaller)] = heads[place]
        if len(arcs.weights):
            result.weights[unsigned(smaller)] = arcs.weights[place]


@helper
def sort_by_digit(arcs: Arcs, count: int, shift: int, bits: int, starts: Array, result: Arcs) -> None:
    """One pass of a radix sort, for the first `count` arcs."""
    mask, start = unsigned((1 << bits) - 1), 0
    for digit in range(1 << bits):
        starts[digit] = 0
    for place in range(count):
        starts[unsigned(arcs.heads[place] >> shift) & mask] += 1
    for digit in range(unsigned(1 << bits)):
        starts[digit], start = start, start + starts[digit]
    for place in range(count):
        digit = unsigned(arcs.heads[place] >> shift) & mask
        slot = starts[digit]
        starts[digit], result.heads[slot] = slot + 1, arcs.heads[place]
        if len(arcs.weights):
            result.weights[slot] = arcs.weights[place]


@helper
def read_row(graph: Csr, start: int, count: int, position: Array, arcs: Arcs) -> None:
    last = unsigned(len(graph.indices) - 1)
    for place in range(count):
        prefetch(position, graph.indices[min(start + place + unsigned(_ARCS_AHEAD), last)])
        arcs.heads[place] = position[graph.indices[start + place]]
        if len(graph.weights):
            arcs.weights[place] = graph.weights[start + place]


@kernel
def renumber(
    graph: Csr, starts: Array, position: Array, head_bits: int, spare: Arcs, counts: Array, result: Csr
) -> None:
    """Fill the rows of `result` from those that begin at `starts`, with each head's `position`, and sorted.

    A radix sort moves a row back and forth, so it starts in `spare` or in its own place as the passes require.
    """
    for row, start in enumerate(starts):
        prefetch(graph.indices, starts[min(row + _ROWS_AHEAD, len(starts) - 1)])
        first, end = signed(result.indptr[row]), signed(result.indptr[row + 1])
        own, count = Arcs(result.indices[first:end], result.weights[first:end]), unsigned(end - first)
        if count <= SHORT_ROW:
            read_row(graph, start, count, position, spare)
            sort_short(spare, own)
            continue
        passes = -(-head_bits // (MOST_DIGIT_BITS if count >= _LONG_ROW else 8))
        bits = -(-head_bits // passes)
        here, there = (spare, own) if passes % 2 else (own, spare)
        read_row(graph, start, count, position, here)
        for number in range(passes):
            sort_by_digit(here, count, number * bits, bits, counts, there)
            here, there = there, here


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
