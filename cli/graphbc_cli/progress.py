"""Showing progress and the library's notes on standard error: a bar in a terminal, or occasional lines in a log."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from graphbc.runtime.progress import Progress, Status
from graphbc_cli import process

# In seconds. The interval between the lines of a log doubles each time, up to the maximum.
_BAR_DELAY, _BAR_INTERVAL = 0.3, 0.1
_LINE_DELAY, _MAX_LINE_INTERVAL = 5.0, 300.0


class ProgressDisplay(logging.Handler):
    """Prints each distinct log message once, and shows the progress that `update` is given."""

    def __init__(self, quiet: bool) -> None:
        super().__init__(logging.WARNING if quiet else logging.INFO)
        self._is_terminal = sys.stderr.isatty()
        self._printed: set[str] = set()
        self._bar: Any = None
        self._status = Status()
        self._interval = _BAR_DELAY if self._is_terminal else _LINE_DELAY
        self._next_update = time.monotonic() + self._interval

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._printed:
            self._printed.add(message)
            process.print_message(f"note: {message}" if record.levelno > logging.INFO else message)

    def update(self, progress: Progress) -> None:
        """Show the progress if an update is due."""
        self._status.observe(progress)
        if (now := time.monotonic()) < self._next_update:
            return
        self._interval = _BAR_INTERVAL if self._is_terminal else min(2 * self._interval, _MAX_LINE_INTERVAL)
        self._next_update = now + self._interval
        status = self._status.describe(progress)
        if self._is_terminal:
            self._draw(progress, status)
        else:
            process.print_message(f"{progress.phase}: {status}")

    def _draw(self, progress: Progress, status: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        if self._bar is None:
            self._bar = Live(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False)
            self._bar.start()
        row = Table.grid(padding=(0, 1))
        row.add_row(progress.phase, ProgressBar(progress.total, progress.done, width=16), status)
        self._bar.update(row, refresh=True)

    def clear(self) -> None:
        """Remove the bar, and show no more progress."""
        self._next_update = float("inf")
        if self._bar is not None:
            self._bar.stop()


@contextlib.contextmanager
def show_progress(quiet: bool, *, notes: bool = True) -> Iterator[Callable[[Progress], None] | None]:
    """Print the library's log messages while the block runs, and yield the `progress` callback to pass to it.

    The callback is None if `quiet`, and on ranks other than 0. Without `notes`, warnings are left out.
    """
    if not process.is_root():
        yield None
        return
    display = ProgressDisplay(quiet)
    log = logging.getLogger("graphbc")
    log.setLevel(logging.INFO)
    display.addFilter(lambda record: notes or record.levelno == logging.INFO)
    log.addHandler(display)
    process.cleanup_callbacks.append(display.clear)
    try:
        yield None if quiet else display.update
    finally:
        display.clear()
        log.removeHandler(display)
