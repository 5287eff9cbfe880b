"""Ranking the layouts of a job by predicted time, each with its best batch size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from graphbc.algebra.cost_model import cost
from graphbc.algebra.cost_model.cost import Cost
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.variants import Decomposition, decompositions
from graphbc.formats.config.machine_file import Machine
from graphbc.graph.degrees import Degrees
from graphbc.graph.distributed.blocks import IMBALANCE
from graphbc.kernels.common.arrays import LANES
from graphbc.runtime.grid import WHOLE

MOST_RANKS = 1 << 20
_MOST_STRIPS = 64


class RatedLayout(NamedTuple):
    layout: Decomposition
    batch_size: int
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

    def on(self, ranks: int) -> "Resources":
        """In a job of so many ranks, which may not fill a node."""
        return replace(self, ranks_per_node=min(self.ranks_per_node, ranks))

    def memory_required(self, degrees: Degrees, layout: Decomposition, batch_size: int = 1) -> float:
        shared, own = cost.memory(degrees, layout, math.ceil(batch_size / LANES))
        return shared / self.ranks_per_node + own

    def fits(self, degrees: Degrees, layout: Decomposition, batch_size: int = 1) -> bool:
        return self.memory_required(degrees, layout, batch_size) <= self.memory

    def largest_batch(self, degrees: Degrees, layout: Decomposition) -> int:
        """The most sources that fit the memory and the 32-bit keys of a matrix. 0 if not even one strip does."""
        keys_per_strip = math.ceil(IMBALANCE * degrees.connected / min(layout.shape) + layout.ranks)
        low, high = 0, max((2**32 - 1) // keys_per_strip, 1)
        while low < high:
            middle = (low + high + 1) // 2
            if self.fits(degrees, layout, LANES * middle):
                low = middle
            else:
                high = middle - 1
        return LANES * low


def evaluate(
    forecast: Forecast, layout: Decomposition, resources: Resources, sources: int, batch_size: int | None
) -> RatedLayout:
    """The layout with the `batch_size` given, or else with the fastest that fits."""
    degrees = forecast.degrees
    largest = resources.largest_batch(degrees, layout)
    if batch_size:
        sizes = [batch_size]
    else:
        sizes = [min(LANES << power, max(largest, LANES)) for power in range(_MOST_STRIPS.bit_length())]
    sources_per_copy = max(math.ceil(sources / layout.copies), 1)
    set_up = cost.set_up(degrees, layout, math.ceil(layout.ranks / resources.ranks_per_node))
    fractional = bool(np.any(degrees.lengths % 1))

    def rate(size: int) -> RatedLayout:
        total = cost.total(set_up, cost.search(forecast, layout, sources, size, fractional))
        seconds = total.seconds(resources.machine, resources.threads)
        return RatedLayout(
            layout, size, resources.memory_required(degrees, layout, size), size <= largest, total, seconds
        )

    return min(map(rate, sorted({min(size, sources_per_copy) for size in sizes})), key=lambda rated: rated.seconds)


def rank(
    forecast: Forecast, layouts: list[Decomposition], resources: Resources, sources: int, batch_size: int | None
) -> list[RatedLayout]:
    """Those that fit, by rising time, and after them the others, by rising memory."""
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
