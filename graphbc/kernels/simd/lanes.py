"""A row of sixteen numbers as one value, so that one instruction advances sixteen searches.

A row has the number type of the array that it is loaded from, so one kernel serves narrow and wide lanes.
Rows add lane by lane. Narrow integers saturate instead of wrapping, and 64-bit ones hold `wide_counts`. Comparing
two rows gives a mask: an integer whose bit i answers for lane i. LLVM turns all this into AVX-512, AVX2, SSE2 or
NEON, with the same bits on each.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir

from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.compile.disk_cache import host_cpu
from graphbc.kernels.compile.llvm import ANY, BOOL, DOUBLE, INT, ROW, VOID, IrArray, call, instruction, repeat, shuffle
from graphbc.kernels.simd import wide_counts

Row: TypeAlias = Any

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_I32, _I64 = ir.IntType(32), ir.IntType(64)
_WORDS = ir.VectorType(_I64, 8)  # without AVX-512, the bits of these are the cheapest to count
_BITS = {ir.DoubleType(): 64, ir.FloatType(): 32}


def row_of(rows: Any, *_: Any) -> Any:
    """The type of an instruction that returns a row like those of its first argument."""
    from graphbc.kernels.simd.row_type import RowType

    return RowType(rows.dtype)


def _is_integer(kind: Any) -> bool:
    return isinstance(getattr(kind, "element", kind), ir.IntType)


def bits_of(element: Any) -> int:
    return int(_BITS.get(element) or element.width)


def _stored_lanes(rows: IrArray) -> int:
    """An array may hold only the first lanes of its rows, as `empty_rows` says. The others read as zero."""
    return LANES >> max(rows.dimensions - 2, 0)


def _row_address(rows: IrArray, index: Any) -> Any:
    rows.check(index)
    lanes = _stored_lanes(rows)
    return rows.address(rows.builder.mul(index, _I64(lanes)), ir.VectorType(rows.element, lanes))


@instruction(row_of, ANY, INT)
def load(builder: Any, rows: IrArray, index: Any) -> Any:
    row = builder.load(_row_address(rows, index), align=2)
    lanes = [min(lane, _stored_lanes(rows)) for lane in range(LANES)]
    return builder.shuffle_vector(row, row.type(None), ir.VectorType(_I32, LANES)(lanes))


@instruction(VOID, ANY, INT, ANY)
def store(builder: Any, rows: IrArray, index: Any, row: Any) -> None:
    builder.store(shuffle(builder, row, list(range(_stored_lanes(rows)))), _row_address(rows, index), align=2)


@instruction(VOID, ANY, INT)
def prefetch(builder: Any, array: IrArray, index: Any) -> None:
    """Start fetching the cache line of the array's flat element `index`. Harmless out of bounds."""
    address = array.address(index, ir.IntType(8))
    call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))


