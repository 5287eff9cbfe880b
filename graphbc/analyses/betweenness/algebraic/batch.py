"""A batch of sources on a copy of the graph: its strips, what its ranks must agree on, and its sums."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from graphbc.algebra.lane_widths import PathCounts
from graphbc.algebra.product import Adjacency
from graphbc.analyses.betweenness.engine import Interrupted
from graphbc.errors import SearchFailure
from graphbc.kernels.brandes.dependency import ScoreSums, move_sums
from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import LANES, Array


class Sources(NamedTuple):
    """Consecutive columns of a batch. A rank's own sources among them are consecutive too."""

    own: Array
    first_lane: int  # of those
    weights: Array  # per column, in rows of sixteen
    lanes: int

    def cut(self, lanes: int) -> list["Sources"]:
        """Into runs of so many columns."""
        runs = []
        for first in range(0, self.lanes, lanes):
            own = self.own[max(first - self.first_lane, 0) : max(first + lanes - self.first_lane, 0)]
            weights = self.weights[first // LANES : (first + lanes) // LANES]
            runs.append(Sources(own, max(self.first_lane - first, 0), weights, min(lanes, self.lanes - first)))
        return runs


class HasFrontier(Protocol):
    @property
    def nonzeros(self) -> int: ...


class Lockstep:
    """What the ranks that take part in the same products do together. It is one worker's."""

    def __init__(self, adjacency: Adjacency, is_interrupted: Callable[[], bool]) -> None:
        self._team, self._is_interrupted = adjacency.grid.in_step, is_interrupted
        self.frontier_sizes: defaultdict[str, list[int]] = defaultdict(list)  # per iteration, over all batches

    def greatest(self, *numbers: float) -> list[float]:
        """Of each of the `numbers`, on any rank. All ranks break off here if one has been asked to."""
        *greatest, is_interrupted = self._team.allreduce_max_each(*numbers, self._is_interrupted())
        if is_interrupted:
            raise Interrupted
        return greatest

    def frontiers(self, strips: Sequence[HasFrontier]) -> Iterator[int]:
        """Yields this rank's non-zeros, for as long as any rank has some."""
        while self.greatest(nonzeros := sum(strip.nonzeros for strip in strips))[0]:
            yield nonzeros

    def record(self, direction: str, sizes: list[int]) -> None:
        """For the profile."""
        totals = itertools.zip_longest(self.frontier_sizes[direction], sizes, fillvalue=0)
        self.frontier_sizes[direction] = list(map(sum, totals))


def widen_counts(counts: Sequence[PathCounts], largest: float) -> bool:
    """Returns whether they had to widen, and so must be counted again."""
    if counts[0].hold(largest):
        return False
    if not all(strip.widen() for strip in counts):
        raise SearchFailure("path counts pass 10^39000, the limit of mfbc and of grids. Run brandes with --grid 1x1")
    return True


class BatchSums:
    """A batch adds to sums of its own, one for each thread, so that one which is broken off has added nothing."""

    def __init__(self, adjacency: Adjacency, sums: ScoreSums, strips: int, arc_start: Array) -> None:
        """The arcs of the `sums` are listed by vertex, from `arc_start`."""
        self._sums, self._arc_start = sums, arc_start
        at_once = strips if adjacency.parts.travel else min(strips, adjacency.crew.threads)
        self._parts = [ScoreSums(*map(np.zeros_like, sums)) for _ in range(at_once)]
        self._scored, self._listed = vertex_set.allocate(len(arc_start)), np.empty(len(arc_start), np.uint32)

    def for_strip(self, number: int) -> ScoreSums:
        return self._parts[number % len(self._parts)]

    def note(self, reached: Array) -> None:
        vertex_set.insert_all(self._scored, reached)

    def commit(self) -> None:
        scored = self._listed[: vertex_set.drain_all(self._scored, self._listed)]
        for part in self._parts:
            move_sums(self._arc_start, scored, part, self._sums)
