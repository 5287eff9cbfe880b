"""Compiling kernels with Numba, and storing their machine code. No other file uses Numba's private names.

Those are the option `_nrt`, and `_reduce` and `_rebuild` of a compiled function. Numba's public cache would not do: it
misses edits to helpers, cannot be moved by a library, and imports the whole compiler to load a kernel.
"""

import contextlib
import functools
import gc
import inspect
import logging
import pickle
import time
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import intrinsic

from graphbc.kernels.compile import disk_cache, timer
from graphbc.kernels.compile.binding import Helper, Instruction, rebound
from graphbc.kernels.compile.llvm import IrArray
from graphbc.kernels.simd.row_type import as_numba_type

# Reference counting is off, because threads that share a graph would contend for its counters.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_MAX_POLL_SECONDS = 0.25
_log = logging.getLogger("graphbc")


def as_kernel(source: types.FunctionType) -> Any:
    """A dispatcher, which looks on the disk for each new signature before it compiles."""
    names = dict(source.__globals__)  # which are bound only if it comes to compiling
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(types.FunctionType(source.__code__, names))
    compile_anew = dispatcher.compile

    def load_or_compile(signature: Any) -> Any:
        with timer.compiling(), global_compiler_lock:
            if signature in dispatcher.overloads:  # another thread was first
                return dispatcher.overloads[signature].entry_point
            file, started = _file_for(source, signature), time.perf_counter()
            # Loading takes no lock. One process compiles what is missing, and the others keep looking for it.
            while not _load(file, dispatcher):
                _log.info("compiling kernels for this CPU; later runs reuse them")
                with disk_cache.try_lock(file) as is_locked:
                    if is_locked and not _load(file, dispatcher):
                        timer.count_compilation()
                        names.update(rebound(source, _for_numba).__globals__)
                        with _without_collecting():
                            compile_anew(signature)
                        _store(file, dispatcher.overloads[signature])
                    if is_locked:
                        break
                time.sleep(min((time.perf_counter() - started) / 8, _MAX_POLL_SECONDS))
            return dispatcher.overloads[signature].entry_point

    dispatcher.compile = load_or_compile
    return dispatcher


def compile_unless_begun(source: types.FunctionType, dispatcher: Any, arguments: tuple[Any, ...]) -> None:
    """Fill the cache for a call with these `arguments`, unless another process is doing so."""
    signature = tuple(map(dispatcher.typeof_pyval, arguments))
    with disk_cache.try_lock(file := _file_for(source, signature)) as is_free:
        is_free = is_free and file is not None and not file.exists()
    if is_free:
        dispatcher.compile(signature)


def _for_numba(value: Any) -> Any:
    return (
        _as_helper(value)
        if isinstance(value, Helper)
        else _as_intrinsic(value)
        if type(value) is Instruction
        else value
    )


@functools.cache
def _as_helper(helper: Helper) -> Any:
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(rebound(helper.source, _for_numba))


@functools.cache
def _as_intrinsic(instruction: Instruction) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            IrArray(context, builder, kind, value) if isinstance(kind, numba.types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return instruction.emit(builder, *arguments) or context.get_dummy_value()

    def typer(_: Any, *given: Any) -> Any:
        result = instruction.result if isinstance(instruction.result, str) else instruction.result(*given)
        taken = (as_numba_type(wanted or kind) for wanted, kind in zip(instruction.parameters, given, strict=True))
        return as_numba_type(result)(*taken), generate

    typer.__signature__ = inspect.signature(instruction.emit)  # type: ignore[attr-defined]
    return intrinsic(typer)


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects that last, and searching them for garbage would take a tenth longer."""
    with contextlib.ExitStack() as stack:
        if gc.isenabled():
            stack.callback(gc.enable)
        gc.disable()
        yield


def _file_for(source: types.FunctionType, signature: Any) -> Path | None:
    return disk_cache.file_for(
        Path(inspect.getfile(source)), source.__qualname__, repr([kind.name for kind in signature])
    )


def _load(file: Path | None, dispatcher: Any) -> bool:
    """A file that is missing or damaged counts as none."""
    if not (stored := disk_cache.read(file)):
        return False
    try:
        if b"NRT_" in stored:  # Numba's runtime is built only if the code names it
            rtsys.initialize(dispatcher.targetctx)
        dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(stored)))
    except Exception as error:
        _note_no_cache(error)
        return False
    return True


def _store(file: Path | None, compiled: Any) -> None:
    try:
        code = dumps(compiled._reduce())
    except Exception as error:
        _note_no_cache(error)
    else:
        disk_cache.write(file, code)


def _note_no_cache(error: Exception) -> None:
    disk_cache.note_failure(f"Numba {numba.__version__} gives {type(error).__name__}", "Try an older Numba")
