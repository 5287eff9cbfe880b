"""The narrowest lanes that hold path counts and distances exactly. Narrow rows take less time to fetch and to add.

Up to doubles, every width gives the same numbers as long as it holds them, so the width never shows in the scores.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array, Csr, view_rows, zero_rows
from graphbc.kernels.common.ties import EXACT_UP_TO, TOLERANCE
from graphbc.kernels.simd import wide_counts
from graphbc.runtime.mpi.team import Team

# Counts below these are exact, or in the last two as near as the type allows. Past 1e280, 1/count would lose bits.
COUNT_LIMITS = {np.uint16: 2.0**16 - 1, np.float32: 2.0**24, np.float64: 1e280, wide_counts.WIDE: wide_counts.LARGEST}
_MOST_DECIMALS = 9
_GLANCE = 256  # lengths that are tried before all are
_FEWEST_HOPS = 4  # of the longest arc, that a width must hold to be worth a try


class PathCounts:
    """One search's rows of path counts. Once they have had to widen they stay wide, so no batch repeats the try."""

    def __init__(
        self, vertices: int, *, at_least: float = 1.0, wide: bool = True, lanes: int = LANES, row_bytes: int = 8 * LANES
    ) -> None:
        """Widths that cannot hold counts of `at_least` so much are not tried. Past `row_bytes`, rows lose lanes."""
        widths = list(COUNT_LIMITS)[: None if wide else -1]
        self._widths = list(itertools.dropwhile(lambda width: COUNT_LIMITS[width] <= at_least, widths))
        self.lanes, self._row_bytes = lanes, row_bytes
        self._allocate(vertices)

    def _allocate(self, vertices: int) -> None:
        self.lanes = min(self.lanes, self._row_bytes // np.dtype(self._widths[0]).itemsize)
        self.rows = zero_rows(vertices, self._widths[0], self.lanes)

    def attempts(self) -> Iterator[float]:
        """The limit of each width in turn, with `rows` of that width, for as long as the caller goes on.

        Wide numbers round unlike doubles. Doubles always come before them, so that no bit depends on earlier batches.
        """
        if self._widths[0] is wide_counts.WIDE:
            self._widths.insert(0, np.float64)
            self.rows = self.rows.view(np.float64)
        yield COUNT_LIMITS[self._widths[0]]
        while self.widen():
            yield COUNT_LIMITS[self._widths[0]]

    def hold(self, largest: float) -> bool:
        return largest < COUNT_LIMITS[self._widths[0]]

    def as_shares(self, rows: Array) -> Array:
        """Rows of doubles, in the type and shape that shares have beside these counts."""
        return view_rows(rows, wide_counts.WIDE if self._widths[0] is wide_counts.WIDE else np.float64, self.rows.shape)

    def widen(self) -> bool:
        """Replace the rows by wider ones of zeros, if there are wider ones."""
        if len(self._widths) == 1:
            return False
        vertices = len(self.rows)
        del self._widths[0], self.rows
        self._allocate(vertices)
        return True


class DistanceLanes(NamedTuple):
    width: Any
    tolerance: float  # within which lengths tie
    cutoff: float  # finite, and below the length that stands for "not reached"


class LengthUnit(NamedTuple):
    """A unit in which a graph's lengths are whole numbers, if there is one, and what they are in it."""

    scale: float  # units in a length of 1
    is_whole: bool
    is_exact: bool  # whether every path's length is a whole number that a double holds
    shortest: float
    longest: float

    @classmethod
    def of(cls, lengths: Array, vertices: int, team: Team | None = None, *, may_scale: bool = True) -> "LengthUnit":
        """Decimals are scaled only while one unit outweighs the tolerance of any path, so ties stay the same.

        Each rank of a `team` passes its share of the `lengths`.
        """
        if not (team or len(lengths)):
            return cls(1.0, True, True, 1.0, 1.0)
        team = team or Team()
        shortest, longest = (
            team.allreduce_min(float(lengths.min(initial=np.inf))),
            team.allreduce_max(float(lengths.max(initial=0.0))),
        )
        if not longest:
            return cls(1.0, True, True, 1.0, 1.0)
        for decimals in range(_MOST_DECIMALS + 1 if may_scale else 1):
            scale = 10.0**decimals
            if decimals and vertices * longest * scale * TOLERANCE >= 1:
                break
            if team.allreduce_min(int(_are_whole(lengths[:_GLANCE], scale) and _are_whole(lengths, scale))):
                is_exact = vertices * longest * scale <= EXACT_UP_TO
                return cls(scale, True, is_exact, float(np.rint(shortest * scale)), float(np.rint(longest * scale)))
        return cls(1.0, False, False, shortest, longest)

    def widths(self) -> list[Any]:
        """The types that distances may have, from the narrowest."""
        whole: list[Any] = [np.uint16, np.uint32] if self.is_whole else []
        return [*(width for width in whole if _FEWEST_HOPS * self.longest < np.iinfo(width).max), np.float64]

    def measure(self, graph: Csr, width: Any) -> Csr:
        """The graph with its lengths in this unit, of the type `width`."""
        if not graph.weighted:
            return graph._replace(weights=np.ones(len(graph.indices), width))
        lengths = graph.weights if self.scale == 1 else np.rint(graph.weights * self.scale)
        return graph._replace(weights=lengths.astype(width, copy=False))

    def overflows(self, width: Any, farthest: float, cutoff: float) -> bool:
        """Whether a search that got as far as `farthest` may have lost a vertex to the limit of its `width`."""
        return width is not np.float64 and min(farthest + self.longest, cutoff) >= np.iinfo(width).max

    def plain_ties(self) -> tuple[float, float]:
        """A relative slack, and the distance up to which that alone decides every tie."""
        if self.is_whole:
            return 0.0, EXACT_UP_TO - self.longest
        return TOLERANCE, min(self.shortest, 1.0) / (4 * TOLERANCE) - self.longest

    def tolerance(self, farthest: float) -> float | None:
        """The slack that decides every tie up to `farthest`, or None if only the full rule does."""
        slack, limit = self.plain_ties()
        return slack if farthest <= limit else None

    def unscaled(self) -> "LengthUnit":
        """The unit for a search that uses the graph's lengths without scaling them."""
        if self.scale == 1:
            return self
        return LengthUnit(1.0, False, False, self.shortest / self.scale, self.longest / self.scale)

    def lanes_for(self, farthest: float, cutoff: float) -> DistanceLanes | None:
        """Choose the lanes for distances of at most `farthest` units. None if ties need the full rule."""
        farthest *= 1 + 1e-6  # it may have been added up in another order
        if (tolerance := self.tolerance(farthest)) is None:
            return None
        width = next(width for width in self.widths() if not self.overflows(width, farthest, np.inf))
        return DistanceLanes(width, tolerance, min(cutoff * self.scale, farthest))


def _are_whole(lengths: Array, scale: float) -> bool:
    return bool(np.array_equal(np.rint(lengths * scale) / scale, lengths))
