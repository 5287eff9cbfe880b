"""The decorators that compile: `kernel` for what Python calls, `helper` for what kernels call.

Both turn off Numba's reference counting, because threads that share a graph would contend for its
counters. So compiled code cannot allocate: its caller brings every array.
"""

import contextlib
import inspect
import logging
import pickle
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from graphbc.kernels.compile import disk_cache, timer

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_MAX_POLL_SECONDS = 0.25
_log = logging.getLogger("graphbc")


def helper(function: Function) -> Function:
    """Compile `function` into each kernel that calls it. A literal argument, unlike `signed(0)`, compiles it again."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keep the code on disk, and run it without the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    load_or_compile = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with global_compiler_lock, timer.compiling():
            if signature in dispatcher.overloads:  # another thread was first
                return dispatcher.overloads[signature].entry_point
            if home := _cache_folder(function):
                dispatcher._cache = _KernelCache(function)
            # Loading takes no lock. One process compiles what is missing, and the others keep looking for it.
            started = time.perf_counter()
            while True:
                if (stored := dispatcher._cache.load_overload(signature, dispatcher.targetctx)) is not None:
                    dispatcher.add_overload(stored)
                    return stored.entry_point
                _log.info("compiling kernels for this CPU; later runs reuse them")
                with disk_cache.try_lock(home, function.__name__) as is_locked:
                    if is_locked:
                        timer.compilations += 1
                        return load_or_compile(signature)
                time.sleep(min((time.perf_counter() - started) / 8, _MAX_POLL_SECONDS))

    dispatcher.compile = compile_once
    return cast(Function, dispatcher)


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    return disk_cache.folder_for(Path(inspect.getfile(function)))


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Tells Numba where a kernel's code goes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._folder, self._py_file = _cache_folder(function), inspect.getfile(function)

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> None:
        """Return no stamp, because the folder's name already changes with the source."""

    def get_disambiguator(self) -> str:
        return "kernel"


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)

    def rebuild(self, context: Any, payload: Any) -> Any:
        """Kernels do not allocate, so Numba's runtime is built only if the code names it nevertheless."""
        if b"NRT_" in pickle.dumps(payload[0]):
            rtsys.initialize(context)
        return super().rebuild(context, payload)


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache, changed so that a damaged file or a full disk causes a recompilation and no error."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel, or return None. Numba's own method first imports the whole compiler: 0.3 s and 50 MB."""
        try:
            stored = self._load_overload(signature, context)
        except Exception:
            return None
        # While a damaged cache is being rebuilt, a file may hold another signature than its index says.
        return stored if stored is not None and stored.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            try:
                super().save_overload(signature, compiled)
            except Exception:
                self.flush()
                super().save_overload(signature, compiled)
