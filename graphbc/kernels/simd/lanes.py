"""A row of sixteen doubles as one value, so that one instruction advances sixteen searches.

Rows add, subtract, multiply and divide lane by lane. Comparing two gives a mask: an integer whose
bit i answers for lane i. LLVM turns all this into AVX-512, AVX2, SSE2 or NEON, with the same bits
on each. Numba's own vectoriser cannot be relied on for masked rows.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.datamodel.models import PrimitiveModel
from numba.extending import lower_builtin, register_model, type_callable

from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.compile.llvm import ARRAY, Memory, call, instruction, repeat, shuffle

Row: TypeAlias = Any

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_I32, _I64 = ir.IntType(32), ir.IntType(64)


class _RowType(types.Type):  # type: ignore[misc]
    pass


class _RowModel(PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, row_type: Any) -> None:
        super().__init__(manager, row_type, VECTOR)


register_model(_RowType)(_RowModel)
ROW = _RowType("Row")


def _flags(builder: Any, mask: Any) -> Any:
    return builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))


def _row_address(rows: Memory, index: Any) -> Any:
    rows.check(index)
    return rows.address(rows.builder.mul(index, _I64(LANES)), VECTOR)


@instruction(ROW, ARRAY, types.int64)
def load(builder: Any, rows: Memory, index: Any) -> Any:
    return builder.load(_row_address(rows, index), align=8)


@instruction(types.void, ARRAY, types.int64, ROW)
def store(builder: Any, rows: Memory, index: Any, row: Any) -> None:
    builder.store(row, _row_address(rows, index), align=8)


@instruction(types.void, ARRAY, types.int64)
def prefetch(builder: Any, array: Memory, index: Any) -> None:
    """Start fetching the cache line of the array's flat element `index`. Harmless out of bounds."""
    address = array.address(index, ir.IntType(8))
    call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))


@instruction(types.void, ARRAY, types.int64, types.int64, ROW)
def compress(builder: Any, values: Memory, at: Any, mask: Any, row: Any) -> None:
    """Write the lanes in `mask` side by side, from `values[at]` on."""
    address = values.address(at, ir.DoubleType())
    call(builder, "llvm.masked.compressstore.v16f64", ir.VoidType(), row, address, _flags(builder, mask))


@instruction(ROW, ARRAY, types.int64, types.int64)
def expand(builder: Any, values: Memory, at: Any, mask: Any) -> Any:
    """Undo `compress`, with zero outside `mask`."""
    address = values.address(at, ir.DoubleType())
    return call(builder, "llvm.masked.expandload.v16f64", VECTOR, address, _flags(builder, mask), VECTOR(None))


@instruction(types.float64, ROW, types.int64)
def lane_of(builder: Any, row: Any, lane: Any) -> Any:
    return builder.extract_element(row, lane)


@instruction(ROW, types.float64)
def splat(builder: Any, value: Any) -> Any:
    """`value` in every lane."""
    return repeat(builder, value, LANES)


@instruction(ROW, types.int64, ROW, ROW)
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Lane i of `chosen` where bit i of `mask` is set, else lane i of `other`."""
    return builder.select(_flags(builder, mask), chosen, other)


@instruction(types.float64, ROW)
def lane_sum(builder: Any, row: Any) -> Any:
    """The sum of the lanes, by halves: the same order on every CPU."""
    width = LANES
    while width := width // 2:
        lanes = list(range(2 * width))
        row = builder.fadd(shuffle(builder, row, lanes[:width]), shuffle(builder, row, lanes[width:]))
    return builder.extract_element(row, _I32(0))


@instruction(types.float64, ROW)
def lane_min(builder: Any, row: Any) -> Any:
    width = LANES
    while width := width // 2:
        lanes = list(range(2 * width))
        low, high = shuffle(builder, row, lanes[:width]), shuffle(builder, row, lanes[width:])
        row = builder.select(builder.fcmp_ordered("<", low, high), low, high)
    return builder.extract_element(row, _I32(0))


@instruction(types.int64, types.int64)
def count_bits(builder: Any, mask: Any) -> Any:
    return builder.ctpop(mask)


@instruction(types.int64, types.int64)
def lowest_bit(builder: Any, mask: Any) -> Any:
    """The position of the lowest set bit."""
    return builder.cttz(mask, ir.IntType(1)(0))


def _define_operator(function: Any, result: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: result if a == b == ROW else None)
    lower_builtin(function, _RowType, _RowType)(lambda _, builder, __, values: emit(builder, *values))


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        answers = builder.fcmp_ordered(symbol, left, right)
        return builder.zext(builder.bitcast(answers, ir.IntType(LANES)), _I64)

    return emit


_define_operator(operator.add, ROW, ir.IRBuilder.fadd)
_define_operator(operator.sub, ROW, ir.IRBuilder.fsub)
_define_operator(operator.mul, ROW, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ROW, ir.IRBuilder.fdiv)
_define_operator(operator.lt, types.int64, _comparison("<"))
_define_operator(operator.le, types.int64, _comparison("<="))
_define_operator(operator.eq, types.int64, _comparison("=="))
