"""Levels and distances by sparse matrix products, on a graph that may be divided among the ranks of a grid."""

import itertools
import operator
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from graphbc.algebra.exchange import Mailbox
from graphbc.algebra.lane_widths import LengthUnit
from graphbc.algebra.level_bits import LevelBits
from graphbc.algebra.multpaths import Multpaths
from graphbc.algebra.parts import Parts
from graphbc.algebra.product import Adjacency
from graphbc.errors import Interrupted
from graphbc.graph.rearranging import is_large
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.compile.timer import compile_seconds
from graphbc.kernels.search.bit_levels import SOURCES
from graphbc.runtime.mpi.traffic import Traffic

PASSES = "levels", "forward", "tight", "recount", "backward"  # the first is by bits, and the third lists arcs
LEVEL_COSTS = "seconds", "wait_seconds", "bytes_sent", "messages_sent"


class Sources(NamedTuple):
    """Consecutive columns of a batch. A rank's own sources among them are consecutive too."""

    own: Array
    first_lane: int  # of those
    weights: Array  # per column, in rows of sixteen
    lanes: int

    def cut(self, lanes: int) -> list["Sources"]:
        """Split the sources into runs of so many `lanes`."""
        runs = []
        for first in range(0, self.lanes, lanes):
            own = self.own[max(first - self.first_lane, 0) : max(first + lanes - self.first_lane, 0)]
            weights = self.weights[first // LANES : (first + lanes) // LANES]
            runs.append(Sources(own, max(self.first_lane - first, 0), weights, min(lanes, self.lanes - first)))
        return runs


class HasFrontier(Protocol):
    @property
    def nonzeros(self) -> int: ...


class _Charge:
    """A class is quicker to enter than a generator, and a deep graph has thousands of small products."""

    def __init__(self, traffic: Traffic, costs: list[float]) -> None:
        self._traffic, self._costs = traffic, costs

    def _spent(self) -> tuple[float, ...]:
        traffic = self._traffic
        return time.perf_counter() - compile_seconds(), traffic.wait_seconds, traffic.bytes_sent, traffic.messages_sent

    def __enter__(self) -> None:
        self._before = self._spent()

    def __exit__(self, *_: object) -> None:
        self._costs[:] = map(operator.add, self._costs, map(operator.sub, self._spent(), self._before))


class Lockstep:
    """One worker's link to the ranks that take part in the same products, for what they must agree on."""

    def __init__(self, adjacency: Adjacency, is_interrupted: Callable[[], bool]) -> None:
        self.adjacency, self._team, self._is_interrupted = adjacency, adjacency.grid.in_step, is_interrupted
        self.frontier_sizes: defaultdict[str, list[int]] = defaultdict(list)  # per iteration, over all batches
        self.costs: defaultdict[str, dict[int, list[float]]] = defaultdict(
            dict
        )  # of each pass by level: see LEVEL_COSTS

    def greatest(self, *numbers: float) -> list[float]:
        """The maximum of each of the `numbers` over the ranks. All break off here if one has been asked to."""
        *greatest, is_interrupted = self._team.allreduce_max_each(*numbers, self._is_interrupted())
        if is_interrupted:
            raise Interrupted
        return greatest

    def frontiers(self, name: str, strips: Sequence[HasFrontier]) -> Iterator[int]:
        """Yields this rank's non-zeros, for as long as any rank has some. It is the pass of that `name`."""
        for level in itertools.count():
            with self.charging(name, level):
                if not self.greatest(nonzeros := sum(strip.nonzeros for strip in strips))[0]:
                    return
                yield nonzeros

    def charging(self, name: str, level: int) -> "_Charge":
        """For a `with` block, whose `costs` go to this level of a pass."""
        return _Charge(self._team.traffic, self.costs[name].setdefault(level, [0.0] * len(LEVEL_COSTS)))

    def record(self, direction: str, sizes: list[int]) -> None:
        """Add the `sizes` of a search's frontiers to the totals that the profile reports."""
        totals = itertools.zip_longest(self.frontier_sizes[direction], sizes, fillvalue=0)
        self.frontier_sizes[direction] = list(map(sum, totals))


class BlockLevels:
    """Breadth-first search, in the lists of levels that one worker reuses."""

    def __init__(self, lockstep: Lockstep, cutoff: float) -> None:
        self._lockstep, self._cutoff, self._words = lockstep, cutoff, list[LevelBits]()

    def run(self, sources: Sources) -> list[LevelBits]:
        """Returns the levels of each 64 `sources`. Leaves this rank's non-zeros in each level in `sizes`."""
        adjacency, by_word = self._lockstep.adjacency, sources.cut(SOURCES)
        is_shared = adjacency.grid.copy.is_single and is_large(adjacency.block.out)
        threads = adjacency.crew.threads if is_shared else 1  # on a grid, the threads take a word each
        self._words += [LevelBits(adjacency.block, self._cutoff, threads) for _ in by_word[len(self._words) :]]
        words, self.sizes = self._words[: len(by_word)], list[int]()
        for bits, some in zip(words, by_word, strict=True):
            bits.start(some.own, some.first_lane, some.lanes)
        for nonzeros in self._lockstep.frontiers("levels", words):
            self.sizes.append(nonzeros)
            adjacency.multiply(words, both_axes=True)
        return words


class BlockDistances:
    """Distances without path counts, in the rows that one worker reuses. They are in the `unit`."""

    def __init__(self, lockstep: Lockstep, unit: LengthUnit, cutoff: float) -> None:
        self._lockstep, self._unit, self._cutoff, self._strips = lockstep, unit, cutoff * unit.scale, list[Multpaths]()

    def run(self, sources: Sources) -> list[Multpaths]:
        """Returns the distances of each sixteen `sources`."""
        adjacency, by_strip, no_counts = self._lockstep.adjacency, sources.cut(LANES), np.empty((0, LANES), np.uint16)
        while True:
            self._strips += [
                Multpaths(adjacency.block, adjacency.parts, no_counts, self._cutoff, (Mailbox(), Mailbox()))
                for _ in by_strip[len(self._strips) :]
            ]
            strips = self._strips[: len(by_strip)]
            for paths, some in zip(strips, by_strip, strict=True):
                paths.start(some.own, some.first_lane)
            find_distances(self._lockstep, strips)
            (farthest,) = self._lockstep.greatest(max(paths.farthest for paths in strips))
            if not widen_lengths(adjacency.parts, self._unit, farthest, self._cutoff):
                return strips
            self._strips = strips = []  # the narrow rows go before the wide ones come


def find_distances(lockstep: Lockstep, paths: Sequence[Multpaths]) -> list[int]:
    """Maximal Frontier Bellman-Ford, for strips that have been started. Returns this rank's non-zeros in each round."""
    sizes = []
    for nonzeros in lockstep.frontiers("forward", paths):
        sizes.append(nonzeros)
        lockstep.adjacency.multiply(paths)
    lockstep.adjacency.crew.run([strip.finish for strip in paths])
    return sizes


def widen_lengths(parts: Parts, unit: LengthUnit, farthest: float, cutoff: float) -> bool:
    """Returns whether they had to widen, and so the distances must be found again."""
    width, widths = parts.out.weights.dtype.type, unit.widths()
    if overflows := unit.overflows(width, farthest, cutoff):
        parts.widen_lengths(widths[widths.index(width) + 1])
    return overflows
