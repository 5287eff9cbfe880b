"""The distances from a strip of sources, in the narrowest lanes that hold them."""

import functools
from typing import Any

import numpy as np

from graphbc.kernels.common import heap, reachable
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.search import distances, wave_distances
from graphbc.kernels.search.heap_distances import heap_distances
from graphbc.kernels.search.topological_distances import topological_distances
from graphbc.search.useful_arcs import Arcs

SEARCH_BYTES_PER_VERTEX = 8 * LANES + 6 + heap.BYTES_PER_VERTEX + wave_distances.BYTES_PER_VERTEX

_SWEEPS = 30  # before a heap takes over. A small world needs about ten


class DistanceSearch:
    """The rows that one thread reuses from strip to strip. Once they have had to widen, they stay wide."""

    def __init__(self, vertices: int, widths: list[Any], cutoff: float = np.inf, *, by: str = "sweeps") -> None:
        widths = [width for width in widths if by != "heap" or width is not np.uint16]  # there they gain nothing
        self._vertices, self._widths, self._cutoff, self._by = vertices, widths, cutoff, by
        self.state = distances.allocate(vertices, widths[0], cutoff)
        self.reached, self.farthest = self.state.reached[:0], 0.0

    @property
    def width(self) -> Any:
        return self._widths[0]

    @functools.cached_property
    def _heap(self) -> heap.Heap:
        return heap.allocate(self._vertices)

    @functools.cached_property
    def _wave(self) -> wave_distances.Wave:
        return wave_distances.allocate(self._vertices)

    @functools.cached_property
    def _reachable(self) -> reachable.Reachable:
        return reachable.allocate(self._vertices)

    def run(self, arcs: Arcs, sources: Array, low: int, high: int) -> None:
        """Fill `state.rows`, for `sources` that reach only vertices low..high."""
        self._search(arcs, sources, low, high)
        while arcs.unit.overflows(self.width, self.farthest, self._cutoff):
            del self._widths[0], self.state
            self.state = distances.allocate(self._vertices, self.width, self._cutoff)
            self.reached = self.state.reached[:0]
            self._search(arcs, sources, low, high)

    def _search(self, arcs: Arcs, sources: Array, low: int, high: int) -> None:
        (out, into), state, earlier = arcs.measured(self.width), self.state, len(self.reached)
        if self._by == "sweeps":
            count, self.farthest = distances.sweep_distances(out, into, state, sources, earlier, low, high, _SWEEPS)
        elif self._by == "heap":
            count, self.farthest = heap_distances(out, state, self._heap, sources, earlier)
        elif self._by == "topological":
            count, self.farthest = topological_distances(out, state, self._reachable, sources, earlier)
        else:
            count, self.farthest = wave_distances.wave_distances(out, state, self._wave, sources, earlier)
        if count == distances.UNSETTLED:
            count, self.farthest = heap_distances(out, state, self._heap, sources, 0)
        self.reached = state.reached[:count]
