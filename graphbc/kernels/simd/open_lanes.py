"""Rows in which some lanes hold finished shares, while the others still gather the sums that shares are made from.

A share is never negative, so the sign bit is free to mark a lane as *open*. One row then does the work of two.
"""

from typing import Any

from llvmlite import ir

from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.compile.llvm import ANY, IrArray, instruction
from graphbc.kernels.simd.lanes import VECTOR, add_rows, bits_of, row_of


def _signs(row_type: Any) -> Any:
    bits = bits_of(row_type.element)
    return ir.VectorType(ir.IntType(bits), LANES)([-(1 << bits - 1)] * LANES)


def _is_open(builder: Any, row: Any) -> Any:
    words = _signs(row.type).type
    return builder.icmp_signed("<", builder.bitcast(row, words), words(None))


def _flipped(builder: Any, row: Any) -> Any:
    signs = _signs(row.type)
    return builder.bitcast(builder.xor(builder.bitcast(row, signs.type), signs), row.type)


@instruction(row_of, ANY)
def all_open(builder: Any, rows: IrArray) -> Any:
    """A row of the type of `rows`, whose lanes are open and have gathered nothing."""
    row_type = ir.VectorType(rows.element, LANES)
    return builder.bitcast(_signs(row_type), row_type)


@instruction(row_of, ANY)
def closed(builder: Any, row: Any) -> Any:
    """The finished shares, with zero in the open lanes."""
    return builder.select(_is_open(builder, row), row.type(None), row)


@instruction(row_of, ANY)
def gathered(builder: Any, row: Any) -> Any:
    """The sums in the open lanes. The other lanes of the result mean nothing."""
    return _flipped(builder, row)


# A choice between a new row and the stored one would become a masked store, which is very slow on AMD's cores.


@instruction(row_of, ANY, ANY)
def add_to_open(builder: Any, row: Any, terms: Any) -> Any:
    if row.type == VECTOR:
        return builder.fsub(row, builder.select(_is_open(builder, row), terms, VECTOR(None)))
    added = _flipped(builder, add_rows(builder, _flipped(builder, row), terms))
    return builder.select(_is_open(builder, row), added, row)


@instruction(row_of, ANY, ANY)
def merged(builder: Any, row: Any, other: Any) -> Any:
    """Two rows as one. In each lane, one of them must have no bit set."""
    words = _signs(row.type).type
    return builder.bitcast(builder.or_(builder.bitcast(row, words), builder.bitcast(other, words)), row.type)
