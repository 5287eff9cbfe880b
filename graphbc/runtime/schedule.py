"""Sharing out numbered tasks: every thread of every rank takes the next as it comes free.

Only threads compute. A rank's main thread keeps their queue stocked from rank 0, which deals, and
joins a heartbeat: a running sum over the ranks that carries progress, failure and the end.
"""

import contextlib
import math
import queue
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait

import numpy as np

from graphbc.runtime.job import Job
from graphbc.runtime.team import ASK, GRANT, Team

_POLL = 0.002  # seconds. MPI makes progress only while it is called
_SLOWEST_POLL = 0.02  # in a long run, where waking up would take time from the threads
_BEAT = 0.1
_STOCK_SECONDS = 0.1  # of work in hand, so that no thread waits for a message


def run_tasks(
    job: Job, tasks: int, workers: Sequence[Callable[[int], None]], on_beat: Callable[[int], bool | None]
) -> None:
    """Run tasks 0..`tasks`, each worker on a thread of its own. Collective.

    Every rank calls `on_beat` together, several times a second, with the number of tasks done. If it returns
    True on any rank, the tasks under way are finished and the rest dropped.
    """
    crew = _Crew(job, workers)
    supply = _Dealer(job.team, tasks) if job.team.is_root else _Client(job.team)
    try:
        while (done := _heartbeat(job.team, crew, supply)) is not None:
            crew.consult(on_beat, done)
        finished = not crew.abandoned
    finally:
        crew.abandon()
    with job.team.propagate_errors():
        crew.raise_failure()
        if finished:
            on_beat(tasks)


def _heartbeat(team: Team, crew: "_Crew", supply: "_Dealer | _Client") -> int | None:
    """Look after the crew until the next beat. Returns the tasks done, or None once every rank has finished."""

    def finished() -> bool:
        return supply.exhausted and crew.finished

    def attend() -> None:
        supply.restock(crew)
        crew.nap(_BEAT if team.is_single else min(max(crew.age / 100, _POLL), _SLOWEST_POLL))

    due = time.perf_counter() + _BEAT
    while time.perf_counter() < due and not finished():
        attend()
    state = np.array([crew.done, crew.failed or crew.abandoned, finished()], np.int64)
    summed = team.iallreduce(state)
    while not summed():
        with team.traffic.waiting() if finished() else contextlib.nullcontext():
            attend()
    done, quitters, ranks_finished = state.tolist()
    if quitters:
        crew.abandon()
    return None if ranks_finished == team.size else int(done)


class _Crew:
    """One rank's threads and their queue."""

    def __init__(self, job: Job, workers: Sequence[Callable[[int], None]]) -> None:
        self._queue: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._done = [0] * len(workers)
        self._received = 0
        self._started = time.perf_counter()
        self.abandoned = False
        self._failure: Exception | None = None
        self._threads = [job.pool.submit(self._work, *numbered) for numbered in enumerate(workers)]

    def _work(self, index: int, worker: Callable[[int], None]) -> None:
        while (task := self._queue.get()) is not None and not self.abandoned:
            worker(task)
            self._done[index] += 1

    @property
    def age(self) -> float:
        return time.perf_counter() - self._started

    @property
    def done(self) -> int:
        return sum(self._done)

    @property
    def failed(self) -> bool:
        return any(thread.done() and thread.exception() for thread in self._threads)

    @property
    def finished(self) -> bool:
        return all(thread.done() for thread in self._threads)

    def wanted(self) -> int:
        """How many tasks to ask for: none while the stock lasts, and -1 to ask for no more."""
        if self.abandoned or self.failed:
            return -1
        rate = self.done / self.age
        stock = round(rate * _STOCK_SECONDS)
        missing = len(self._threads) + stock - (self._received - self.done)
        return missing + stock if missing > 0 else 0

    def receive(self, tasks: range) -> None:
        """Take on more tasks. None at all means that there are no more."""
        self._received += len(tasks)
        for task in tasks or [None] * len(self._threads):
            self._queue.put(task)

    def consult(self, on_beat: Callable[[int], bool | None], done: int) -> None:
        try:
            if not self.abandoned and on_beat(done):
                self.abandon()
        except Exception as error:
            self._failure = error
            self.abandon()

    def abandon(self) -> None:
        self.abandoned = True
        self.receive(range(0))

    def nap(self, seconds: float) -> None:
        if self.finished:
            time.sleep(min(seconds, _POLL / 4))
        else:
            wait([thread for thread in self._threads if not thread.done()], seconds, FIRST_EXCEPTION)

    def raise_failure(self) -> None:
        for thread in self._threads:
            thread.result()
        if self._failure:
            raise self._failure


class _Dealer:
    """Rank 0's supply: it deals to its own crew and to whoever asks."""

    def __init__(self, team: Team, tasks: int) -> None:
        self._team, self._left = team, range(tasks)
        self.exhausted = False

    def _deal(self, wanted: int) -> range:
        fair = math.ceil(len(self._left) / (2 * self._team.size))  # small hands near the end
        count = len(self._left) if self._team.is_single else max(min(wanted, fair), 0)
        hand, self._left = self._left[:count], self._left[count:]
        return hand

    def restock(self, crew: _Crew) -> None:
        while not self._team.is_single and (request := self._team.try_recv(ASK)):
            self._team.send(self._deal(request[0]), request[1], GRANT)
        while not self.exhausted and (wanted := crew.wanted() if self._left else -1):
            hand = self._deal(wanted)
            crew.receive(hand)
            self.exhausted = not hand


class _Client:
    """Any other rank's supply."""

    def __init__(self, team: Team) -> None:
        self._team, self._asked = team, False
        self.exhausted = False

    def restock(self, crew: _Crew) -> None:
        if self._asked and (reply := self._team.try_recv(GRANT)):
            hand = reply[0]
            crew.receive(hand)
            self._asked, self.exhausted = False, not hand
        if not self._asked and not self.exhausted and (wanted := crew.wanted()):
            self._team.send(wanted, 0, ASK)
            self._asked = True
