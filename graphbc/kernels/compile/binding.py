"""What the source of kernels is made of, and binding its names to the forms that one way of running it needs."""

import dis
import itertools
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
    seen, forms = dict(source.__globals__), dict[str, Any]()
    for step, following in itertools.pairwise(dis.get_instructions(source)):
        if step.opname == "LOAD_GLOBAL" and (value := seen.get(name := step.argval)) is not None:
            if isinstance(value, types.ModuleType) and value.__name__.startswith("graphbc."):
                module = forms.setdefault(name, types.ModuleType(value.__name__))
                setattr(module, following.argval, translate(getattr(value, following.argval)))
            else:
                forms[name] = translate(value)
    return types.FunctionType(source.__code__, seen | forms, None, source.__defaults__)
