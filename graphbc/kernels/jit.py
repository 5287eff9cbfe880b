"""The decorators that compile: `kernel` for what Python calls, `helper` for what kernels call.

Neither counts references, because threads that share a graph would fight over its counters.
So compiled code allocates nothing: its caller brings every array.
"""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock

from graphbc.kernels import cache, clock

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_log = logging.getLogger("graphbc")


def helper(function: Function) -> Function:
    """Compile `function` into each kernel that calls it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def generic(function: Function) -> Function:
    """A helper that takes other helpers as arguments. Only pasted in like this can its caller be cached."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keep the code on disk, and run it without the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    compile_or_load = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with global_compiler_lock, clock.compiling():
            if signature in dispatcher.overloads:  # another thread was first
                return dispatcher.overloads[signature].entry_point
            _attach_cache(dispatcher)
            with cache.locked(exclusive=False):
                stored = dispatcher._cache.load_overload(signature, dispatcher.targetctx)
            if stored is not None:
                dispatcher.add_overload(stored)
                return stored.entry_point
            _log.info("compiling kernels for this CPU; later runs reuse them")
            with cache.locked(exclusive=True):  # whoever waited here finds the code on disk
                return compile_or_load(signature)

    dispatcher.compile = compile_once
    return cast(Function, dispatcher)


def _attach_cache(dispatcher: Any) -> None:
    """Point one kernel at our folder, and leave the setting as it was for the user's own Numba code."""
    folder = cache.folder()
    if folder is None or isinstance(dispatcher._cache, _ForgivingCache):
        return
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    finally:
        numba.config.CACHE_DIR = users_folder


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """A damaged cache or a full disk costs a compilation, never the job."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)
