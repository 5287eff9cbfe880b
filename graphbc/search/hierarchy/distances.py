"""The distances from a strip of sources to all vertices of their components, in a hierarchy."""

import numpy as np

from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.hierarchy import sweeps
from graphbc.search.hierarchy.layout import Hierarchy


class HierarchySearch:
    """The rows that one thread reuses from strip to strip. Vertices have the hierarchy's numbers."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._arcs, self._swept = hierarchy.arcs, sweeps.allocate(hierarchy.arcs)
        self.rows = self._swept.distances

    def run(self, sources: Array, low: int, high: int) -> None:
        """Fill the `rows` low..high. What lies beyond the hierarchy's cutoff is not reached."""
        in_every_lane = sources if len(sources) == LANES else np.resize(sources, LANES)
        sweeps.find_plain_distances(self._arcs, in_every_lane, low, high, self._swept)
