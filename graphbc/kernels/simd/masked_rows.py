"""Masked operations on rows that several kernels share."""

from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import Row, load, prefetch, splat, store, where


@helper
def masked(mask: int, row: Row) -> Row:
    """`row`, with zero outside `mask`."""
    return where(mask, row, splat(0.0))


@helper
def add_lanes(mask: int, total: Row, row: Row) -> Row:
    return where(mask, total + row, total)


@helper
def store_lanes(mask: int, rows: Array, index: int, row: Row) -> None:
    store(rows, index, where(mask, row, load(rows, index)))


@helper
def prefetch_row(rows: Array, index: int) -> None:
    prefetch(rows, index * LANES)
    prefetch(rows, index * LANES + LANES // 2)
