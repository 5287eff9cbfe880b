"""The search of regions, for short cutoffs. It serves several at once."""

from collections.abc import Iterator

import numpy as np

from graphbc.algebra.lane_widths import PathCounts
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels.brandes import region_search
from graphbc.kernels.brandes.acyclic_search import Strips
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.search import regions
from graphbc.search.regions import RegionGraph

BYTES_PER_VERTEX = regions.BYTES_PER_VERTEX + region_search.BYTES_PER_VERTEX + 8 * LANES
BYTES_PER_ARC = regions.BYTES_PER_ARC + region_search.BYTES_PER_ARC


class RegionPasses:
    """The rows and lists that one thread reuses from strip to strip."""

    def __init__(self, graph: RegionGraph, problem: Problem, strips: SourceStrips, outputs: dict[str, Array]) -> None:
        self._paths, self._strips = region_search.Paths(*graph, problem.vertex_weights.target), strips
        self._region, self._work = regions.allocate(graph.out, graph.cutoffs[0]), region_search.allocate(graph.out)
        self._counts = PathCounts(len(self._region.number), wide=False)
        by_vertex = outputs["vertex"][:, 0]
        self._sums = by_vertex, outputs["arc"][:, 0] if "arc" in outputs else np.zeros_like(by_vertex[:, :0])

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from each strip. Yields the sources that it cannot serve, which add nothing."""
        while len(numbers := self._search_some(numbers)):
            yield self._strips.sources_in(numbers[0])
            numbers = numbers[1:]

    def _search_some(self, numbers: Array) -> Array:
        """Returns the strips from the first on that even the widest counts do not serve."""
        strips = Strips(self._strips.sources, self._strips.start, self._strips.weights)
        for limit in self._counts.attempts():
            memory = self._region, self._counts.rows, limit, self._work
            if not len(
                numbers := numbers[region_search.search_strips(self._paths, strips, numbers, *memory, self._sums) :]
            ):
                break
        return numbers
