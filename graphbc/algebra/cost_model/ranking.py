"""Ranking the layouts of a job by predicted time, each with its best batch size."""

import bisect
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from graphbc.algebra.cost_model import cost, memory
from graphbc.algebra.cost_model.cost import Cost
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.variants import Decomposition, decompositions
from graphbc.formats.config.machine_file import Machine
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.degrees import Degrees
from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.search.bit_levels import STRIPS
from graphbc.runtime.mpi.grid import WHOLE, Shape

MOST_RANKS = 1 << 20
_MOST_STRIPS = 64
_AS_FAST = 1.05  # the time of a smaller batch that is preferred, over that of the fastest
_APART, _TOGETHER = 0.9, 0.3  # t threads are t to this power as fast as one: with a strip each, and sharing one
_LARGE_BLOCK = 1 << 25  # arcs. A second strip would hide messages that count for little, and take a third more memory
_LEAN_WORK = 2.0  # times that of the same grid with room
_SERIAL = 0.15  # the share of preparing a whole graph that one thread does
_WITH_LENGTHS = 3.0  # the speed of `brandes` on a whole graph, over that of the products
_LEAST_ARCS_FOR_GRID, _BUSY_SOURCES = 1 << 22, 256  # the sources are a rank's
_CLEARLY_QUICKER, _LEAST_GAIN = 0.75, 0.5  # a share of the time, and seconds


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
        """With whole copies, threads take a batch each as far as memory allows, and the others share those."""
        if layout.shape != WHOLE:
            return 1
        counts = range(2, min(self.threads, batches) + 1)
        return 1 + bisect.bisect(counts, False, key=lambda count: not self.fits(degrees, layout, batch_size, count))


def evaluate(
    forecast: Forecast, layout: Decomposition, resources: Resources, sources: int, batch_size: int | None
) -> RatedLayout:
    """The layout with the `batch_size` given, or else with the smallest that fits and is about as fast as any."""
    degrees, per_copy = forecast.degrees, max(math.ceil(sources / layout.copies), 1)
    set_up, set_up_seconds = _set_up(degrees, layout, resources)
    if resources.threads == 1 and layout.parts == 1 and not degrees.header.weighted:
        layout = layout._replace(is_frugal=degrees.header.arcs > _LARGE_BLOCK * layout.shape.ranks)
    if layout.parts > 1 and not cost.may_adapt(resources.machine, *cost.part_size(degrees, layout)):
        layout = layout._replace(adapts=False)

    def rate(size: int) -> RatedLayout:
        workers = resources.workers(degrees, layout, size, math.ceil(per_copy / size))
        searching = cost.search(forecast, layout, max(sources, layout.copies), size)
        searching = searching._replace(work=searching.work * _LEAN_WORK) if layout.is_lean else searching
        wave = layout.wave(size, degrees.header.weighted)
        seconds = set_up_seconds + searching.seconds(resources.machine, *_parallelism(layout, wave, workers, resources))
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


def _set_up(degrees: Degrees, layout: Decomposition, resources: Resources) -> tuple[Cost, float]:
    """The cost and its seconds. Rank 0's node prepares a whole graph, and then sends all of it to the others."""
    nodes, machine = math.ceil(layout.ranks / resources.ranks_per_node), resources.machine
    set_up = cost.set_up(degrees, layout, nodes)
    if layout.shape != WHOLE:
        return set_up, set_up.seconds(machine)
    speedup = 1 / (_SERIAL + (1 - _SERIAL) / (resources.threads * resources.ranks_per_node))
    return set_up, set_up.seconds(machine, speedup) + (nodes > 1) * degrees.header.nbytes / machine.bandwidth


