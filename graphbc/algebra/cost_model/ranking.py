"""Ranking the decompositions of a job, each with its best batch size."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from graphbc.algebra.cost_model import cost
from graphbc.algebra.cost_model.cost import Cost
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.variants import Decomposition
from graphbc.formats.config.machine_file import Machine
from graphbc.graph.degrees import Degrees
from graphbc.graph.distributed.blocks import IMBALANCE
from graphbc.kernels.common.arrays import LANES
from graphbc.runtime.grid import WHOLE

_MOST_STRIPS = 64


class Option(NamedTuple):
    layout: Decomposition
    batch_size: int
    memory: float  # of a rank's budget
    fits: bool
    cost: Cost
    seconds: float


@dataclass
class Resources:
    """What a job has."""

    memory: int  # per rank
    ranks_per_node: int = 1  # ranks on a node
    threads: int = 1
    machine: Machine = field(default_factory=Machine)

    def on(self, ranks: int) -> "Resources":
        return replace(self, ranks_per_node=min(self.ranks_per_node, ranks))

    def needed(self, degrees: Degrees, layout: Decomposition, batch_size: int = 1) -> float:
        shared, own = cost.memory(degrees, layout, math.ceil(batch_size / LANES))
        return shared / self.ranks_per_node + own

    def largest_batch(self, degrees: Degrees, layout: Decomposition) -> int:
        """0 if not even one strip fits. Keys are 32-bit."""
        low, high = 0, (2**32 - 1) // math.ceil(IMBALANCE * degrees.connected / min(layout.shape) + layout.ranks) or 1
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (
                (middle, high) if self.needed(degrees, layout, LANES * middle) <= self.memory else (low, middle - 1)
            )
        return LANES * low


def evaluate(seen: Forecast, layout: Decomposition, means: Resources, sources: int, batch_size: int | None) -> Option:
    """With the `batch_size` given, or else the fastest that fits."""
    enough, most = max(math.ceil(sources / layout.copies), 1), means.largest_batch(seen.degrees, layout)
    wishes = (
        [batch_size]
        if batch_size
        else [min(LANES << power, max(most, LANES)) for power in range(_MOST_STRIPS.bit_length())]
    )
    set_up = cost.set_up(seen.degrees, layout, math.ceil(layout.ranks / means.ranks_per_node))
    fractional = bool(np.any(seen.degrees.lengths % 1))
    options = []
    for size in sorted({min(wish, enough) for wish in wishes}):
        whole = cost.total(set_up, cost.search(seen, layout, sources, size, fractional))
        memory, seconds = means.needed(seen.degrees, layout, size), whole.seconds(means.machine, means.threads)
        options.append(Option(layout, size, memory, size <= most, whole, seconds))
    return min(options, key=lambda option: option.seconds)


def rank(
    seen: Forecast, layouts: list[Decomposition], means: Resources, sources: int, batch_size: int | None
) -> list[Option]:
    """The fastest first, and after them those that do not fit, the least hungry first."""
    options = [evaluate(seen, layout, means, sources, batch_size) for layout in layouts]
    return sorted(options, key=lambda option: (not option.fits, option.seconds if option.fits else option.memory))


def contenders(degrees: Degrees, layouts: list[Decomposition], means: Resources) -> list[Decomposition]:
    """Whole copies where they fit, and else all that fits. Of these, auto takes the fastest."""
    fitting = [layout for layout in layouts if means.needed(degrees, layout) <= means.memory]
    return [layout for layout in fitting if layout.shape == WHOLE] or fitting


def choose(
    seen: Forecast, layouts: list[Decomposition], means: Resources, sources: int, batch_size: int | None
) -> Option | None:
    return next(iter(rank(seen, contenders(seen.degrees, layouts, means), means, sources, batch_size)), None)
