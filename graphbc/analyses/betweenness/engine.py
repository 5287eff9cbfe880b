"""What the driver asks of an engine, which is one way to run the searches.

An engine may number the vertices and arcs as it likes. Its workers add to *rows* in that numbering, and the
driver moves the rows to the problem's *slots*, which are the same for every engine and layout.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

from graphbc.analyses.betweenness.problem import Problem, SearchInput, SumLengths
from graphbc.analyses.betweenness.slots import Slots
from graphbc.analyses.common.run import Run
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array

NO_BATCH = -1

Worker = Callable[[int], None]
"""Searches from the batch of this number, and adds to the sums that it was made with."""


class Interrupted(Exception):
    """A worker has broken off its batch, and added nothing."""


class Plan(NamedTuple):
    """What an engine has decided for a problem."""

    rows: SumLengths  # of the sums that each worker adds to
    batch_of_source: Array  # per vertex row, the batch that adds its dependencies, or `NO_BATCH`
    parameters: dict[str, Any]  # for the result
    removed: dict[str, dict[str, int]]  # by the reductions that happen inside the searches


class Batches(NamedTuple):
    """Work that can run in any order. It is alike on all ranks."""

    numbers: Array
    sizes: Array  # per batch, its sources or samples
    total: int  # the sources or samples of the whole run, as far as they are known

    def subset(self, flags: Array) -> "Batches":
        return Batches(self.numbers[flags], self.sizes[flags], self.total)


class SumsSoFar(Protocol):
    """What an engine may look at, to decide whether it needs more batches."""

    done: int  # sources or samples, with those from before a checkpoint

    def combined(self) -> PartialSums: ...


class Engine(ABC):
    """Methods are collective, except `worker` and `slots_of_rows`."""

    unit = "sources"  # what progress is counted in
    is_algebraic = False  # then only trees are reduced
    pauses_between_batches = True  # else a checkpoint waits until all the `Batches` in hand are finished

    def __init__(self, run: Run) -> None:
        self.run = run

    @property
    def workers(self) -> int:
        """On this rank, once it is prepared. On a grid there is one, which works in step with the rest of its copy."""
        return self.run.threads

    def slots(self, problem: Problem) -> Slots:
        return Slots.of(self.run.team, problem)

    @abstractmethod
    def prepare(self, problem: Problem, asked: SearchInput, finished: Array) -> Plan:
        """Batch the sources whose slots are not `finished`. The engine may take over the problem's arcs."""

    @abstractmethod
    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        """The driver finishes one lot before it asks for the next. An exact engine has only one."""

    @abstractmethod
    def worker(self, sums: ScoreSums, is_interrupted: Callable[[], bool]) -> Worker:
        """An algebraic worker, whose batches are long, asks `is_interrupted` as it goes."""

    def flush(self) -> None:  # noqa: B027
        """Move to the workers' sums what they have kept elsewhere, such as on a device. No batch is under way."""

    @abstractmethod
    def slots_of_rows(self) -> Array:
        """The slot of each row, or -1 for a row that is only padding."""

    def finish(self, done: int) -> int:
        """Returns the number of searches that the `done` sources or samples took."""
        return done