def _parallelism(layout: Decomposition, strips: int, workers: int, resources: Resources) -> tuple[float, float]:
    """The speed-up by threads, and the share of the messages that travel while other strips compute."""
    threads = resources.threads
    if layout.shape == WHOLE:
        return workers**_APART * (threads / workers) ** _TOGETHER, 0.0
    apart = min(strips, threads)
    exposed = (apart + 1) / (2 * strips)  # the messages that fill the threads at first, and those of the last strip
    overlaps = layout.parts == 1 and layout.ranks > resources.ranks_per_node  # within a node, the cores do the copying
    return apart**_APART * (threads / apart) ** _TOGETHER, 1 - exposed if overlaps else 0.0


def rank(
    forecast: Forecast, layouts: list[Decomposition], resources: Resources, sources: int, batch_size: int | None
) -> list[RatedLayout]:
    """Rate the `layouts`. Those that fit come first, by rising time, and then the others, by rising memory."""
    rated = [evaluate(forecast, layout, resources, sources, batch_size) for layout in layouts]
    return sorted(rated, key=lambda each: (not each.fits, each.seconds if each.fits else each.memory))


def rate_brandes(forecast: Forecast, layout: Decomposition, resources: Resources, sources: int) -> RatedLayout:
    """On a grid it runs the products of `mfbc`, along the better axis. The memory is theirs too, in either case."""
    header = forecast.degrees.header
    if layout.shape != WHOLE:
        shape = layout.shape if header.directed or header.weighted else Shape(*sorted(layout.shape))
        return evaluate(forecast, layout._replace(shape=shape), resources, sources, None)._replace(layout=layout)
    strips = math.ceil(sources / LANES / layout.copies)
    workers = min(strips, resources.threads)
    size = LANES * (
        1
        if header.weighted
        else min(max(strips // (2 * workers), 1), STRIPS)
        if workers * layout.copies > 1
        else STRIPS
    )
    set_up, seconds = _set_up(forecast.degrees, layout, resources)
    searching = cost.search(forecast, layout, max(sources, LANES * layout.copies), size, cost.BRANDES_WORK_PER_MISS)
    speedup = (workers**_APART * _WITH_LENGTHS) if header.weighted else resources.threads**_APART
    seconds += searching.seconds(resources.machine, speedup)
    return RatedLayout(layout, size, workers, 0.0, True, cost.total(set_up, searching), seconds)


def may_idle(header: GraphHeader, ranks: int, sources: int) -> bool:
    """Whether whole copies might spend so much of their time on anything but searching that a grid is quicker."""
    return ranks > 1 and header.arcs >= _LEAST_ARCS_FOR_GRID and sources < _BUSY_SOURCES * ranks


def quickest(rated: list[RatedLayout], header: GraphHeader, sources: int) -> RatedLayout:
    """Among layouts that fit. Whole copies give the same bits on any ranks, so a grid must be clearly quicker."""
    best = min(rated, key=lambda each: each.seconds)
    for whole in (each for each in rated if each.layout.shape == WHOLE):
        is_clear = best.seconds < min(_CLEARLY_QUICKER * whole.seconds, whole.seconds - _LEAST_GAIN)
        return best if is_clear and may_idle(header, whole.layout.ranks, sources) else whole
    return best


def choose(
    forecast: Forecast, layouts: list[Decomposition], resources: Resources, sources: int, batch_size: int | None
) -> RatedLayout | None:
    """What `mfbc` would choose, or None if nothing fits."""
    fitting = [layout for layout in layouts if resources.fits(forecast.degrees, layout)]
    return (
        quickest(rank(forecast, fitting, resources, sources, batch_size), forecast.degrees.header, sources)
        if fitting
        else None
    )


def fewest_ranks(degrees: Degrees, resources: Resources) -> int | None:
    """The fewest ranks on which any layout fits. Past 64, only counts that make good grids are tried."""

    def is_enough(ranks: int) -> bool:
        return any(resources.on(ranks).fits(degrees, layout) for layout in decompositions(ranks))

    large = {factor << power for factor in (4, 5, 6, 7) for power in range(4, MOST_RANKS.bit_length() - 2)}
    return next(filter(is_enough, [*range(1, 64), *sorted(large)]), None)
