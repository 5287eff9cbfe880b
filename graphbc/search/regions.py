"""Preparing the search of regions, for a short cutoff."""

import math
from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.search import arc_list
from graphbc.search.graph import SearchGraph


class RegionGraph(NamedTuple):
    """Lengths are in the narrowest lanes that hold the longest cutoff."""

    out: Csr
    tolerance: float  # within which they tie
    cutoffs: Array

    @classmethod
    def of(cls, graph: SearchGraph, unit: LengthUnit, cutoffs: tuple[float, ...]) -> "RegionGraph | None":
        """None without a cutoff, or if an arc might vanish beside a path."""
        if cutoffs[0] == math.inf or len(graph.out.indices) > arc_list.MOST_ARCS:
            return None
        scaled = np.minimum(np.array(cutoffs) * unit.scale, graph.vertices * unit.longest)
        if not (lanes := unit.lanes_for(scaled[0] + 1, math.inf)):
            return None
        return cls(unit.measure(graph.out, lanes.width), lanes.tolerance, scaled)
