"""Writing an instruction in LLVM IR, so that kernels can call it like a function."""

import inspect
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ANY = None  # in a signature: an array or a row, of any type


class IrArray:
    """An array, as the code generator sees it."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.context, self.builder, self.data, self.shape = context, builder, array.data, array.shape
        self.element, self.dimensions = context.get_data_type(kind.dtype), kind.ndim

    def check(self, index: Any) -> None:
        """Honour NUMBA_BOUNDSCHECK."""
        if self.context.enable_boundscheck:
            cgutils.do_boundscheck(self.context, self.builder, index, self.builder.extract_value(self.shape, 0))

    def address(self, index: Any, kind: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(self.data, [index]), kind.as_pointer())


def instruction(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make `emit(builder, *arguments)` callable from kernels. An array arrives as an `IrArray`.

    `result` is a Numba type, or a function that makes one from the types of the arguments.
    """

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = [
                IrArray(context, builder, kind, value) if isinstance(kind, types.Array) else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            return emit(builder, *arguments) or context.get_dummy_value()

        def typer(_: Any, *given: Any) -> Any:
            returned = result if isinstance(result, types.Type) else result(*given)
            return returned(*(wanted or kind for wanted, kind in zip(parameters, given, strict=True))), generate

        typer.__signature__ = inspect.signature(emit)  # type: ignore[attr-defined]
        return cast(Callable[..., Any], intrinsic(typer))

    return define


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def repeat(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, ir.IntType(32)(0))
    return shuffle(builder, first, [0] * width)
