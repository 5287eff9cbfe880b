"""This process's life: joining an MPI job, signals, and leaving so that no rank is left waiting."""

import contextlib
import functools
import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NoReturn

from graphbc.errors import GraphbcError, describe
from graphbc.formats.output import discard_unfinished
from graphbc.runtime import launch

_GRACE = 1.0  # seconds for rank 0 to report an error that other ranks have too

STOPPED = 75  # EX_TEMPFAIL

_resumable, _holding, _asked_to_stop = (threading.Event() for _ in range(3))
_world: Any = None
before_exit: list[Callable[[], None]] = []


def prepare() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # we use no BLAS, and its idle threads spin
    gc.set_threshold(100_000)  # importing Numba spends a sixth of its time in the collector
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    _watch_signals()


@functools.cache
def communicator() -> Any:
    """None for a single process."""
    global _world
    _world = launch.join()
    return _world


def is_root() -> bool:
    """Whether this process is the one that speaks."""
    return bool((_world.rank if _world else launch.launched_rank()) == 0)


def fail(error: Exception, status: int) -> NoReturn:
    ours = isinstance(error, GraphbcError)
    message = str(error) if ours else f"{describe(error)} (set GRAPHBC_TRACEBACK=1 to see where)"
    if _world is None or _world.size == 1 or getattr(error, "_on_all_ranks", False) or status == 2:
        if is_root():
            _say(message if status == STOPPED else f"error: {message}")
        elif _world is None:
            time.sleep(_GRACE)  # a launcher may kill rank 0 as soon as we exit
        leave(status)
    # Other ranks may be waiting for this one. If they have failed too, the lowest gets to speak.
    time.sleep(_GRACE * min(_world.rank, 1 + _world.rank / _world.size))
    _say(f"error: rank {_world.rank}: {message}")
    discard_unfinished()
    time.sleep(0.1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add its own account
    _world.Abort(status)
    os._exit(status)


def leave(status: int) -> NoReturn:
    """A single process exits without tearing Python down, which takes a tenth of a short run."""
    discard_unfinished()
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python's own exit would try again
    if _world is not None:
        launch.finalize()
        gc.freeze()
        sys.exit(status)  # MPICH signs off in an exit handler, and without that its launcher kills the other ranks
    os._exit(status)


def _say(message: str) -> None:
    for restore in before_exit:
        restore()
    tell(message)


def tell(message: str) -> None:
    with contextlib.suppress(OSError):  # a log on a full disk must not cost the job
        print(f"graphbc: {message}", file=sys.stderr, flush=True)


def _watch_signals() -> None:
    """Python handles a signal only once a kernel or an MPI call returns, so a thread listens instead."""
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach())
    for name in ("SIGINT", "SIGTERM", "SIGUSR1"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: None)
    threading.Thread(target=_listen, args=[listener], daemon=True).start()


def stop_gently() -> None:
    """For a run that can be resumed: a signal makes it exit with `STOPPED`."""
    _resumable.set()


def hold_signals() -> bool:
    """From now on there is work to save, so a signal only asks to stop. Returns whether one has."""
    _holding.set()
    return _asked_to_stop.is_set()


def release_signals() -> None:
    """All work is saved, and what follows may take long."""
    _holding.clear()
    if _asked_to_stop.is_set():
        signal.raise_signal(signal.SIGTERM)


def _listen(listener: socket.socket) -> NoReturn:
    number, first = listener.recv(1)[0], time.monotonic()
    # Launchers repeat a signal, so only a later Ctrl-C means now.
    while _holding.is_set() and (number != signal.SIGINT or time.monotonic() < first + _GRACE):
        _asked_to_stop.set()
        number = listener.recv(1)[0]
    discard_unfinished()
    resumable = _resumable.is_set() and not _holding.is_set()
    if is_root():
        cause = "interrupted" if number == signal.SIGINT else f"stopped by {signal.Signals(number).name}"
        _say(cause + ", with nothing new to save. Run the same command again" * resumable)
    else:
        time.sleep(0.2)
    os._exit(STOPPED if resumable else 128 + number)
