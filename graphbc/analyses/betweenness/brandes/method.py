"""The way in which a run searches."""

from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes.by_hierarchy import FlowGraph
from graphbc.analyses.betweenness.brandes.by_levels import ROOMS, Room
from graphbc.kernels.brandes.acyclic_search import Dag
from graphbc.kernels.common.arrays import Array
from graphbc.search.regions import RegionGraph


class Method(NamedTuple):
    search: str  # levels, tight, hierarchy, acyclic, regions or single
    unit: LengthUnit
    strips_per_batch: int = 1  # of the last four, which gather a batch's sums before they add them
    distances: str = "sweeps"  # how the search by tight arcs finds them: by sweeps, a heap or a wave
    arc_rows: Array = np.empty(0, np.int64)  # per arc into a vertex, its row in the sums, if that search scores them
    hierarchy: FlowGraph | None = None
    dag: Dag | None = None
    room: Room = ROOMS[0]  # of the search by levels
    regions: RegionGraph | None = None

    def served(self, cutoffs: tuple[float, ...]) -> tuple[float, ...]:
        """Where one search saves little for the shorter cutoffs, they get a pass of their own, and another method."""
        is_shared = self.search in ("levels", "regions", "single") or (self.search, self.distances) == (
            "tight",
            "sweeps",
        )
        return cutoffs if is_shared else cutoffs[:1]
