"""A run's progress: what a callback receives, how it reads as text, and the bar of `progress=True`."""

import html
import sys
import time
from typing import Any, NamedTuple

from graphbc.kernels.compile.timer import compile_seconds
from graphbc.runtime.units import format_duration, format_rate, format_size

_REDRAW_SECONDS, _LOG_SECONDS = 0.1, 10.0
_BAR_WIDTH = 20


class Progress(NamedTuple):
    """What a progress callback receives. `total` is None where it cannot be known."""

    phase: str
    done: int
    total: int | None
    unit: str


class _RemarkedProgress(Progress):
    """The remark is no fifth field, since callbacks may unpack the four."""

    remark = ""


class Outlook(NamedTuple):
    """What a run that works in rounds expects, beyond the one in hand."""

    total: int
    remark: str

    def applied_to(self, progress: Progress) -> Progress:
        remarked = _RemarkedProgress(*progress._replace(total=max(self.total, progress.total or 0)))
        remarked.remark = self.remark
        return remarked


class Status:
    """Puts progress into words. The rate is that of the current phase, without compile time."""

    def __init__(self) -> None:
        self._phase = ""

    def observe(self, progress: Progress) -> None:
        if progress.phase != self._phase:
            self._phase, self._done_at_start = progress.phase, progress.done
            self._phase_start = time.monotonic() - compile_seconds()

    def describe(self, progress: Progress) -> str:
        _, done, total, unit = progress
        elapsed = time.monotonic() - compile_seconds() - self._phase_start
        rate = (done - self._done_at_start) / elapsed if elapsed > 0 else 0
        if not done and not total:
            return "working"
        if unit == "bytes":
            parts = [f"{format_size(done)} of {format_size(total or 0)}", f"{format_size(rate)}/s"]
        else:
            parts = [f"{done:,} of {total:,} {unit}" if total else f"{done:,} {unit}", f"{format_rate(rate)}/s"]
        if total and rate and done < total:
            parts.append(f"{format_duration((total - done) / rate)} left")
        remarks = [progress.remark] if isinstance(progress, _RemarkedProgress) else []
        return ", ".join([*(parts if rate else parts[:1]), *remarks])


class ProgressBar:
    """A progress callback. It redraws one line in a terminal or a notebook, and adds a line now and then to a log."""

    def __init__(self) -> None:
        self._status, self._last, self._due = Status(), Progress("", 0, None, ""), 0.0
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        self._in_notebook = hasattr(shell, "kernel")
        self._redraws = self._in_notebook or sys.stderr.isatty()
        self._output: Any = None  # the notebook's handle on the bar
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        self._status.observe(progress)
        self._last = progress
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + (_REDRAW_SECONDS if self._redraws else _LOG_SECONDS)
            self._draw()

    def close(self) -> None:
        """Draw the bar a last time, and leave it on the screen."""
        if self._last.phase:
            self._draw()
            if self._redraws and not self._in_notebook:
                print(file=sys.stderr)

    def _draw(self) -> None:
        phase, done, total, _ = self._last
        share, words = min(done / total, 1) if total else 0, self._status.describe(self._last)
        filled = round(share * _BAR_WIDTH)
        line = f"{phase} [{'#' * filled}{'.' * (_BAR_WIDTH - filled)}] {share:4.0%} {words}"
        if self._in_notebook:
            markup = f'{phase} <progress value="{share:.3f}"></progress> {html.escape(words)}'
            self._display({"text/plain": line, "text/html": markup})
        elif self._redraws:
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def _display(self, content: dict[str, str]) -> None:
        if self._output is None:
            self._output = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
        else:
            self._output.update(content, raw=True)
