"""Masked operations on rows that several kernels share."""

from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import Row, load, masked, prefetch, store, where


@helper
def add_lanes(mask: int, total: Row, row: Row) -> Row:
    return total + masked(mask, row)


@helper
def store_lanes(mask: int, rows: Array, index: int, row: Row) -> None:
    store(rows, index, where(mask, row, load(rows, index)))


@helper
def prefetch_row(rows: Array, index: int) -> None:
    prefetch(rows, index * LANES)
    prefetch(rows, index * LANES + LANES // 2)
