"""What the common instructions do, for the `interpreter`, with the same bits. The others run only when compiled."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.compile.interpreter import NeedsMachineCode

_BITS = 1 << np.arange(LANES)


def _by_lane(function: Callable[[Array, Array], Array]) -> Callable[["Row", "Row"], "Row"]:
    return lambda left, right: Row(function(left.lanes, right.lanes))


def _mask(compare: Callable[[Array, Array], Array]) -> Callable[[Any, Any], Any]:
    return lambda left, right: int(compare(left.lanes, right.lanes) @ _BITS)


def _add(left: Array, right: Array) -> Array:
    total: Array = left + (np.minimum(right, ~left) if left.dtype.kind == "u" else right)  # integers saturate
    return total


class Row:
    def __init__(self, lanes: Array) -> None:
        if lanes.shape != (LANES,) or lanes.dtype == np.int64:  # half rows, and wide counts
            raise NeedsMachineCode
        self.lanes = lanes

    __add__, __sub__, __mul__, __truediv__ = map(_by_lane, (_add, operator.sub, operator.mul, operator.truediv))
    __and__, __or__, __xor__ = map(_by_lane, (operator.and_, operator.or_, operator.xor))
    __lshift__, __rshift__ = map(_by_lane, (operator.lshift, operator.rshift))
    __lt__, __le__, __eq__ = map(_mask, (operator.lt, operator.le, operator.eq))


plain_sum = _by_lane(operator.add)
minimum = _by_lane(lambda left, right: np.where(left < right, left, right))
maximum = _by_lane(lambda left, right: np.where(left > right, left, right))
product = _by_lane(lambda counts, shares: counts.astype(float) * shares)
quotient = _by_lane(operator.truediv)


def load(rows: Array, index: int) -> Row:
    return Row(np.array(rows[index]))


def store(rows: Array, index: int, row: Row) -> None:
    rows[index] = row.lanes


def prefetch(array: Array, index: int) -> None:
    """It is only a hint."""


def row_bytes(rows: Array) -> int:
    return row_lanes(rows) * rows.itemsize


def row_lanes(rows: Array) -> int:
    return LANES >> max(rows.ndim - 2, 0)


def splat(value: float) -> Row:
    return Row(np.full(LANES, value, float))


def splat_like(rows: Array, value: float) -> Row:
    return Row(np.full(LANES, min(value, np.iinfo(rows.dtype).max) if rows.dtype.kind == "u" else value, rows.dtype))


def splat_from(values: Array, index: int) -> Row:
    return Row(np.full(LANES, values[index], values.dtype))


def as_doubles(row: Row) -> Row:
    return Row(row.lanes.astype(float))


def times(counts: Row, factor: float) -> Row:
    if counts.lanes.dtype.kind == "u":
        return Row(np.minimum(counts.lanes * float(factor), 2**16 - 1).astype(np.uint16))
    return Row(counts.lanes * factor)


def where(mask: int, chosen: Row, other: Row) -> Row:
    return Row(np.where(_BITS & mask % (1 << LANES), chosen.lanes, other.lanes))


def masked(mask: int, row: Row) -> Row:
    return where(mask, row, Row(np.zeros_like(row.lanes)))


def where_equal(one: Row, other: Row, row: Row) -> Row:
    return masked(one == other, row)


def lane_sum(row: Row) -> float:
    """By halves, as the compiled one adds."""
    lanes = row.lanes
    while half := len(lanes) // 2:
        lanes = lanes[:half] + lanes[half:]
    return float(lanes[0])


def lane_min(row: Row) -> float:
    return float(row.lanes.min())


def lane_max(row: Row) -> float:
    return float(row.lanes.max())


def lane_of(row: Row, lane: int) -> float:
    return float(row.lanes[lane])


def has_bits(row: Row) -> bool:
    return any(row.lanes.tobytes())


def either(condition: bool, chosen: Any, other: Any) -> Any:
    return chosen if condition else other


def count_bits(mask: int) -> int:
    return (mask % 2**64).bit_count()


def tally_bits(tally: Row, row: Row) -> Row:
    return Row(tally.lanes + np.bitwise_count(row.lanes))


def tally_total(tally: Row) -> int:
    return int(tally.lanes.sum())


def lowest_bit(mask: int) -> int:
    if not mask % 2**64:  # a loop over the bits of a negative word has run past its end
        raise NeedsMachineCode
    return (mask & -mask).bit_length() - 1


def strtod(text: Array) -> float:
    return float(text.tobytes().partition(b"\0")[0])
