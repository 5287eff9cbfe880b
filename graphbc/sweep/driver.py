"""The one loop of all analyses that search from many sources: resume, run the batches, save, and combine."""

from typing import Any

from graphbc.kernels.common.arrays import Array
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.engine import Batches, Engine
from graphbc.sweep.scheduling import Scheduler
from graphbc.sweep.slots import Slots
from graphbc.sweep.sums import RunningSums, as_floats


class SourceSweep:
    """Make it, prepare an engine for the sources that are not `finished`, and `run` that. Both are collective."""

    def __init__(self, slots: Slots, checkpointer: Checkpointer) -> None:
        self._slots, self._checkpointer = slots, checkpointer
        stored, self.done = checkpointer.resume(slots.digest, slots.first, slots.count)
        self._earlier = slots.from_stored(stored) if self.done else stored
        self.finished = slots.for_slab(next(slots.by_output(self._earlier.finished))[1][0])  # per vertex of the slab

    def begin_again(self) -> None:
        """After a run that `may_go_on`: keep its sums, and let every vertex be a source again."""
        self._earlier.finished[:] = self.finished[:] = False

    def run(self, engine: Engine, plan: dict[str, Any] | None = None, *, may_go_on: bool = False) -> dict[str, Array]:
        """The outputs for this rank's slab. A checkpoint keeps the `plan`: what a resumed run must repeat."""
        run, checkpointer = engine.run, self._checkpointer
        sums = RunningSums(engine, self._slots, self._earlier, self.done)
        del self._earlier
        with run.profile.phase("search"):
            checkpointer.begin(plan or {}, self.done, engine.unit)
            scheduler = Scheduler(engine, sums, checkpointer)
            for batches in engine.batches(sums):
                self._run_to_end(batches, scheduler, sums)
        del scheduler  # and with it the searches' memory

        with run.profile.phase("combine"):
            combined, self.done = sums.combined(), sums.done
            del sums  # and with them the workers' own
            checkpointer.finish(self.done, lambda: self._slots.as_stored(combined))
            if may_go_on:
                self._earlier = combined
            return as_floats(self._slots, combined)

    def _run_to_end(self, batches: Batches, scheduler: Scheduler, sums: RunningSums) -> None:
        """Run all `batches`, with pauses for checkpoints. A pause raises if the run is to stop."""
        self._checkpointer.set_total(batches.total, sums.done)
        while batches.sizes.any():
            finished = scheduler.run_until_pause(batches)
            sums.record(batches.subset(finished))
            batches = batches.subset(~finished)
            if sums.done < batches.total:
                self._checkpointer.pause_if_due(sums.done, lambda: self._slots.as_stored(sums.combined()))