@instruction(INT, ANY)
def row_bytes(builder: Any, rows: IrArray) -> Any:
    """A constant to the compiler, which `rows.itemsize` is not."""
    return _I64(_stored_lanes(rows) * bits_of(rows.element) // 8)


@instruction(INT, ANY)
def row_lanes(builder: Any, rows: IrArray) -> Any:
    return _I64(_stored_lanes(rows))


@instruction(ROW, DOUBLE)
def splat(builder: Any, value: Any) -> Any:
    """A row of doubles with `value` in every lane."""
    return repeat(builder, value, LANES)


@instruction(row_of, ANY, DOUBLE)
def splat_like(builder: Any, rows: IrArray, value: Any) -> Any:
    """A row of the type of `rows`, with `value` in every lane. An integer lane saturates."""
    if rows.element == _I64:
        return wide_counts.from_doubles(builder, repeat(builder, value, LANES))
    if _is_integer(rows.element):
        value = call(builder, f"llvm.fptoui.sat.i{rows.element.width}.f64", rows.element, value)
    else:
        value = builder.fptrunc(value, rows.element)
    return repeat(builder, value, LANES)


@instruction(row_of, ANY, INT)
def splat_from(builder: Any, values: IrArray, index: Any) -> Any:
    """`values[index]` in every lane."""
    values.check(index)
    return repeat(builder, builder.load(values.address(index, values.element)), LANES)


def _as_doubles(builder: Any, row: Any) -> Any:
    return builder.uitofp(row, VECTOR) if _is_integer(row.type) else builder.fpext(row, VECTOR)


as_doubles = instruction(ROW, ANY)(_as_doubles)


@instruction(ROW, ANY, ANY)
def product(builder: Any, counts: Any, shares: Any) -> Any:
    """Path counts times shares, as doubles."""
    if counts.type == wide_counts.WORDS:
        return wide_counts.product(builder, counts, shares)
    return builder.fmul(_as_doubles(builder, counts), _as_doubles(builder, shares))


@instruction(lambda _, counts: counts if counts.dtype.name == INT else ROW, ROW, ANY)
def quotient(builder: Any, doubles: Any, counts: Any) -> Any:
    """Shares, from what they divide among path counts. They are doubles, unless the counts are wide."""
    if counts.type == wide_counts.WORDS:
        return wide_counts.quotient(builder, doubles, counts)
    return builder.fdiv(doubles, _as_doubles(builder, counts))


@instruction(row_of, ANY, DOUBLE)
def times(builder: Any, counts: Any, factor: Any) -> Any:
    """A row of path counts times a whole number. Narrow integers saturate, and must have 16 bits."""
    if counts.type == wide_counts.WORDS:
        return wide_counts.times(builder, counts, repeat(builder, factor, LANES))
    if not _is_integer(counts.type):
        return builder.fmul(counts, repeat(builder, builder.fptrunc(factor, counts.type.element), LANES))
    floats = ir.VectorType(ir.FloatType(), LANES)
    product = builder.fmul(
        builder.uitofp(counts, floats), repeat(builder, builder.fptrunc(factor, floats.element), LANES)
    )
    saturated = _minimum(builder, product, floats([65535.0] * LANES))
    return builder.trunc(builder.fptosi(saturated, ir.VectorType(_I32, LANES)), counts.type)


@functools.cache
def has_mask_registers() -> bool:
    from numba import config

    features = config.CPU_FEATURES
    return "+avx512bw" in (host_cpu()[1] if features is None else features)


def as_flags(builder: Any, mask: Any, element: Any) -> Any:
    """A mask as a vector of booleans, made in the way that is cheapest for selecting lanes of this `element`."""
    if has_mask_registers():
        return builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
    word = ir.IntType(bits_of(element))
    own_bit = ir.VectorType(word, LANES)([1 << lane for lane in range(LANES)])
    return builder.icmp_unsigned(
        "==", builder.and_(repeat(builder, builder.trunc(mask, word), LANES), own_bit), own_bit
    )


@instruction(lambda _, chosen, other: chosen, INT, ANY, ANY)
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Lane i of `chosen` where bit i of `mask` is set, else lane i of `other`."""
    return builder.select(as_flags(builder, mask, chosen.type.element), chosen, other)


@instruction(lambda _, row: row, INT, ANY)
def masked(builder: Any, mask: Any, row: Any) -> Any:
    """`row`, with zero outside `mask`."""
    return builder.select(as_flags(builder, mask, row.type.element), row, row.type(None))


@instruction(lambda _, other, row: row, ANY, ANY, ANY)
def where_equal(builder: Any, one: Any, other: Any, row: Any) -> Any:
    """`row`, with zero where two rows differ. It costs less than going through a mask."""
    return builder.select(_compare(builder, "==", one, other), row, row.type(None))


def _compare(builder: Any, symbol: str, left: Any, right: Any) -> Any:
    return (builder.icmp_unsigned if _is_integer(left.type) else builder.fcmp_ordered)(symbol, left, right)


def _minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare(builder, "<", left, right), left, right)


def _maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare(builder, ">", left, right), left, right)


def add_rows(builder: Any, left: Any, right: Any) -> Any:
    if left.type == wide_counts.WORDS:
        return wide_counts.add(builder, left, right)
    if _is_integer(left.type):
        return call(builder, f"llvm.uadd.sat.v{LANES}i{left.type.element.width}", left.type, left, right)
    return builder.fadd(left, right)


@instruction(row_of, ANY, ANY)
def plain_sum(builder: Any, left: Any, right: Any) -> Any:
    """The sum of two rows of distances that cannot overflow. Saturating would cost two more instructions."""
    return (builder.add if _is_integer(left.type) else builder.fadd)(left, right)


def _subtract(builder: Any, left: Any, right: Any) -> Any:
    return (builder.sub if _is_integer(left.type) else builder.fsub)(left, right)


def _multiply(builder: Any, left: Any, right: Any) -> Any:
    return (builder.mul if _is_integer(left.type) else builder.fmul)(left, right)


minimum = instruction(row_of, ANY, ANY)(_minimum)
maximum = instruction(row_of, ANY, ANY)(_maximum)


def _as_double(builder: Any, value: Any) -> Any:
    return (builder.uitofp if _is_integer(value.type) else builder.fpext)(value, ir.DoubleType())


def _fold(builder: Any, combine: Callable[[Any, Any, Any], Any], row: Any) -> Any:
    """Combine the lanes by halves, which is the same order on every CPU. Returns a double."""
    width = LANES
    while width := width // 2:
        lanes = list(range(2 * width))
        row = combine(builder, shuffle(builder, row, lanes[:width]), shuffle(builder, row, lanes[width:]))
    return _as_double(builder, builder.extract_element(row, _I32(0)))


@instruction(DOUBLE, ROW)
def lane_sum(builder: Any, row: Any) -> Any:
    return _fold(builder, add_rows, row)


@instruction(DOUBLE, ANY)
def lane_min(builder: Any, row: Any) -> Any:
    return _fold(builder, _minimum, row)


@instruction(DOUBLE, ANY)
def lane_max(builder: Any, row: Any) -> Any:
    return _fold(builder, _maximum, row)


@instruction(DOUBLE, ANY, INT)
def lane_of(builder: Any, row: Any, lane: Any) -> Any:
    return _as_double(builder, builder.extract_element(row, lane))


@instruction(lambda _, chosen, other: chosen, BOOL, ANY, ANY)
def either(builder: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """One of two numbers, on a `condition` that is a coin toss. LLVM would turn a plain choice into a branch."""
    result = builder.select(condition, chosen, other)
    result.set_metadata("unpredictable", builder.module.add_metadata([]))
    return result


@instruction(BOOL, ANY)
def has_bits(builder: Any, row: Any) -> Any:
    whole = ir.IntType(LANES * bits_of(row.type.element))
    return builder.icmp_unsigned("!=", builder.bitcast(row, whole), whole(0))


@instruction(INT, INT)
def count_bits(builder: Any, mask: Any) -> Any:
    return builder.ctpop(mask)


@instruction(row_of, ANY, ANY)
def tally_bits(builder: Any, tally: Any, row: Any) -> Any:
    """Add the number of bits in a row of 32-bit lanes to a `tally`, which only `tally_total` can read."""
    return builder.add(
        tally, builder.bitcast(call(builder, "llvm.ctpop.v8i64", _WORDS, builder.bitcast(row, _WORDS)), row.type)
    )


@instruction(INT, ANY)
def tally_total(builder: Any, tally: Any) -> Any:
    return call(builder, "llvm.vector.reduce.add.v8i64", _I64, builder.bitcast(tally, _WORDS))


@instruction(INT, INT)
def lowest_bit(builder: Any, mask: Any) -> Any:
    """The position of the lowest set bit."""
    return builder.cttz(mask, ir.IntType(1)(0))


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.zext(builder.bitcast(_compare(builder, symbol, left, right), ir.IntType(LANES)), _I64)

    return emit


# For two rows of one type. The first give such a row, and the comparisons a mask.
OPERATORS = {
    operator.add: add_rows,
    operator.sub: _subtract,
    operator.mul: _multiply,
    operator.truediv: ir.IRBuilder.fdiv,
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.xor: ir.IRBuilder.xor,
    operator.lshift: ir.IRBuilder.shl,
    operator.rshift: ir.IRBuilder.lshr,
}
COMPARISONS = {operator.lt: _comparison("<"), operator.le: _comparison("<="), operator.eq: _comparison("==")}
