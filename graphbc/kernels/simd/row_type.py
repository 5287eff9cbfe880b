"""Teaching Numba the type of the rows in `lanes.py`, and their operators."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.compile.llvm import ROW
from graphbc.kernels.simd.lanes import COMPARISONS, OPERATORS


class RowType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Row({dtype})")


class _RowModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, row_type: RowType) -> None:
        super().__init__(manager, row_type, ir.VectorType(manager.lookup(row_type.dtype).get_value_type(), LANES))


def as_numba_type(kind: Any) -> Any:
    """An instruction may give a type by its name."""
    return RowType(types.float64) if kind == ROW else getattr(types, kind) if isinstance(kind, str) else kind


def _define_operator(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    result = types.int64 if function in COMPARISONS else None
    type_callable(function)(lambda _: lambda a, b: (result or a) if isinstance(a, RowType) and a == b else None)
    lower_builtin(function, RowType, RowType)(lambda _, builder, __, values: emit(builder, *values))


register_model(RowType)(_RowModel)
for operator in (OPERATORS | COMPARISONS).items():
    _define_operator(*operator)
