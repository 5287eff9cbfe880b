"""Totals from the levels of breadth-first searches. All in a level are equally far, so it only counts bits."""

import numpy as np

from graphbc.kernels.closeness.totals import (
    HARMONIC_ONE_FURTHER,
    Totals,
    add_at_source,
    add_at_vertex,
    has_leaves,
    is_by_vertex,
)
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.wide_levels import SOURCES, WideLevels, advance, finish, start
from graphbc.kernels.simd.bit_counts import GROUP, BitCounter, count_by_bit, count_of
from graphbc.kernels.simd.lanes import count_bits


@helper
def add_by_source(rows: Array, length: int, hops: float, counter: BitCounter, totals: Totals) -> None:
    count_by_bit(rows, length, counter)
    for place in range(SOURCES):
        count = count_of(counter, place)
        add_at_source(totals, place, count, count * hops, count * (1 / hops), hops * (count > 0))
    if has_leaves(totals):
        for place in range(SOURCES):
            totals.by_source[HARMONIC_ONE_FURTHER, place] += count_of(counter, place) * (1 / (hops + 1))


@helper
def add_by_vertex(vertices: Array, words: Array, hops: float, totals: Totals) -> None:
    """Each of the `vertices` has a row of 64-bit `words`."""
    for entry, v in enumerate(vertices):
        count = 0
        for word in words[entry]:
            count += count_bits(word)
        add_at_vertex(totals, v, count, count * hops, count * (1 / hops))


@kernel
def search_and_add(
    out: Csr,
    into: Csr,
    levels: WideLevels,
    sources: Array,
    low: int,
    high: int,
    cutoff: float,
    counter: BitCounter,
    totals: Totals,
) -> None:
    """From up to 512 `sources`, which reach only vertices low..high."""
    level, hops = start(into, levels, sources, low, high), 1.0
    while level.size and hops <= cutoff:
        level = advance(out, into, levels, level, hops, low, high)
        if is_by_vertex(totals):
            add_by_vertex(levels.vertex[: level.size], levels.fresh.view(np.int64), hops, totals)
        else:
            add_by_source(levels.fresh, level.size, hops, counter, totals)
        hops += 1
    finish(levels, level, low, high)


@kernel
def add_level(vertices: Array, words: Array, rows: Array, hops: float, counter: BitCounter, totals: Totals) -> None:
    """A level with one of the `words` for each vertex. The `rows` are the same memory, and `GROUP` more of zeros."""
    if is_by_vertex(totals):
        add_by_vertex(vertices, words, hops, totals)
    else:
        add_by_source(rows, len(rows) - GROUP, hops, counter, totals)
