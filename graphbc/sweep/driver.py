"""The one loop of all analyses that search from many sources: resume, run the batches, save, and combine."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.engine import Batches, Engine
from graphbc.sweep.scheduling import Scheduler
from graphbc.sweep.slots import Slots
from graphbc.sweep.sums import RunningSums, as_floats


class SourceSweep:
    """For each of the `passes`, prepare an engine and `run` it. Then take the `outputs`. All is collective."""

    def __init__(self, run: Run, slots: Slots, checkpointer: Checkpointer) -> None:
        self._run, self._slots, self._checkpointer = run, slots, checkpointer
        stored, self.done = checkpointer.resume(slots.digest, slots.first, slots.count)
        self._earlier, self._layer = slots.from_stored(stored) if self.done else stored, 0

    def passes(self) -> Iterator[tuple[range, Array]]:
        """The next layers, of which an engine must fill the first and may fill more, and their `finished` sources."""
        while (first := self._layer) < self._slots.layers:
            own, *later = self._slots.finished(self._earlier)[first:]
            alike = len(list(itertools.takewhile(functools.partial(np.array_equal, own), later)))
            yield range(first, first + 1 + self._run.team.allreduce_min(alike)), self._slots.for_slab(own)

    def begin_again(self) -> None:
        """Keep the sums, and let every vertex be a source again."""
        self._earlier.finished[:], self._layer = False, 0

    def run(self, engine: Engine, plan: dict[str, Any] | None = None) -> None:
        """A checkpoint keeps the `plan`: what a resumed run must repeat."""
        run, checkpointer = self._run, self._checkpointer
        sums = RunningSums(engine, self._slots, self._earlier, self.done, self._layer)
        del self._earlier
        with run.profile.phase("search"):
            checkpointer.begin(plan or {}, self.done, engine.unit)
            scheduler = Scheduler(engine, sums, checkpointer)
            for batches in engine.batches(sums):
                self._run_to_end(batches, scheduler, sums)
        del scheduler  # and with it the searches' memory

        with run.profile.phase("combine"):
            self._earlier, self.done, self._layer = sums.combined(), sums.done, self._layer + engine.layers
            del sums  # and with them the workers' own
            checkpointer.finish(self.done, lambda: self._slots.as_stored(self._earlier))

    def outputs(self, *, may_go_on: bool = False) -> dict[str, Array]:
        """For this rank's slab, by layer and column. Unless the sweep `may_go_on`, it gives up its sums."""
        with self._run.profile.phase("combine"):
            outputs = as_floats(self._slots, self._earlier)
        if not may_go_on:
            del self._earlier
        return outputs

    def _run_to_end(self, batches: Batches, scheduler: Scheduler, sums: RunningSums) -> None:
        """Run all `batches`, with pauses for checkpoints. A pause raises if the run is to stop."""
        self._checkpointer.set_total(batches.total, sums.done)
        while batches.sizes.any():
            finished = scheduler.run_until_pause(batches)
            sums.record(batches.subset(finished))
            batches = batches.subset(~finished)
            if sums.done < batches.total:
                self._checkpointer.pause_if_due(sums.done, lambda: self._slots.as_stored(sums.combined()))
