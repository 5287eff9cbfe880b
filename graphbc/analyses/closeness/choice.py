"""Choosing the search for closeness, from what trial searches say that each would cost."""

import math
from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.hierarchy import sweeps
from graphbc.kernels.search import wide_levels
from graphbc.runtime.job import Job
from graphbc.search import choice, trial
from graphbc.search.graph import SearchGraph
from graphbc.search.hierarchy.build import Budget, contract
from graphbc.search.hierarchy.layout import Hierarchy, lay_out
from graphbc.search.regions import RegionGraph
from graphbc.search.trial import StripWork

# Nanoseconds, like all costs in `search/choice.py`.
_PER_ARC_OF_HIERARCHY = 2
_WIDE_STRIPS = wide_levels.SOURCES // LANES
_CALLS = choice.CALLS / 5  # a strip has two here


class DistanceMethod(NamedTuple):
    search: str  # wide levels, distances, acyclic, hierarchy, regions or single
    unit: LengthUnit
    strips_per_batch: int = 1
    distances: str = "sweeps"  # how the second and third of those find them
    hierarchy: Hierarchy | None = None
    regions: RegionGraph | None = None

    @property
    def together(self) -> int:
        """The sources that one call searches from."""
        return LANES * self.strips_per_batch if self.search in ("wide levels", "regions", "single") else LANES


def choose_method(
    job: Job, graph: SearchGraph, sources: Array, cutoffs: tuple[float, ...], spare_memory: float
) -> DistanceMethod:
    """The `sources` are in the order of their strips. Threads and ranks change the choice only if memory is short."""
    unit, weighted = LengthUnit.of(graph.out.weights, graph.vertices), graph.out.weighted
    if not (weighted or graph.deep) or choice.is_brief(graph, len(sources)):
        return DistanceMethod("distances", unit) if weighted else DistanceMethod("wide levels", unit, _WIDE_STRIPS)
    work = trial.measure(graph, sources, cutoffs[0])
    costs = strip_costs(graph, work, unit.is_whole)
    regions = RegionGraph.of(graph, unit, cutoffs) if "regions" in costs else None
    cost, search = min((cost, search) for search, cost in costs.items() if regions or search != "regions")
    if rival := cost * work.strips * choice.hierarchy_allowance(graph, work):
        each = _CALLS, _PER_ARC_OF_HIERARCHY, sweeps.BYTES_PER_VERTEX, 0
        budget = Budget(rival, work.sweeps_of(graph), spare_memory, *each)
        done = contract(job, graph, np.ones(graph.vertices), unit, budget)
        if done and (laid_out := lay_out(done, graph, unit, cutoffs[0])):
            return DistanceMethod("hierarchy", unit, choice.strips_per_batch(cost, work), hierarchy=laid_out[0])
    strips = _WIDE_STRIPS if search == "wide levels" else choice.strips_per_batch(cost, work)
    distances = "topological" if search == "acyclic" else choice.distances_by(graph, work)
    return DistanceMethod(search, unit, strips, distances, regions=regions if search == "regions" else None)


def strip_costs(graph: SearchGraph, work: StripWork, is_narrow: bool) -> dict[str, float]:
    """Of sixteen sources, by each search that may serve, other than a hierarchy."""
    spread, weighted = choice.spread(graph, work), graph.out.weighted
    by_rows = {
        "sweeps": work.reached.cost(per_vertex=70, per_arc=10) * (1 if is_narrow else 1.6),
        "heap": work.entries.cost(per_vertex=25, per_arc=6) * (1 + spread),
        "wave": work.reached.cost(per_vertex=25, per_arc=6) * (1 + 6 * spread),
    }
    costs = {"distances": _CALLS + by_rows[choice.distances_by(graph, work)]}
    if choice.has_regions(work):
        costs["regions"] = choice.region_cost(graph, work)
    if graph.acyclic:
        costs["acyclic"] = _CALLS + work.unbounded.cost(per_vertex=25, per_arc=5)
    if weighted:
        return costs | {"single": work.visits.cost(per_vertex=45, per_arc=3)}
    return costs | {"wide levels": work.entries.cost(per_vertex=12, per_arc=3) * _unshared(graph, work)}


def _unshared(graph: SearchGraph, work: StripWork) -> float:
    """The share of a strip's entries that remain when it joins 31 others.

    Near sources give a vertex as many entries as their region is wide, which depends on the graph's dimension: 1 for
    a ring, and 2 for a mesh. Distant sources share as little with other strips as they do within one.
    """
    dimension = max(math.log(graph.vertices**2 / len(graph.out.indices) + 1, graph.depth + 1), 1)
    return float(max(_WIDE_STRIPS ** (1 / dimension - 1), work.entries.vertices / work.visits.vertices))
