"""Writing an instruction in LLVM IR, so that kernels can call it like a function."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir

from graphbc.kernels.compile.binding import Instruction

ANY = None  # in a signature: an array or a row, of any type
VOID, BOOL, INT, DOUBLE = "void", "boolean", "int64", "float64"
ROW = "row"  # of doubles


class IrArray:
    """An array, as the code generator sees it."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.context, self.builder, self.data, self.shape = context, builder, array.data, array.shape
        self.element, self.dimensions = context.get_data_type(kind.dtype), kind.ndim

    def check(self, index: Any) -> None:
        """Honour NUMBA_BOUNDSCHECK."""
        if self.context.enable_boundscheck:
            from numba.core import cgutils

            cgutils.do_boundscheck(self.context, self.builder, index, self.builder.extract_value(self.shape, 0))

    def address(self, index: Any, kind: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(self.data, [index]), kind.as_pointer())


def instruction(result: Any, *parameters: str | None) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make `emit(builder, *arguments)` callable from kernels. An array arrives as an `IrArray`.

    `result` is a type, or a function that makes one from Numba's types of the arguments.
    """
    return lambda emit: cast(Callable[..., Any], Instruction(emit, result, parameters))


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


def shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def repeat(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, ir.IntType(32)(0))
    return shuffle(builder, first, [0] * width)
