"""When a long search pauses to save its work, and when it stops."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, TypedDict

from graphbc.analyses.common.checkpoint import Checkpoint
from graphbc.analyses.common.run import Run
from graphbc.errors import GraphbcError, Stopped, UsageError, printable
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.formats.output import PathLike, rescue
from graphbc.kernels.compile.timer import compile_seconds
from graphbc.runtime.team import on_all_ranks
from graphbc.runtime.units import format_duration, parse_duration

LONG_RUN = 3600.0  # seconds, past which a run warns of its length
FIRST_ESTIMATE = 5.0
_EVERY = 600.0
_WORTH_KEEPING = 1.0  # seconds of searching that are saved before the result is written


class CheckpointOptions(TypedDict, total=False):
    checkpoint: PathLike | None
    checkpoint_every: float | str | None
    time_limit: float | str | None
    fresh: bool


class Checkpointer:
    """A search calls `begin`, asks `due` as it goes, and calls `pause` when that says so and at its end."""

    def __init__(self, run: Run, options: CheckpointOptions) -> None:
        path, every, limit = options.get("checkpoint"), options.get("checkpoint_every"), options.get("time_limit")
        if path is None and (every is not None or options.get("fresh")):
            raise UsageError("checkpoint_every and fresh need a checkpoint: give its path as checkpoint=")
        self._every = _EVERY if every is None else parse_duration(every, "--checkpoint-every")
        seconds = None if limit is None else parse_duration(limit, "--time-limit")
        self._deadline = time.monotonic() + (seconds or math.inf)
        self.parameters = {"checkpoint_every": self._every if path else None, "time_limit": seconds}
        self._run = run
        self.checkpoint = None if path is None else Checkpoint(run, path, bool(options.get("fresh")))
        self.interruption: BaseException | None = None
        self.shortcut = ""  # what to suggest if the run is going to be long
        self.figures: dict[str, Any] = {}

    @property
    def planned_reductions(self) -> list[str] | None:
        """Those of the checkpoint, which the run must follow."""
        found = self.checkpoint and self.checkpoint.found
        return list(found.plan["reductions"]) if found else None

    def resume(self, reductions: list[str], digest: str, first: int, slots: int) -> tuple[PartialSums, int]:
        """This rank's slots of the work done so far, and its amount. Collective."""
        self._plan = {"reductions": reductions, "digest": digest, "slots": self._run.team.allreduce_sum(slots)[0]}
        self._first = first
        if not self.checkpoint or not (found := self.checkpoint.found):
            return PartialSums.none(slots), 0
        with self._run.profile.phase("checkpoint"):
            work = self.checkpoint.read(self._plan, first, slots)
        self._run.earlier_profile, done = found.profile, found.progress["done"]
        self._run.note(f"resuming from {self.checkpoint.name}, with {_how_far(**found.progress)} done")
        self.figures = {"legs": self.checkpoint.legs, "resumed_from": done}
        return work, done

    def begin(self, done: int, total: int, unit: str) -> None:
        self.total, self._unit, self._done_before = total, unit, done
        self._begun, self._saved = _working_time(), time.monotonic()
        self._step_seconds = self._save_seconds = 0.0
        self.report(done)

    @contextlib.contextmanager
    def step(self) -> Iterator[None]:
        """Times, on any thread, a piece of work that a pause would have to wait for."""
        start = _working_time()
        yield
        self._step_seconds = max(self._step_seconds, _working_time() - start)

    def report(self, done: int) -> bool:
        """Returns whether the progress callback has asked to stop."""
        try:
            self._run.report("search", done, self.total, self._unit)
        except (Exception, KeyboardInterrupt) as interruption:
            self.interruption = self.interruption or interruption
        return self.interruption is not None

    def due(self, done: int) -> bool:
        """Whether this rank wants to pause."""
        now, worked = time.monotonic(), _working_time() - self._begun
        if self.shortcut and done > self._done_before and worked > max(FIRST_ESTIMATE, 3 * self._step_seconds):
            self._warn_if_long((self.total - done) * worked / (done - self._done_before))
        return self.report(done) or self._out_of_time() or bool(self.checkpoint and now - self._saved >= self._every)

    def _warn_if_long(self, seconds: float) -> None:
        if seconds > LONG_RUN:
            self._run.note(f"the exact run will take about {format_duration(seconds)} more. {self.shortcut}")
            self.shortcut = ""

    def _out_of_time(self) -> bool:
        return time.monotonic() + 2 * (self._step_seconds + self._save_seconds) >= self._deadline

    def pause(self, done: int, work: Callable[[], PartialSums], *, over: bool) -> None:
        """Save the `work`, and raise if the run is to stop. Collective, and so is `work`."""
        now = time.monotonic()
        wishes = self.interruption is not None, self._out_of_time(), _working_time() - self._begun > _WORTH_KEEPING
        interrupted, late, worthwhile = self._run.team.allreduce_sum(*wishes)
        stopping = bool(interrupted or late) and not over
        if self.checkpoint and (worthwhile or not over):
            with self._run.profile.phase("checkpoint"):
                self._save(self.checkpoint, done, work(), stopping)
            self._saved = time.monotonic()
            self._save_seconds = self._saved - now
        if self.interruption and stopping and not isinstance(self.interruption, Stopped):
            self.interruption._on_all_ranks = True  # type: ignore[attr-defined]
            raise self.interruption
        if stopping:
            cause = "stopped" if interrupted else "stopped at the time limit"
            saved = f", and saved to {self.checkpoint.name}. Run the same command to resume" if self.checkpoint else ""
            raise on_all_ranks(Stopped(f"{cause} with {_how_far(done, self.total, self._unit)} done{saved}"))

    def _save(self, checkpoint: Checkpoint, done: int, work: PartialSums, stopping: bool) -> None:
        def write(path: str) -> None:
            checkpoint.write(
                path, self._plan, {"done": done, "total": self.total, "unit": self._unit}, work, self._first
            )

        try:
            write(checkpoint.path)
        except GraphbcError as error:
            cause = str(error).removesuffix(". Choose another output")
            if not stopping:
                self._run.note(f"{cause}. The run goes on, and any earlier checkpoint is whole")
                return
            elsewhere = self._run.team.bcast(rescue(checkpoint.path, write))
            remedy = (
                f"It is in {printable(elsewhere)}: move that there to resume"
                if elsewhere
                else "Any earlier checkpoint is whole"
            )
            raise on_all_ranks(GraphbcError(f"stopped, but {cause}. {remedy}")) from None


def _working_time() -> float:
    return time.perf_counter() - compile_seconds()


def _how_far(done: int, total: int, unit: str, **_: Any) -> str:
    return f"{done:,} of {total:,} {unit} ({done / max(total, 1):.0%})"
