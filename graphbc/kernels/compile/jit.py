"""The decorators that compile: `kernel` for what Python calls, `helper` for what kernels call.

Compiled code cannot allocate: its caller brings every array. Numba is not imported until a kernel needs it, and a job
on a tiny graph may be over before then, because the `interpreter` runs its kernels.
"""

import functools
import threading
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

from graphbc.kernels.compile import interpreter, timer
from graphbc.kernels.compile.binding import Helper

Function = TypeVar("Function", bound=Callable[..., Any])

_first_use = threading.Lock()


class Kernel(Helper):
    """It is compiled on first use, is kept on disk, and runs without the GIL. It takes no keywords."""

    def __init__(self, source: types.FunctionType) -> None:
        super().__init__(source)
        self.compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled is None:
            if (outcome := interpreter.attempt(self, arguments)) is not interpreter.GAVE_UP:
                return outcome
            self.dispatcher()
        return self.compiled(*arguments)

    def dispatcher(self) -> Any:
        with _first_use:
            if self.compiled is None:
                with timer.compiling():
                    from graphbc.kernels.compile import compiler

                    self.compiled = compiler.as_kernel(self.source)
        return self.compiled


def helper(function: Function) -> Function:
    """Compile `function` into each kernel that calls it. A literal argument, unlike `signed(0)`, compiles it again."""
    return cast(Function, Helper(cast(Any, function)))


def kernel(function: Function) -> Function:
    return cast(Function, functools.update_wrapper(Kernel(cast(Any, function)), function))
