"""Time spent on compiling and loading kernels, which the profile keeps out of every other phase."""

import contextlib
import time
from collections.abc import Iterator

_finished = 0.0
_started: float | None = None
compilations = 0  # how many kernels were not in the cache. The seconds also include loading those that were


def compile_seconds() -> float:
    started = _started
    return _finished + (time.perf_counter() - started if started else 0.0)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Count the block as compile time. Only one thread enters at a time, under Numba's compiler lock."""
    global _finished, _started
    _started = started = time.perf_counter()
    try:
        yield
    finally:
        _started, _finished = None, _finished + time.perf_counter() - started
