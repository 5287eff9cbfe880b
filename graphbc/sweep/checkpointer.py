"""When a long search pauses to save its work, and when it stops: at its time limit, or because it is asked to."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, TypedDict, cast

from graphbc.errors import GraphbcError, Stopped, UsageError, is_command_line, option, printable
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.formats.output import PathLike, rescue
from graphbc.kernels.compile.timer import compile_seconds
from graphbc.runs.run import Run, RunOptions
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.progress import Outlook
from graphbc.runtime.units import format_duration, parse_duration
from graphbc.sweep.checkpoint import Checkpoint

LONG_RUN = 3600.0  # seconds left, past which a run warns of its length
FIRST_ESTIMATE = 5.0  # seconds of searching before the time left is estimated
_DEFAULT_INTERVAL = 600.0
_LEAST_SEARCH_SECONDS = 0.5  # even past the time limit, so that a very short one still gets work done
_WORTH_SAVING = 1.0  # seconds of searching, past which the final sums are saved in case the result cannot be


class CheckpointOptions(TypedDict, total=False):
    checkpoint: PathLike | None
    checkpoint_every: float | str | None
    time_limit: float | str | None
    fresh: bool


class CheckpointedRunOptions(RunOptions, CheckpointOptions):
    pass


def pop_checkpoint_options(options: Any) -> CheckpointOptions:
    names = [name for name in CheckpointOptions.__annotations__ if name in options]
    return cast(CheckpointOptions, {name: options.pop(name) for name in names})


class Checkpointer:
    """Call `resume` and `begin`; then `set_total`, `is_due` and `pause_if_due` as the work goes on; then `finish`.

    `done` and `total` count sources or samples. It also reports progress, since the callback may ask for a stop.
    """

    def __init__(self, run: Run, options: CheckpointOptions, *, reports_progress: bool = True) -> None:
        path, every, limit = options.get("checkpoint"), options.get("checkpoint_every"), options.get("time_limit")
        if path is None and (every is not None or options.get("fresh")):
            raise UsageError("checkpoint_every and fresh need a checkpoint: give its path as checkpoint=")
        self._run, self._reports_progress = run, reports_progress
        self._interval = _DEFAULT_INTERVAL if every is None else parse_duration(every, option("checkpoint_every"))
        seconds = None if limit is None else parse_duration(limit, option("time_limit"))
        self._deadline = time.monotonic() + (seconds or math.inf)
        self._interruption: BaseException | None = None  # what the progress callback has raised
        self.checkpoint = None if path is None else Checkpoint(run, path, bool(options.get("fresh")))
        if run.is_seed_drawn and self.checkpoint and self.checkpoint.stored:
            run.seed = int(self.checkpoint.stored.question.get("seed", run.seed))  # the one that the first run drew
        self.advice_if_long = ""
        self.outlook: Outlook | None = None
        self.parameters = {"checkpoint_every": self._interval if path else None, "time_limit": seconds}
        self.figures: dict[str, Any] = {}

    @property
    def may_pause(self) -> bool:
        return bool(self.checkpoint or self._deadline < math.inf or self._run.has_listener)

    @property
    def stored_plan(self) -> dict[str, Any] | None:
        """That of the checkpoint that is being resumed, if one is."""
        return self.checkpoint.stored.plan if self.checkpoint and self.checkpoint.stored else None

    @property
    def planned_reductions(self) -> list[str] | None:
        return list(self.stored_plan["reductions"]) if self.stored_plan else None

    def start_over(self) -> None:
        """Forget the sums so far, because the run turns to work of another kind. Collective."""
        self.outlook, self.figures = None, {}
        if self.checkpoint:
            self.checkpoint.discard()

    def resume(self, digest: str, first: int, slots: int) -> tuple[PartialSums, int]:
        """This rank's `slots` of the saved sums, which are zero in a fresh run, and the amount done. Collective."""
        self._plan: dict[str, Any] = {"digest": digest, "slots": self._run.team.allreduce_sum(slots)[0]}
        self._first_slot = first
        if not self.checkpoint or not (stored := self.checkpoint.stored):
            return PartialSums.none(slots), 0
        with self._run.profile.phase("checkpoint"):
            sums = self.checkpoint.read(self._plan, first, slots)
        self._run.earlier_profile = stored.profile
        done, total, unit = (stored.progress[name] for name in ("done", "total", "unit"))
        self._run.note(f"resuming from {self.checkpoint.name}, with {_how_far(done, total, unit)} done")
        self.figures = {"legs": self.checkpoint.runs, "resumed_from": done}
        return sums, done

    def begin(self, plan: dict[str, Any], done: int, unit: str) -> None:
        """Start the clocks."""
        self._plan = {"reductions": [], **self._plan, **plan}
        self._done_at_start = self._done = self._total = done
        self._unit = unit
        self._started, self._last_saved = _working_time(), time.monotonic()
        self._step_seconds = self._save_seconds = 0.0

    def set_total(self, total: int, done: int) -> None:
        self._total, self._done = total, done
        self.is_interrupted()

    @contextlib.contextmanager
    def timing_step(self) -> Iterator[None]:
        """Time, on any thread, a piece of work that a pause would have to wait for."""
        start = _working_time()
        yield
        self._step_seconds = max(self._step_seconds, _working_time() - start)

    def is_interrupted(self) -> bool:
        """Report the progress. Returns whether the callback has asked to stop, by raising, now or earlier."""
        try:
            if self._reports_progress:
                self._run.report("search", self._done, self._total, self._unit, self.outlook)
        except (Exception, KeyboardInterrupt) as interruption:
            self._interruption = self._interruption or interruption
        return self.was_interrupted()

    def was_interrupted(self) -> bool:
        return self._interruption is not None

    def must_break_off(self, *, reports: bool) -> bool:
        """Whether to drop a long batch that is under way: on request, or because it would pass the time limit.

        Only the main thread `reports` progress.
        """
        if self.is_interrupted() if reports else self.was_interrupted():
            return True
        has_had_a_moment = _working_time() - self._started > _LEAST_SEARCH_SECONDS
        return has_had_a_moment and time.monotonic() + 2 * self._save_seconds >= self._deadline

    def is_due(self, done: int) -> bool:
        """Whether this rank wants to pause."""
        self._done = done
        self._warn_if_long()
        is_time_to_save = self.checkpoint is not None and time.monotonic() - self._last_saved >= self._interval
        return self.is_interrupted() or self.is_out_of_time() or is_time_to_save

    def _warn_if_long(self) -> None:
        seconds, done = _working_time() - self._started, self._done - self._done_at_start
        if self.advice_if_long and done > 0 and seconds > max(FIRST_ESTIMATE, 3 * self._step_seconds):
            left = (self._total - self._done) * seconds / done
            if left > LONG_RUN:
                self._run.note(f"the exact run will take about {format_duration(left)} more. {self.advice_if_long}")
                self.advice_if_long = ""

    def is_out_of_time(self) -> bool:
        return time.monotonic() + 2 * (self._step_seconds + self._save_seconds) >= self._deadline

    def pause_if_due(self, done: int, combine: Callable[[], PartialSums]) -> None:
        """If any rank wants to, save what `combine` returns, and raise if the run is to stop. Collective."""
        start = time.monotonic()
        due, interrupted, late = self._run.team.allreduce_sum(
            self.is_due(done), self._interruption is not None, self.is_out_of_time()
        )
        if due and self.checkpoint:
            with self._run.profile.phase("checkpoint"):
                self._save(self.checkpoint, combine(), stopping=bool(interrupted or late))
            self._last_saved = time.monotonic()
            self._save_seconds = self._last_saved - start
        if interrupted or (due and late):
            raise self._reason_to_stop("stopped" if interrupted else "stopped at the time limit")

    def _reason_to_stop(self, cause: str) -> BaseException:
        if self._interruption and not isinstance(self._interruption, Stopped):
            self._interruption._on_all_ranks = True  # type: ignore[attr-defined]
            return self._interruption
        repeat = "Run the same command" if is_command_line() else "Make the same call"
        saved = f", and saved to {self.checkpoint.name}. {repeat} to resume" if self.checkpoint else ""
        if self._done == self._done_at_start and not self._interruption and self.is_out_of_time():
            saved += f". No batch was finished in this time: allow more, or give mfbc a smaller {option('batch_size')}"
        return on_all_ranks(Stopped(f"{cause} with {_how_far(self._done, self._total, self._unit)} done{saved}"))

    def hand_over(self, result: Any) -> None:
        """The checkpoint stays until the `result` is saved."""
        if self.checkpoint:
            result._after_saving = self.checkpoint.remover()

    def finish(self, done: int, sums: Callable[[], PartialSums]) -> None:
        """Save the final `sums` of a run that took long, so that a failure to write its result loses nothing.

        A request to stop comes too late now, but any other exception of the callback goes on. Collective.
        """
        self._done = done
        failed, took_long = self._run.team.allreduce_sum(
            self.was_interrupted() and not isinstance(self._interruption, Stopped),
            _working_time() - self._started > _WORTH_SAVING,
        )
        if self.checkpoint and (failed or took_long):
            with self._run.profile.phase("checkpoint"):
                self._save(self.checkpoint, sums(), stopping=bool(failed))
        if failed:
            raise self._reason_to_stop("stopped")

    def _save(self, checkpoint: Checkpoint, sums: PartialSums, *, stopping: bool) -> None:
        """If that fails, a run that goes on only notes it. One that is `stopping` tries another folder."""
        progress = {"done": self._done, "total": self._total, "unit": self._unit}

        def write(path: str) -> None:
            checkpoint.write(path, self._plan, progress, sums, self._first_slot)

        try:
            write(checkpoint.path)
        except GraphbcError as error:
            if not stopping:
                self._run.note(f"{error.cause}. The run goes on, and any earlier checkpoint is whole")
                return
            if elsewhere := self._run.team.bcast(rescue(checkpoint.path, write)):
                remedy = f"It is in {printable(elsewhere)}: move that there to resume"
            else:
                remedy = "Any earlier checkpoint is whole"
            raise on_all_ranks(GraphbcError(f"stopped, but {error.cause}", remedy)) from None


def _working_time() -> float:
    """A clock that stands still while kernels compile."""
    return time.perf_counter() - compile_seconds()


def _how_far(done: int, total: int, unit: str) -> str:
    return f"{done:,} of {total:,} {unit} ({done / max(total, 1):.0%})"
