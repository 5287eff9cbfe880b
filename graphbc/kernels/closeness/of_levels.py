"""Totals from the levels of breadth-first searches. All in a level are equally far, so it only counts bits."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.closeness.totals import (
    HARMONIC_ONE_FURTHER,
    Totals,
    add_at_source,
    add_distance,
    has_leaves,
    is_by_vertex,
)
from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.common.bits import add_at_bits, sum_at_bits
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.wide_levels import SOURCES, WideLevels, advance, finish, start
from graphbc.kernels.simd import bit_counts
from graphbc.kernels.simd.bit_counts import GROUP, BitCounter, count_by_bit, count_of
from graphbc.kernels.simd.lanes import count_bits


class Scratch(NamedTuple):
    """Where one thread adds up a level, by source."""

    counter: BitCounter
    sums: Array


def allocate() -> Scratch:
    return Scratch(bit_counts.allocate(), np.zeros(SOURCES))


@helper
def add_by_source(rows: Array, length: int, hops: float, counter: BitCounter, totals: Totals) -> None:
    count_by_bit(rows, length, counter)
    for layer, cutoff in enumerate(totals.cutoffs):
        for place in range(SOURCES * (hops <= cutoff)):
            count = count_of(counter, place)
            add_at_source(totals, layer, place, count, count * hops, count * (1 / hops), hops * (count > 0))
    if has_leaves(totals):
        for place in range(SOURCES):
            totals.by_source[0, HARMONIC_ONE_FURTHER, place] += count_of(counter, place) * (1 / (hops + 1))


@helper
def weigh_by_source(vertices: Array, words: Array, hops: float, sums: Array, totals: Totals) -> None:
    """With weights, bits cannot just be counted. `sums` has a zero for each source."""
    for entry, v in enumerate(vertices):
        for word in range(words.shape[1] * (totals.weights[v] > 0)):
            add_at_bits(sums, 64 * word, words[entry, word], totals.weights[v])
    for place in range(64 * words.shape[1]):
        add_distance(totals, place, signed(0), sums[place], hops)
        sums[place] = 0.0


@helper
def add_by_vertex(vertices: Array, words: Array, hops: float, totals: Totals) -> None:
    for entry, v in enumerate(vertices):
        weight = 0.0
        for word, bits in enumerate(words[entry]):
            weight += sum_at_bits(totals.weights, 64 * word, bits) if len(totals.weights) else count_bits(bits)
        add_distance(totals, signed(0), signed(v), weight, hops)


@helper
def add_entries(
    vertices: Array, words: Array, rows: Array, length: int, hops: float, scratch: Scratch, totals: Totals
) -> None:
    """Each of the `vertices` has a row of 64-bit `words`. The same memory is also so many `rows` of 512 bits."""
    if is_by_vertex(totals):
        add_by_vertex(vertices, words, hops, totals)
    elif len(totals.weights):
        weigh_by_source(vertices, words, hops, scratch.sums, totals)
    else:
        add_by_source(rows, length, hops, scratch.counter, totals)


@kernel
def search_and_add(
    out: Csr,
    into: Csr,
    levels: WideLevels,
    sources: Array,
    low: int,
    high: int,
    scratch: Scratch,
    totals: Totals,
) -> None:
    """From up to 512 `sources`, which reach only vertices low..high."""
    level, hops = start(into, levels, sources, low, high), 1.0
    while level.size and hops <= totals.cutoffs[0]:
        level = advance(out, into, levels, level, hops, low, high)
        add_entries(
            levels.vertex[: level.size], levels.fresh.view(np.int64), levels.fresh, level.size, hops, scratch, totals
        )
        hops += 1
    finish(levels, level, low, high)


@kernel
def add_level(vertices: Array, words: Array, rows: Array, hops: float, scratch: Scratch, totals: Totals) -> None:
    """A level with one of the `words` for each vertex. The `rows` are the same memory, and `GROUP` more of zeros."""
    add_entries(vertices, words, rows, len(rows) - GROUP, hops, scratch, totals)
