"""A thread's way to search from some sources and to add up the distances, by whichever search was chosen."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from graphbc.analyses.closeness.choice import DistanceMethod
from graphbc.analyses.closeness.totals import lane_unit
from graphbc.kernels.closeness import of_distances, of_levels
from graphbc.kernels.closeness.totals import Totals
from graphbc.kernels.common import heap
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.search import regions, wide_levels
from graphbc.search.distances import DistanceSearch
from graphbc.search.graph import SearchGraph
from graphbc.search.hierarchy.distances import HierarchySearch
from graphbc.search.hierarchy.layout import Hierarchy
from graphbc.search.regions import RegionGraph
from graphbc.search.useful_arcs import UsefulArcs

Searcher: TypeAlias = Callable[[Array, int, int, Totals], None]
"""Takes the sources, the range of vertices that they can reach, and the totals to add to."""


def new_searcher(graph: SearchGraph, method: DistanceMethod, useful: UsefulArcs, cutoff: float) -> Searcher:
    """Call it on the thread that will search, so that its memory lies nearest to that thread's core."""
    if method.hierarchy:
        return _in_hierarchy(method.hierarchy, lane_unit(method.unit, graph.vertices))
    if method.regions:
        return _by_regions(method.regions, lane_unit(method.unit, graph.vertices))
    if method.search in ("distances", "acyclic"):
        return _by_rows(graph, method, useful, cutoff)
    return _one_by_one(graph) if method.search == "single" else _by_levels(graph)


def _by_levels(graph: SearchGraph) -> Searcher:
    levels, scratch = wide_levels.allocate(graph.vertices), of_levels.allocate()
    return lambda sources, low, high, totals: of_levels.search_and_add(
        graph.out, graph.into, levels, sources, low, high, scratch, totals
    )


def _by_rows(graph: SearchGraph, method: DistanceMethod, useful: UsefulArcs, cutoff: float) -> Searcher:
    unit = lane_unit(method.unit, graph.vertices)
    distances = DistanceSearch(graph.vertices, method.unit.widths(), cutoff * unit.scale, by=method.distances)

    def search(sources: Array, low: int, high: int, totals: Totals) -> None:
        distances.run(useful.current, sources, low, high)
        rows, reached = distances.state.rows, distances.reached
        of_distances.add_rows(rows, reached, len(sources), distances.farthest, unit, totals)
        useful.learn(sources, reached, rows)

    return search


def _by_regions(graph: RegionGraph, unit: of_distances.LaneUnit) -> Searcher:
    region, cutoff = regions.allocate(graph.out, graph.cutoffs[0]), graph.cutoffs[0]
    return lambda sources, low, high, totals: of_distances.search_regions(
        graph.out, sources, region, cutoff, unit, totals
    )


def _in_hierarchy(hierarchy: Hierarchy, unit: of_distances.LaneUnit) -> Searcher:
    distances, vertices = HierarchySearch(hierarchy), np.arange(len(hierarchy.number), dtype=np.uint32)

    def search(sources: Array, low: int, high: int, totals: Totals) -> None:
        distances.run(sources, low, high)
        of_distances.add_rows(distances.rows, vertices[low:high], len(sources), hierarchy.arcs.cutoff, unit, totals)

    return search


def _one_by_one(graph: SearchGraph) -> Searcher:
    lists = np.full(graph.vertices, np.inf), np.empty(graph.vertices, np.uint32), heap.allocate(graph.vertices)
    return lambda sources, low, high, totals: of_distances.search_and_add(graph.out, sources, *lists, totals)
