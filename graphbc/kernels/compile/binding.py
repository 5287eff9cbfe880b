"""What the source of kernels is made of, and binding its names to the forms that one way of running it needs."""

import types
from collections.abc import Callable
from typing import Any


class Helper:
    """A function that only kernels call."""

    def __init__(self, source: types.FunctionType) -> None:
        self.source = source


class Instruction:
    """A function that is written in LLVM IR. A type is the name of one of Numba's, or None for any."""

    def __init__(self, emit: Callable[..., Any], result: Any, parameters: tuple[str | None, ...]) -> None:
        self.emit, self.result, self.parameters = emit, result, parameters


def rebound(source: types.FunctionType, translate: Callable[[Any], Any]) -> types.FunctionType:
    """A copy of `source` that sees `translate(value)` for each global that it names, also in a module of kernels."""
    names = _names_in(source.__code__)

    def form_of(value: Any) -> Any:
        if not (isinstance(value, types.ModuleType) and value.__name__.startswith("graphbc.")):
            return translate(value)
        module = types.ModuleType(value.__name__)
        vars(module).update(vars(value), **{name: translate(vars(value)[name]) for name in names & vars(value).keys()})
        return module

    own = source.__globals__
    seen = own | {name: form_of(own[name]) for name in names & own.keys()}
    return types.FunctionType(source.__code__, seen, None, source.__defaults__)


def _names_in(code: types.CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(inner) for inner in code.co_consts if type(inner) is types.CodeType))
