"""Ranking the layouts of a job by predicted time, each with its best batch size."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from graphbc.algebra.cost_model import cost, memory
from graphbc.algebra.cost_model.cost import Cost
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.variants import Decomposition, decompositions
from graphbc.formats.config.machine_file import Machine
from graphbc.graph.degrees import Degrees
from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.search.bit_levels import STRIPS
from graphbc.runtime.mpi.grid import WHOLE

MOST_RANKS = 1 << 20
_MOST_STRIPS = 64
_AS_FAST = 1.05  # the time of a smaller batch that is preferred, over that of the fastest
_APART, _TOGETHER = 0.9, 0.3  # t threads are t to this power as fast as one: with a strip each, and sharing one


class RatedLayout(NamedTuple):
    layout: Decomposition
    batch_size: int
    workers: int  # batches that a rank has under way
    memory: float  # that counts against a rank's budget
    fits: bool
    cost: Cost
    seconds: float


@dataclass
class Resources:
    """Memory, threads and machine rates of each rank."""

    memory: int
    ranks_per_node: int = 1
    threads: int = 1
    machine: Machine = field(default_factory=Machine)
    scores_edges: bool = False

    def on(self, ranks: int) -> "Resources":
        """The same resources in a job of so many `ranks`, which may not fill a node."""
        return replace(self, ranks_per_node=min(self.ranks_per_node, ranks))

    def memory_required(self, degrees: Degrees, layout: Decomposition, batch_size: int = 1, workers: int = 1) -> float:
        shared, own = memory.required(degrees, layout, batch_size, workers, self.scores_edges)
        return shared / self.ranks_per_node + own

    def fits(self, degrees: Degrees, layout: Decomposition, batch_size: int = 1, workers: int = 1) -> bool:
        return self.memory_required(degrees, layout, batch_size, workers) <= self.memory

    def largest_batch(self, degrees: Degrees, layout: Decomposition) -> int:
        """The largest batch that fits, in whole strips and up to all vertices. 0 if not even one strip fits."""
        sizes = range(LANES, degrees.header.vertices + 2 * LANES, LANES)
        return LANES * bisect.bisect(sizes, False, key=lambda size: not self.fits(degrees, layout, size))

    def workers(self, degrees: Degrees, layout: Decomposition, batch_size: int, batches: int) -> int:
        """With whole copies, threads take a batch each as far as memory allows, unless sharing one is faster."""
        if layout.shape != WHOLE:
            return 1
        counts = range(2, min(self.threads, batches) + 1)
        most = 1 + bisect.bisect(counts, False, key=lambda count: not self.fits(degrees, layout, batch_size, count))
        return most if most**_APART > self.threads**_TOGETHER else 1


def evaluate(
    forecast: Forecast, layout: Decomposition, resources: Resources, sources: int, batch_size: int | None
) -> RatedLayout:
    """The layout with the `batch_size` given, or else with the smallest that fits and is about as fast as any."""
    degrees, per_copy = forecast.degrees, max(math.ceil(sources / layout.copies), 1)
    set_up = cost.set_up(degrees, layout, math.ceil(layout.ranks / resources.ranks_per_node))

    def rate(size: int) -> RatedLayout:
        workers = resources.workers(degrees, layout, size, math.ceil(per_copy / size))
        searching = cost.search(forecast, layout, sources, size)
        seconds = set_up.seconds(resources.machine)
        wave = layout.wave(size, degrees.header.weighted)
        seconds += searching.seconds(resources.machine, *_parallelism(layout, wave, workers, resources.threads))
        required = resources.memory_required(degrees, layout, size, workers)
        return RatedLayout(
            layout, size, workers, required, required <= resources.memory, cost.total(set_up, searching), seconds
        )

    if batch_size:
        return rate(min(batch_size, per_copy))
    most_strips = STRIPS if layout.shape == WHOLE else _MOST_STRIPS  # a worker holds one word of sources at a time
    sizes = sorted({min(LANES << power, per_copy) for power in range(most_strips.bit_length())})
    rated = [rate(size) for size in sizes if size == sizes[0] or resources.fits(degrees, layout, size)]
    slack = 1.0 if layout.shape == WHOLE and not degrees.header.weighted else _AS_FAST  # a full word takes no more room
    fastest = min(each.seconds for each in rated)
    return next(each for each in rated if each.seconds <= slack * fastest)


def _parallelism(layout: Decomposition, strips: int, workers: int, threads: int) -> tuple[float, float]:
    """The speed-up by threads, and the share of the messages that travel while other strips compute."""
    if layout.shape == WHOLE:
        return workers**_APART if workers > 1 else threads**_TOGETHER, 0.0
    apart = min(strips, threads)
    return apart**_APART * (threads / apart) ** _TOGETHER, 1 - apart / strips if layout.parts == 1 else 0.0


def rank(
    forecast: Forecast, layouts: list[Decomposition], resources: Resources, sources: int, batch_size: int | None
) -> list[RatedLayout]:
    """Rate the `layouts`. Those that fit come first, by rising time, and then the others, by rising memory."""
    rated = [evaluate(forecast, layout, resources, sources, batch_size) for layout in layouts]
    return sorted(rated, key=lambda each: (not each.fits, each.seconds if each.fits else each.memory))


def eligible(layouts: list[Decomposition], fits: Callable[[Decomposition], bool]) -> list[Decomposition]:
    """What a run may choose from: whole copies where they fit, and else every layout that fits."""
    fitting = list(filter(fits, layouts))
    return [layout for layout in fitting if layout.shape == WHOLE] or fitting


def choose(
    forecast: Forecast, layouts: list[Decomposition], resources: Resources, sources: int, batch_size: int | None
) -> RatedLayout | None:
    """What a run would choose, or None if nothing fits."""
    candidates = eligible(layouts, lambda layout: resources.fits(forecast.degrees, layout))
    return next(iter(rank(forecast, candidates, resources, sources, batch_size)), None)


def fewest_ranks(degrees: Degrees, resources: Resources) -> int | None:
    """The fewest ranks on which any layout fits. Past 64, only counts that make good grids are tried."""

    def is_enough(ranks: int) -> bool:
        return any(resources.on(ranks).fits(degrees, layout) for layout in decompositions(ranks))

    large = {factor << power for factor in (4, 5, 6, 7) for power in range(4, MOST_RANKS.bit_length() - 2)}
    return next(filter(is_enough, [*range(1, 64), *sorted(large)]), None)
