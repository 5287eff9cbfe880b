"""Giving batches to an engine's workers, until they are finished or a checkpoint is due."""

import functools
from collections.abc import Callable

import numpy as np

from graphbc.errors import GraphbcError, Interrupted, SearchFailure, TooLight
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.tasks.schedule import run_tasks
from graphbc.search.lengths import too_light_error
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.engine import Batches, Engine, Worker
from graphbc.sweep.groups import grouped_workers
from graphbc.sweep.sums import RunningSums


class Scheduler:
    """Threads take batches as they come free. Copies of the graph on a grid take them in rounds."""

    def __init__(self, engine: Engine, sums: RunningSums, checkpointer: Checkpointer) -> None:
        self._run, self._engine, self._sums, self._checkpointer = engine.run, engine, sums, checkpointer
        # Only the main thread may call the progress callback, and on a grid the worker runs on that.
        is_interrupted = functools.partial(checkpointer.must_break_off, reports=engine.run.on_grid)
        if engine.group_of_batch is None:
            self._workers = [engine.worker(sums.for_new_worker(), is_interrupted) for _ in range(engine.workers)]
        else:
            self._workers = grouped_workers(engine, sums.for_all_groups(), is_interrupted)

    def run_until_pause(self, batches: Batches) -> Array:
        """Returns a flag for each batch that any rank has finished. Collective."""
        finished = np.zeros(len(batches.numbers), np.bool_)
        failures: list[SearchFailure] = []
        done_after = self._sums.done + offsets(batches.sizes)

        def run_batch(worker: Worker, index: int) -> None:
            try:
                with self._checkpointer.timing_step():
                    worker(int(batches.numbers[index]))
                finished[index] = True
            except SearchFailure as failure:
                failures.append(failure.with_traceback(None))
            except Interrupted:
                pass

        def should_pause(count: int) -> bool:
            if failures:
                return True
            return self._engine.pauses_between_batches and self._checkpointer.is_due(int(done_after[count]))

        workers = [functools.partial(run_batch, worker) for worker in self._workers]
        if self._run.on_grid:
            self._run_in_rounds(len(finished), workers[0], should_pause)
        elif self._engine.pauses_between_batches:
            run_tasks(self._run, self._worth_starting(len(finished)), workers, should_pause)
        else:
            with self._checkpointer.timing_step():
                run_tasks(self._run, len(finished), workers, should_pause)
        self._raise_on_all_ranks(failures)
        self._run.team.allreduce(finished.view(np.uint8), "MAX")
        return finished

    def _worth_starting(self, count: int) -> int:
        """All batches, but only one for each worker if they are long and the time is already up. Collective."""
        if not self._engine.has_long_batches:
            return count
        late, workers = self._run.team.allreduce_sum(self._checkpointer.is_out_of_time(), len(self._workers))
        return min(workers, count) if late else count

    def _run_in_rounds(self, count: int, worker: Worker, should_pause: Callable[[int], bool]) -> None:
        """Each round has a batch for each copy. Copies may exchange parts of the adjacency, so none may sit out."""
        grid = self._run.grid
        for first in range(0, count, grid.copies):
            worker(first + grid.copy_index)
            if self._run.team.allreduce_sum(should_pause(first + grid.copies))[0]:
                return

    def _raise_on_all_ranks(self, own: list[SearchFailure]) -> None:
        if not self._run.team.allreduce_sum(len(own))[0]:
            return
        failures = [failure for listed in self._run.team.allgather(own) for failure in listed]
        for failure in failures:
            if isinstance(failure, TooLight) and failure.args:
                *ends, length = failure.args
                raise on_all_ranks(too_light_error(self._run.graph.labels_at(np.array(ends)), length))
        raise on_all_ranks(GraphbcError(str(failures[0])))
