"""Instructions that write numbers and rows into a string of bytes, and read them back. Only a row's lanes in a mask go.

`at` counts bytes. Rows may touch `SLACK` bytes past their end, which spares a branch for each lane.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir

from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.compile.llvm import ANY, INT, VOID, IrArray, call, instruction
from graphbc.kernels.simd.lanes import as_flags, bits_of, has_mask_registers, row_of

SLACK = 8

_I32, _I64 = ir.IntType(32), ir.IntType(64)


@instruction(INT, ANY, INT, ANY)
def put(builder: Any, data: IrArray, at: Any, value: Any) -> Any:
    """Returns the place after the value."""
    builder.store(value, data.address(at, value.type), align=1)
    return builder.add(at, _I64(bits_of(value.type) // 8))


@instruction(lambda _, at, like: like.dtype, ANY, INT, ANY)
def take(builder: Any, data: IrArray, at: Any, like: IrArray) -> Any:
    """A number of the type of the array `like`."""
    return builder.load(data.address(at, like.element), align=1)


def _places(builder: Any, at: Any, mask: Any, element: Any) -> Iterator[Any]:
    """Where each lane goes. One outside the mask shares its place with the next."""
    for lane in range(LANES):
        yield at
        is_in = builder.and_(builder.lshr(mask, _I64(lane)), _I64(1))
        at = builder.add(at, builder.mul(is_in, _I64(bits_of(element) // 8)))


def _intrinsic(name: str, element: Any) -> str:
    return f"llvm.masked.{name}.v{LANES}{element.intrinsic_name}"


def _has_instruction(element: Any) -> bool:
    return has_mask_registers() and bits_of(element) > 16


@instruction(VOID, ANY, INT, INT, ANY)
def compress(builder: Any, data: IrArray, at: Any, mask: Any, row: Any) -> None:
    element = row.type.element
    if _has_instruction(element):
        address, flags = data.address(at, element), as_flags(builder, mask, element)
        call(builder, _intrinsic("compressstore", element), ir.VoidType(), row, address, flags)
        return
    for lane, place in enumerate(_places(builder, at, mask, element)):
        builder.store(builder.extract_element(row, _I32(lane)), data.address(place, element), align=1)


@instruction(lambda _, at, mask, like: row_of(like), ANY, INT, INT, ANY)
def expand(builder: Any, data: IrArray, at: Any, mask: Any, like: IrArray) -> Any:
    """Undo `compress`, into a row like those of `like`, with zero outside the mask."""
    element = like.element
    row = zero = ir.VectorType(element, LANES)(None)
    flags = as_flags(builder, mask, element)
    if _has_instruction(element):
        return call(builder, _intrinsic("expandload", element), zero.type, data.address(at, element), flags, zero)
    for lane, place in enumerate(_places(builder, at, mask, element)):
        row = builder.insert_element(row, builder.load(data.address(place, element), align=1), _I32(lane))
    return builder.select(flags, row, zero)
