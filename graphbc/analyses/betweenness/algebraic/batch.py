"""The sums of a batch of products, and the widening of its path counts."""

from collections.abc import Sequence

import numpy as np

from graphbc.algebra.lane_widths import PathCounts
from graphbc.algebra.product import Adjacency
from graphbc.errors import SearchFailure, option
from graphbc.kernels.brandes.dependency import ScoreSums, move_sums
from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import Array


def widen_counts(counts: Sequence[PathCounts], largest: float) -> bool:
    """Returns whether they had to widen, and so must be counted again."""
    if counts[0].hold(largest):
        return False
    if not all(strip.widen() for strip in counts):
        raise SearchFailure(
            f"path counts pass 10^39000, the limit of mfbc and of grids. Run brandes with {option('grid', '1x1')}"
        )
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
