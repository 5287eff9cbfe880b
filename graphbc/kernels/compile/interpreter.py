"""Running a kernel's own source in Python, which on tiny input is over sooner than Numba is imported.

A process has a small allowance of steps for that. A call that runs out of them, or that needs what only machine code
can do, is undone and left to the compiler. Numbers are Python's, so source that relies on wrapping must say so with
`signed` or `unsigned`.
"""

import functools
import math
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.kernels.compile.binding import Helper, Instruction, rebound

GAVE_UP = object()

_STEPS = 300_000  # reads of an array, which take about a quarter of a second
_WORD = 1 << 64

is_forced = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
is_off = bool(os.environ.get("GRAPHBC_ALWAYS_COMPILE"))
steps_left: float = math.inf if is_forced else 0 if is_off else _STEPS
longest_array: float = math.inf if is_forced else 1 << 13  # that a tiny job may have
calls: list[tuple[Any, tuple[Any, ...]]] | None = None  # if they are to be recorded

_used_in_this_job, _used_earlier = set[Helper](), set[Helper]()
_undo: list[tuple[Any, Any, Any]] = []  # the array, the index and the old value of each write
_one_at_a_time = threading.Lock()


class NeedsMachineCode(Exception):
    pass


def begin_job() -> None:
    """A kernel that a second job needs is compiled, since that may be the start of a loop."""
    _used_earlier.update(_used_in_this_job)


def stop() -> None:
    """Compile all kernels from now on."""
    global steps_left
    steps_left = steps_left if is_forced else 0


def attempt(kernel: Helper, arguments: tuple[Any, ...]) -> Any:
    """What the kernel returns. If that is `GAVE_UP`, it has changed nothing."""
    if max(_lengths(arguments), default=0) > longest_array:
        stop()
    if steps_left <= 0 or (kernel in _used_earlier and not is_forced):
        return GAVE_UP
    _used_in_this_job.add(kernel)
    if calls is not None:
        calls.append((kernel, arguments))
    with _one_at_a_time, np.errstate(all="ignore"):
        try:
            return _for_python(kernel)(*_for_python(arguments))
        except Exception as error:
            if is_forced:
                raise _refusal(kernel) from error
            for array, index, value in reversed(_undo):
                array[index] = value
            return GAVE_UP
        finally:
            _undo.clear()


def _refusal(kernel: Helper) -> GraphbcError:
    return GraphbcError(f"the kernel {kernel.source.__name__} runs only when it is compiled. Unset NUMBA_DISABLE_JIT")


def _lengths(values: tuple[Any, ...]) -> Iterator[int]:
    for value in values:
        yield from _lengths(value) if isinstance(value, tuple) else [len(value)] if np.ndim(value) else []


class PlainArray(np.ndarray[Any, Any]):
    """An array that gives Python's numbers, which unlike NumPy's do not overflow in a narrow type."""

    def __getitem__(self, index: Any) -> Any:
        global steps_left
        if (steps_left := steps_left - 1) < 0:
            raise NeedsMachineCode
        value = super().__getitem__(index)
        return value.item() if isinstance(value, np.generic) else value

    def __setitem__(self, index: Any, value: Any) -> None:
        array = np.asarray(self)
        _undo.append((array, index, array[index].copy()))
        if type(value) is int and self.dtype.kind in "iu":
            value = np.uint64(value % _WORD).astype(self.dtype)
        array[index] = value

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))


def _for_python(value: Any) -> Any:
    if isinstance(value, Helper | Instruction):
        return _as_function(value)
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_for_python, value))
    if isinstance(value, np.ndarray):
        return value.view(PlainArray)
    if isinstance(value, np.generic):
        return value.item()
    return _CASTS.get(value, value) if isinstance(value, type) else value


@functools.cache
def _as_function(source: Helper | Instruction) -> Callable[..., Any]:
    if isinstance(source, Helper):
        return rebound(source.source, _for_python)
    from graphbc.kernels.compile import plain_instructions

    return getattr(plain_instructions, source.emit.__name__.lstrip("_"), _only_compiled)


def _only_compiled(*_: Any) -> None:
    raise NeedsMachineCode


_CASTS: dict[type, Callable[[Any], int]] = {
    np.uint64: lambda number: int(number) % _WORD,
    np.int64: lambda number: (int(number) + _WORD // 2) % _WORD - _WORD // 2,
}
