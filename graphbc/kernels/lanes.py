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

from graphbc.kernels.arrays import LANES
from graphbc.kernels.llvm import ARRAY, Memory, call, instruction, shuffle, splat

Row: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_I32, _I64 = ir.IntType(32), ir.IntType(64)


class _RowType(types.Type):  # type: ignore[misc]
    pass


class _RowModel(PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, row_type: Any) -> None:
        super().__init__(manager, row_type, _VECTOR)


register_model(_RowType)(_RowModel)
_ROW = _RowType("Row")


def _row_address(rows: Memory, index: Any) -> Any:
    rows.check(index)
    return rows.address(rows.builder.mul(index, _I64(LANES)), _VECTOR)


@instruction(_ROW, ARRAY, types.int64)
def load(builder: Any, rows: Memory, index: Any) -> Any:
    return builder.load(_row_address(rows, index), align=8)


@instruction(types.void, ARRAY, types.int64, _ROW)
def store(builder: Any, rows: Memory, index: Any, row: Any) -> None:
    builder.store(row, _row_address(rows, index), align=8)


@instruction(types.void, ARRAY, types.int64)
def prefetch(builder: Any, array: Memory, index: Any) -> None:
    """Start fetching the cache line of the array's flat element `index`. Harmless out of bounds."""
    address = array.address(index, ir.IntType(8))
    call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))


@instruction(_ROW, types.float64)
def spread(builder: Any, value: Any) -> Any:
    """`value` in every lane."""
    return splat(builder, value, LANES)


@instruction(_ROW, types.int64, _ROW, _ROW)
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Lane i of `chosen` where bit i of `mask` is set, else lane i of `other`."""
    bits = builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
    return builder.select(bits, chosen, other)


@instruction(types.float64, _ROW)
def total(builder: Any, row: Any) -> Any:
    """The sum of the lanes, by halves: the same order on every CPU."""
    width = LANES
    while width := width // 2:
        lanes = list(range(2 * width))
        row = builder.fadd(shuffle(builder, row, lanes[:width]), shuffle(builder, row, lanes[width:]))
    return builder.extract_element(row, _I32(0))


@instruction(types.float64, _ROW)
def least(builder: Any, row: Any) -> Any:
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
    type_callable(function)(lambda _: lambda a, b: result if a == b == _ROW else None)
    lower_builtin(function, _RowType, _RowType)(lambda _, builder, __, values: emit(builder, *values))


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        answers = builder.fcmp_ordered(symbol, left, right)
        return builder.zext(builder.bitcast(answers, ir.IntType(LANES)), _I64)

    return emit


_define_operator(operator.add, _ROW, ir.IRBuilder.fadd)
_define_operator(operator.sub, _ROW, ir.IRBuilder.fsub)
_define_operator(operator.mul, _ROW, ir.IRBuilder.fmul)
_define_operator(operator.truediv, _ROW, ir.IRBuilder.fdiv)
_define_operator(operator.lt, types.int64, _comparison("<"))
_define_operator(operator.le, types.int64, _comparison("<="))
_define_operator(operator.eq, types.int64, _comparison("=="))
