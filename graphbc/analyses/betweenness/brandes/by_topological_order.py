"""The search for directed graphs with few cycles or none."""

from collections.abc import Iterator

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit, PathCounts
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels.brandes import acyclic_search
from graphbc.kernels.brandes.acyclic_search import Dag
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array, empty_rows, view_rows
from graphbc.kernels.common.reachable import longest_path
from graphbc.kernels.search import arc_list
from graphbc.search.graph import SearchGraph


def as_dag(graph: SearchGraph, problem: Problem, unit: LengthUnit, cutoff: float) -> Dag | None:
    """Prepare the acyclic search. None if there are many cycles, or if an arc might vanish beside a path."""
    if graph.cycles is None or len(graph.out.indices) > arc_list.MOST_ARCS:
        return None
    out = graph.out
    cycle_size = np.zeros(out.vertices * bool(len(graph.cycles)), np.uint32)
    cycle_size[graph.cycles[:, 1] - 1] = np.diff(graph.cycles)[:, 0]
    # After each arc that leads back within a cycle, a path may descend through that cycle again.
    longest = (
        longest_path(graph.descending_arcs(), np.empty(out.vertices)) * unit.scale + cycle_size.sum() * unit.longest
    )
    if not (lanes := unit.lanes_for(longest, cutoff)):
        return None
    measured = unit.measure(out, lanes.width) if out.weighted else out._replace(weights=np.empty(0, lanes.width))
    return Dag(measured, cycle_size, problem.vertex_weights, problem.sinks, lanes.tolerance, lanes.cutoff)


class AcyclicPasses:
    """The rows and lists that one thread reuses from strip to strip."""

    def __init__(self, dag: Dag, strips: SourceStrips, likely_paths: float, sums: ScoreSums) -> None:
        self._dag, self._strips, self._sums, vertices = dag, strips, sums, dag.graph.vertices
        self._reach = acyclic_search.allocate(dag)
        self._counts, self._shares = PathCounts(vertices, at_least=likely_paths), empty_rows(vertices)

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from each strip. Yields the sources whose path counts may overflow, which add nothing."""
        strips, counts = (
            acyclic_search.Strips(self._strips.sources, self._strips.start, self._strips.weights),
            self._counts,
        )
        for limit in counts.attempts():
            rows = counts.rows, limit, view_rows(self._shares, counts.rows.dtype), counts.as_shares(self._shares)
            numbers = numbers[
                acyclic_search.search_strips(self._dag, strips, numbers, self._reach, *rows, self._sums) :
            ]
            if not len(numbers):
                return
        yield from map(self._strips.sources_in, numbers)
