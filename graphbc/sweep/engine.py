"""What a sweep asks of an engine, which is one way to search from the sources and to make outputs of what it finds.

An engine may number the vertices and arcs as it likes. Its workers write to *rows* in that numbering, and the sweep
moves the rows to *slots*, which are the same for every engine and layout.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.sweep.outputs import Per

NO_BATCH = -1

Worker = Callable[[int], None]
"""Searches from the batch of this number, and writes to the outputs that it was made with."""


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

    def outputs(self) -> dict[str, Array]: ...


class Engine(ABC):
    """Its analysis prepares it, which sets the first three attributes. `batches` and `flush` are collective."""

    rows: dict[Per, int]  # how many of each kind a worker writes to
    batch_of_source: Array  # per vertex row, the batch that searches from it, or `NO_BATCH`
    parameters: dict[str, Any]  # what it has chosen, for the result

    group_of_batch: Array | None = None  # if the sources are in groups. Then a batch leaves nothing to `flush`
    layers = 1  # of the outputs, that its searches fill at once
    unit = "sources"  # what progress is counted in
    pauses_between_batches = True  # else a checkpoint waits until all the `Batches` in hand are finished
    has_long_batches = False  # then its workers ask `is_interrupted` as they go

    def __init__(self, run: Run) -> None:
        self.run = run

    @property
    def workers(self) -> int:
        """The number of workers on this rank. On a grid there is one, which works in step with the rest of its copy."""
        return self.run.threads

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        """The sweep finishes one lot before it asks for the next. Most engines have only one."""
        sizes = np.bincount(self.batch_of_source[self.batch_of_source != NO_BATCH])
        yield Batches(np.arange(len(sizes)), sizes, so_far.done + int(sizes.sum()))

    @abstractmethod
    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        """The `outputs` are this worker's own, in the engine's layers, as `Output.for_worker` gives them."""

    def flush(self) -> None:  # noqa: B027
        """Move to the workers' outputs what they have kept elsewhere, such as on a device. No batch is under way."""

    @abstractmethod
    def slots_of_rows(self, per: Per) -> Array:
        """For each row, the number of its vertex or arc among those of all slabs, or -1 if it is only padding."""
