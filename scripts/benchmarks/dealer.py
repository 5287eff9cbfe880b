"""How busy the dealer keeps many ranks. The real `Dealer` and `Pace` run on emulated ranks, by a simulated clock."""

import heapq
import random
from collections import deque
from typing import Any, cast
from unittest import mock

from graphbc.runtime.tasks import dealer
from graphbc.runtime.tasks.schedule import poll_seconds

_CALL_SECONDS = 20e-6  # what sending or receiving a message costs a rank
_PROBE_SECONDS = 2e-6
_LATENCY = 50e-6


class EmulatedRank:
    """One worker, and a stand-in for `Team`. As in MPICH, a probe brings in one message, which only the next finds."""

    def __init__(self, world: "World", rank: int, size: int, tasks: int) -> None:
        self.world, self.rank, self.size = world, rank, size
        self.is_root, self.is_single = rank == 0, size == 1
        self.in_flight: deque[tuple[float, int, Any, int]] = deque()
        self.arrived: dict[int, deque[tuple[Any, int]]] = {}
        self.requests_served = 0
        self.dealer, self.pace = dealer.Dealer(cast(Any, self), tasks), dealer.Pace(1)
        self.queue: deque[int] = deque()
        self.is_busy = self.is_exhausted = False

    def send(self, value: Any, rank: int, tag: int) -> None:
        self.world.now += _CALL_SECONDS
        self.world.ranks[rank].in_flight.append((self.world.now + _LATENCY, tag, value, self.rank))

    def try_recv(self, tag: int) -> tuple[Any, int] | None:
        if self.arrived.get(tag):
            self.world.now += _CALL_SECONDS
            self.requests_served += 1
            return self.arrived[tag].popleft()
        self.world.now += _PROBE_SECONDS
        if self.in_flight and self.in_flight[0][0] <= self.world.now:
            _, its_tag, value, sender = self.in_flight.popleft()
            self.arrived.setdefault(its_tag, deque()).append((value, sender))
        return None

    def poll(self) -> None:
        if (hand := self.dealer.deal(0 if self.is_exhausted else self.pace.tasks_wanted())) is not None:
            self.queue += hand
            self.pace.received += len(hand)
            self.is_exhausted = not hand
        self.start_task()
        self.world.at(poll_seconds(self.world.now) * self.world.random.uniform(1, 1.1), self.poll)

    def start_task(self) -> None:
        if self.queue and not self.is_busy:
            self.is_busy = True
            self.pace.start_task(0)
            self.world.at(self.world.unfinished.pop(self.queue.popleft()), self.finish_task)

    def finish_task(self) -> None:
        self.pace.finish_task(0)
        self.is_busy, self.world.done = False, self.world.done + 1
        self.start_task()


class World:
    def __init__(self, ranks: int, task_seconds: list[float]) -> None:
        self.now, self.done, self.random = 0.0, 0, random.Random(0)
        self.unfinished = dict(enumerate(task_seconds))
        self.ranks = [EmulatedRank(self, rank, ranks, len(task_seconds)) for rank in range(ranks)]
        self._events: list[tuple[float, float, Any]] = []

    def at(self, delay: float, event: Any) -> None:
        heapq.heappush(self._events, (self.now + delay, self.random.random(), event))

    def run(self) -> float:
        """The seconds until the last task is done."""
        tasks = len(self.unfinished)
        for rank in self.ranks:
            self.at(self.random.uniform(0, 0.002), rank.poll)
        with mock.patch.object(dealer, "time", mock.Mock(perf_counter=lambda: self.now)):
            while self.done < tasks:
                self.now, _, event = heapq.heappop(self._events)
                event()
        return self.now


def emulate(ranks: int, task_seconds: float, spread: float, job_seconds: float = 5) -> tuple[float, float]:
    """The ideal time as a share of the emulated one, and rank 0's requests a second. Tasks vary by ±`spread`."""
    draw, tasks = random.Random(1).uniform, round(ranks * job_seconds / task_seconds)
    durations = [task_seconds * draw(1 - spread, 1 + spread) for _ in range(tasks)]
    world = World(ranks, durations)
    seconds = world.run()
    return sum(durations) / ranks / seconds, world.ranks[0].requests_served / seconds


def table() -> Any:
    for name, seconds, spread in (("0.5 s each", 0.5, 0), ("0.05 to 0.15 s", 0.1, 0.5), ("10 ms each", 0.01, 0)):
        row = {"Tasks, 5 s a rank": name}
        for ranks in (150, 2000):
            share, requests = emulate(ranks, seconds, spread)
            row[f"{ranks:,} ranks"] = f"{share:.0%} ({requests:,.0f} requests/s)"
        yield row


SUITES = {"dealer": table}
