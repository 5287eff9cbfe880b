"""Dynamic scheduling of numbered tasks: every thread of every rank takes the next task when it is free.

Only worker threads compute. Each rank's main thread keeps their queue filled with tasks that it gets from
the dealer. It also takes part in a heartbeat: a periodic non-blocking allreduce that tells all ranks
how many tasks are done, whether any rank has failed, and whether all have finished.
"""

import contextlib
import queue
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait

import numpy as np

from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team, poll
from graphbc.runtime.tasks.dealer import PROBES, Dealer, Pace

_MIN_POLL_SECONDS = 0.002  # MPI makes progress only while it is called
_MAX_POLL_SECONDS = 0.02  # for a long run, where waking up more often would take time from the workers
_BEAT = 0.1


def run_tasks(
    job: Job, tasks: int, workers: Sequence[Callable[[int], None]], on_beat: Callable[[int], bool | None]
) -> None:
    """Call one of the `workers`, each on its own thread, on every number in `range(tasks)`. Collective.

    At each heartbeat, several times a second, all ranks call `on_beat` with the number of tasks done. If it
    returns True on any rank, the running tasks are finished and the rest are dropped.
    """
    threads = _WorkerThreads(job, workers, Dealer(job.team, tasks))
    try:
        while (done := _heartbeat(job.team, threads)) is not None:
            threads.run_callback(on_beat, done)
        finished = not threads.cancelled
    finally:
        threads.cancel()
    with job.team.propagate_errors():
        threads.raise_failure()
        if finished:
            on_beat(tasks)


def run_brief_tasks(
    job: Job, tasks: int, workers: Sequence[Callable[[int], None]], report: Callable[[int], None]
) -> None:
    """Like `run_tasks`. As each task is over in a moment, a lone worker needs no thread of its own."""
    if not job.team.is_single or (len(workers) > 1 and tasks > 1):
        run_tasks(job, tasks, workers, report)
        return
    due = time.perf_counter() + _BEAT
    for task in range(tasks):
        workers[0](task)
        if time.perf_counter() > due:
            report(task + 1)
            due = time.perf_counter() + _BEAT
    report(tasks)


def poll_seconds(elapsed: float) -> float:
    """How long the main thread sleeps between its calls to MPI."""
    return min(max(elapsed / 20, _MIN_POLL_SECONDS), _MAX_POLL_SECONDS)


def _heartbeat(team: Team, threads: "_WorkerThreads") -> int | None:
    """Keep the queue filled until the next heartbeat. Returns the tasks done, or None once every rank has finished."""

    def attend() -> None:
        threads.refill()
        threads.wait(_BEAT if team.is_single else poll_seconds(threads.elapsed))

    due = time.perf_counter() + _BEAT
    while time.perf_counter() < due and not threads.finished:
        attend()
    state = np.array([threads.pace.done, threads.failed or threads.cancelled, threads.finished], np.int64)
    is_reduced = team.iallreduce(state)
    while not poll(is_reduced, PROBES):
        with team.traffic.waiting() if threads.finished else contextlib.nullcontext():
            attend()
    done, ranks_stopping, ranks_finished = state.tolist()
    if ranks_stopping:
        threads.cancel()
    return None if ranks_finished == team.size else int(done)


class _WorkerThreads:
    """One rank's worker threads and the queue that they take tasks from."""

    def __init__(self, job: Job, workers: Sequence[Callable[[int], None]], dealer: Dealer) -> None:
        self._queue: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._dealer, self._is_alone, self.pace = dealer, job.team.is_single, Pace(len(workers))
        self._started, self._idle_since = time.perf_counter(), 0.0
        self.cancelled = self._is_closed = False
        self._callback_error: Exception | None = None
        self._futures = [job.pool.submit(self._work, index, worker) for index, worker in enumerate(workers)]

    def _work(self, index: int, worker: Callable[[int], None]) -> None:
        while (task := self._queue.get()) is not None and not self.cancelled:
            self.pace.start_task(index)
            worker(task)
            self.pace.finish_task(index)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def failed(self) -> bool:
        return any(future.done() and future.exception() for future in self._futures)

    @property
    def finished(self) -> bool:
        """Whether all threads have ended, and no hand is on its way."""
        return all(future.done() for future in self._futures) and not self._dealer.is_asking

    def refill(self) -> None:
        """Serve the dealer, and queue what it has for this rank."""
        while (
            hand := self._dealer.deal(0 if self._is_closed or self.failed else self.pace.tasks_wanted())
        ) is not None:
            self.pace.received += len(hand)
            for task in hand:
                self._queue.put(task)
            if not hand or self._is_alone:  # a lone rank gets all tasks at once
                self._close()

    def _close(self) -> None:
        """Have every thread exit once the queue is empty."""
        self._is_closed = True
        for _ in self._futures:
            self._queue.put(None)

    def run_callback(self, on_beat: Callable[[int], bool | None], done: int) -> None:
        """Call `on_beat`, and cancel if it returns True or raises. Its error is kept for `raise_failure`."""
        try:
            if not self.cancelled and on_beat(done):
                self.cancel()
        except Exception as error:
            self._callback_error = error
            self.cancel()

    def cancel(self) -> None:
        self.cancelled = True
        self._close()

    def wait(self, seconds: float) -> None:
        """Sleep for at most `seconds`, and less if a thread fails or all have finished."""
        if all(future.done() for future in self._futures):
            self._idle_since = self._idle_since or time.perf_counter()
            time.sleep(min((time.perf_counter() - self._idle_since) / 8 + _MIN_POLL_SECONDS / 4, seconds))
        else:
            wait([future for future in self._futures if not future.done()], seconds, FIRST_EXCEPTION)

    def raise_failure(self) -> None:
        for future in self._futures:
            future.result()
        if self._callback_error:
            raise self._callback_error
