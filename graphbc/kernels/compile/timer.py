"""Time spent on compiling and loading kernels, which the profile keeps out of every other phase."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

_finished = 0.0
_started: float | None = None
_one_at_a_time = threading.RLock()
compilations = 0  # how many kernels were not in the cache. The seconds also include loading those that were
watchers: list[Callable[[], None]] = []  # that are called before each of them


def compile_seconds() -> float:
    started = _started
    return _finished + (time.perf_counter() - started if started else 0.0)


def count_compilation() -> None:
    global compilations
    compilations += 1
    for watcher in watchers.copy():
        watcher()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Count the block as compile time."""
    global _finished, _started
    with _one_at_a_time:
        _started = started = time.perf_counter()
        try:
            yield
        finally:
            _started, _finished = None, _finished + time.perf_counter() - started
