"""The narrowest lanes that hold path counts and distances exactly. Narrow rows take less time to fetch and to add.

Every width gives the same numbers as long as it holds them, so the width never shows in the scores.
"""

from typing import Any, NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import LARGEST_COUNT
from graphbc.kernels.common.arrays import Array, Csr, zero_rows
from graphbc.kernels.common.ties import EXACT_UP_TO, TOLERANCE

_COUNT_LIMITS = {np.uint16: 2.0**16 - 1, np.float32: 2.0**24, np.float64: LARGEST_COUNT}  # what is less is exact
_MOST_DECIMALS = 9
_GLANCE = 256  # lengths that are tried before all are
_FEWEST_HOPS = 4  # of the longest arc, that a width must hold to be worth a try


class PathCounts:
    """One thread's rows of path counts. Once they have had to widen they stay wide, so no batch repeats the try."""

    def __init__(self, vertices: int, *, narrow: bool) -> None:
        self._widths = list(_COUNT_LIMITS) if narrow else [np.float64]
        self.rows = zero_rows(vertices, self._widths[0])

    def hold(self, largest: float) -> bool:
        return largest < _COUNT_LIMITS[self._widths[0]]

    def widen(self) -> bool:
        """Replace the rows by wider ones of zeros, if there are wider ones."""
        if len(self._widths) == 1:
            return False
        vertices = len(self.rows)
        del self._widths[0], self.rows
        self.rows = zero_rows(vertices, self._widths[0])
        return True


class LengthUnit(NamedTuple):
    """A unit in which a graph's lengths are whole numbers, if there is one, and what they are in it."""

    scale: float  # units in a length of 1
    is_whole: bool
    shortest: float
    longest: float

    @classmethod
    def of(cls, graph: Csr, *, may_scale: bool = True) -> "LengthUnit":
        """Decimals are scaled only while one unit outweighs the tolerance of any path, so ties stay the same."""
        if not graph.weighted:
            return cls(1.0, True, 1.0, 1.0)
        shortest, longest = float(graph.weights.min()), float(graph.weights.max())
        for decimals in range(_MOST_DECIMALS + 1 if may_scale else 1):
            scale = 10.0**decimals
            if decimals and graph.vertices * longest * scale * TOLERANCE >= 1:
                break
            if _are_whole(graph.weights[:_GLANCE], scale) and _are_whole(graph.weights, scale):
                return cls(scale, True, float(np.rint(shortest * scale)), float(np.rint(longest * scale)))
        return cls(1.0, False, shortest, longest)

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

    def tolerance(self, farthest: float) -> float | None:
        """The relative slack that decides every tie up to `farthest`, or None if only the full rule does."""
        bound = farthest + self.longest
        if self.is_whole:
            return 0.0 if bound <= EXACT_UP_TO else None
        return TOLERANCE if 4 * TOLERANCE * bound < min(self.shortest, 1.0) else None


def _are_whole(lengths: Array, scale: float) -> bool:
    return bool(np.array_equal(np.rint(lengths * scale) / scale, lengths))
