"""Starting and ending this process: joining an MPI job, handling signals, and exiting without hanging other ranks."""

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
from graphbc.runtime.mpi import launch

EXIT_FAILURE = 1
EXIT_USAGE = 2
EXIT_STOPPED = 75  # EX_TEMPFAIL: running the same command again continues the work

_GRACE_SECONDS = 1.0  # the time that rank 0 gets to report an error which other ranks have too

_has_checkpoint: Callable[[], bool] = bool
_deferring_signals = threading.Event()
_is_exiting = threading.Event()
_stop_requested = threading.Event()
_world: Any = None  # the MPI communicator, once `communicator` has joined a job
cleanup_callbacks: list[Callable[[], None]] = []  # called before the message of an error or a signal is printed


def initialize() -> None:
    """Set up the interpreter and the signal handling. Call it before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # we use no BLAS, and its idle threads spin
    gc.set_threshold(100_000)  # importing Numba spends a sixth of its time in the garbage collector
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    _start_signal_thread()


@functools.cache
def communicator() -> Any:
    """Join the MPI job on the first call, and return its communicator. Returns None for a single process."""
    global _world
    _world = launch.join()
    return _world


def is_root() -> bool:
    """Whether this is rank 0, which does the printing. It works before MPI has started, too."""
    rank = _world.rank if _world else launch.launched_rank()
    return bool(rank == 0)


def exit_with_error(error: Exception, status: int) -> NoReturn:
    """Print the error once for the whole job, and exit. An error that other ranks may not have aborts the job."""
    if isinstance(error, GraphbcError):
        message = str(error)
    else:
        message = f"{describe(error)} (set GRAPHBC_TRACEBACK=1 to see where)"
    has_other_ranks = _world is not None and _world.size > 1
    raised_on_all_ranks = getattr(error, "_on_all_ranks", False) or status == EXIT_USAGE
    if has_other_ranks and not raised_on_all_ranks:
        _abort_job(message, status)
    if is_root():
        _print_final_message(message if status == EXIT_STOPPED else f"error: {message}")
    elif _world is None:
        time.sleep(_GRACE_SECONDS)  # a launcher may kill rank 0 as soon as we exit
    exit_with(status)


def _abort_job(message: str, status: int) -> NoReturn:
    """End all ranks with MPI_Abort, because the others may be waiting for this one."""
    # Higher ranks wait longer, so that if several have failed, only the lowest prints its message.
    time.sleep(_GRACE_SECONDS * min(_world.rank, 1 + _world.rank / _world.size))
    _print_final_message(f"error: rank {_world.rank}: {message}")
    discard_unfinished()
    time.sleep(0.1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # hide MPI's own message about the abort
    _world.Abort(status)
    os._exit(status)


def exit_with(status: int) -> NoReturn:
    """Flush the output and exit. A single process skips Python's shutdown, which takes a tenth of a short run."""
    # Under `srun --kill-on-bad-exit` the first rank to exit sends TERM to the rest, and death by it outranks `status`.
    _is_exiting.set()
    _set_signal_handlers(signal.SIG_IGN)  # Python's shutdown would restore the default for a handler of our own
    discard_unfinished()
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would flush again as it exits
    if _world is not None:
        launch.finalize()
        gc.freeze()
        sys.exit(status)  # MPICH's launcher kills the other ranks unless MPICH's exit handler runs
    os._exit(status)


def _print_final_message(message: str) -> None:
    for cleanup in cleanup_callbacks:
        cleanup()
    print_message(message)


def print_message(message: str) -> None:
    """Print a line on standard error."""
    with contextlib.suppress(OSError):  # a log on a full disk must not end the job
        print(f"graphbc: {message}", file=sys.stderr, flush=True)


def _start_signal_thread() -> None:
    """Handle signals in a thread, because Python's own handlers run only once a kernel or an MPI call returns."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())  # Python writes the number of each signal to it at once
    _set_signal_handlers(_leave_to_thread)
    threading.Thread(target=_exit_on_signal, args=[receiver], daemon=True).start()


def _leave_to_thread(*_: object) -> None:
    pass


def _set_signal_handlers(handler: Any) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGUSR1"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), handler)


def mark_resumable(has_checkpoint: Callable[[], bool]) -> None:
    """Have a signal end this process with `EXIT_STOPPED`, if there is then a checkpoint to resume from."""
    global _has_checkpoint
    _has_checkpoint = has_checkpoint


def defer_signals() -> bool:
    """Make signals request a stop instead of exiting, while there is unsaved work. Returns whether one has come."""
    _deferring_signals.set()
    if signal.getsignal(signal.SIGTERM) is _leave_to_thread and threading.current_thread() is threading.main_thread():
        _set_signal_handlers(_leave_to_thread)  # an OpenCL driver may have put in its own, which Python does not see
    return _stop_requested.is_set()


def stop_deferring_signals() -> None:
    """Let signals end the process again, including one that was deferred. Call it once all work is saved."""
    _deferring_signals.clear()
    if _stop_requested.is_set():
        signal.raise_signal(signal.SIGTERM)


def _exit_on_signal(receiver: socket.socket) -> None:
    number = _wait_for_fatal_signal(receiver)
    if _is_exiting.is_set():
        return
    discard_unfinished()
    resumable = _has_checkpoint() and not _deferring_signals.is_set()
    if is_root():
        message = "interrupted" if number == signal.SIGINT else f"stopped by {signal.Signals(number).name}"
        if resumable:
            message += ", with nothing new to save. Run the same command to resume from the checkpoint"
        _print_final_message(message)
    else:
        time.sleep(0.2)  # let rank 0 print first
    os._exit(EXIT_STOPPED if resumable else 128 + number)


def _wait_for_fatal_signal(receiver: socket.socket) -> int:
    """Return the number of the first signal that is not deferred."""
    number = receiver.recv(1)[0]
    first_signal_time = time.monotonic()
    while _deferring_signals.is_set():
        # Launchers deliver a signal more than once, so only a later Ctrl-C is a demand to exit without saving.
        if number == signal.SIGINT and time.monotonic() >= first_signal_time + _GRACE_SECONDS:
            break
        _stop_requested.set()
        number = receiver.recv(1)[0]
    return number
