"""Progress and notes, on standard error: a bar in a terminal, and a plain line now and then in a log."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from graphbc.kernels.compile.timer import compile_seconds
from graphbc.runtime.units import format_duration, format_rate, format_size
from graphbc_cli import process

if TYPE_CHECKING:
    from graphbc.runtime.job import Progress

_FIRST_BAR, _REDRAW = 0.3, 0.1  # seconds
_FIRST_LINE, _LONGEST_GAP = 5.0, 300.0


class Display(logging.Handler):
    def __init__(self, quiet: bool) -> None:
        super().__init__(logging.WARNING if quiet else logging.INFO)
        self._terminal = sys.stderr.isatty()
        self._said: set[str] = set()
        self._bar: Any = None
        self._phase = ""
        self._gap = _FIRST_BAR if self._terminal else _FIRST_LINE
        self._due = time.monotonic() + self._gap

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            process.tell(f"{'note: ' * (record.levelno > logging.INFO)}{message}")

    def update(self, progress: "Progress") -> None:
        now = time.monotonic()
        if progress.phase != self._phase:
            self._phase, self._start = progress.phase, (now - compile_seconds(), progress.done)
        if now < self._due:
            return
        self._gap = _REDRAW if self._terminal else min(2 * self._gap, _LONGEST_GAP)
        self._due = now + self._gap
        status = _status(progress, now - compile_seconds() - self._start[0], progress.done - self._start[1])
        if self._terminal:
            self._draw(progress, status)
        else:
            process.tell(f"{progress.phase}: {status}")

    def _draw(self, progress: "Progress", status: str) -> None:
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
        self._due = float("inf")
        if self._bar is not None:
            self._bar.stop()


def _status(progress: "Progress", seconds: float, gained: int) -> str:
    _, done, total, unit = progress
    if not done and not total:
        return "working"
    rate = gained / seconds if seconds > 0 else 0
    if unit == "bytes":
        parts = [f"{format_size(done)} of {format_size(total or 0)}", f"{format_size(rate)}/s"]
    else:
        parts = [f"{done:,} of {total:,} {unit}" if total else f"{done:,} {unit}", f"{format_rate(rate)}/s"]
    if total and rate:
        parts.append(f"{format_duration(max(total - done, 0) / rate)} left")
    return ", ".join(parts if rate else parts[:1])


@contextlib.contextmanager
def reporting(quiet: bool, *, notes: bool = True) -> Iterator[Callable[["Progress"], None] | None]:
    """Shows the library's notes while the block runs, and gives the callback for its progress."""
    if not process.is_root():
        yield None
        return
    display, log = Display(quiet), logging.getLogger("graphbc")
    log.setLevel(logging.INFO)
    display.addFilter(lambda record: notes or record.levelno == logging.INFO)
    log.addHandler(display)
    process.before_exit.append(display.clear)
    try:
        yield None if quiet else display.update
    finally:
        display.clear()
        log.removeHandler(display)
