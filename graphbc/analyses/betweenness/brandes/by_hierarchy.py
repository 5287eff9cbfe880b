"""The search in a hierarchy: sweeps for each strip of a batch, and then one pass that unpacks the shortcuts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import PathCounts
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels.brandes import hierarchy_flows as flows
from graphbc.kernels.brandes import hierarchy_unpacking as unpacking
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, Array, empty_rows
from graphbc.kernels.hierarchy import sweeps
from graphbc.kernels.hierarchy.contraction import NO_ARC, Halves
from graphbc.search.hierarchy.contraction import Contraction, Retired
from graphbc.search.hierarchy.layout import Hierarchy, grouped

BYTES_PER_VERTEX = sweeps.BYTES_PER_VERTEX + flows.BYTES_PER_VERTEX + 2 * 8 * LANES
BYTES_PER_ARC = flows.BYTES_PER_ARC  # of the hierarchy

_LANE_BITS = 1 << np.arange(LANES, dtype=np.uint16)


class FlowGraph(NamedTuple):
    """A hierarchy, with what it takes to count the paths in it and to hand their flow down to the graph's own arcs."""

    number: Array
    arcs: sweeps.SweptArcs
    weights: flows.Weights
    unpacking: unpacking.Unpacking

    @classmethod
    def of(cls, done: Contraction, hierarchy: Hierarchy, arcs: Retired, problem: Problem, edges: bool) -> "FlowGraph":
        old, vertex = arcs.arc, hierarchy.vertex
        scored = np.where(old < len(problem.arcs.indices), old, NO_ARC) if edges else old[:0]
        sinks = problem.sinks[vertex] if len(problem.sinks) else np.zeros(len(vertex))
        weights = flows.Weights(arcs.paths, problem.vertex_weights.target[vertex] - sinks, sinks)
        shortcuts = unpacking.Unpacking(vertex, *_by_middle(done.halves_among(old), arcs.head, len(vertex)), scored)
        return cls(hierarchy.number, hierarchy.arcs, weights, shortcuts)

    @property
    def nbytes(self) -> int:
        vertex, start, halves, scored = self.unpacking
        arrays = self.number, *self.arcs.falling, *self.arcs.rising, *self.weights, vertex, start, *halves, scored
        return sum(array.nbytes for array in arrays)


def _by_middle(halves: Halves, heads: Array, vertices: int) -> tuple[Array, Halves]:
    starts, order = grouped(heads[halves.first], vertices)
    return starts, Halves(*(column[order] for column in halves))


class HierarchyPasses:
    """The rows and flows that one thread reuses from strip to strip."""

    def __init__(self, hierarchy: FlowGraph, strips: SourceStrips, sums: ScoreSums) -> None:
        self._hierarchy, self._strips, self._sums, self._paths = hierarchy, strips, sums, hierarchy.weights.paths
        self._sweep, (self._trunk, self._flows) = sweeps.allocate(hierarchy.arcs), flows.allocate(hierarchy.weights)
        vertices = len(hierarchy.number)
        self._counts, self._shares = PathCounts(vertices, at_least=self._paths.max()), empty_rows(vertices)

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from each strip. It hands no source back, since a hierarchy's counts always fit the widest lanes."""
        strips, starting = self._strips, self._trunk.starting
        for number in numbers.tolist():
            own = self._hierarchy.number[strips.sources_in(number)]
            sources = own if len(own) == LANES else np.resize(own, LANES)  # spare lanes repeat, and weigh nothing
            np.bitwise_or.at(starting, sources, _LANE_BITS)
            self._search(sources, strips.weights[number : number + 1], *strips.span[number].tolist())
            starting[sources] = 0
        self._unpack(int(strips.span[numbers, 0].min()), int(strips.span[numbers, 1].max()))
        return iter(())

    def _search(self, sources: Array, weights: Array, low: int, high: int) -> None:
        hierarchy, sweep, trunk, counts = self._hierarchy, self._sweep, self._trunk, self._counts
        above = sweep.above.listed[: sweeps.find_distances(hierarchy.arcs, sources, low, high, sweep)]
        size, middle, end = flows.fold_trees(
            hierarchy.arcs, hierarchy.weights, sweep, above, low, high, weights.sum(), trunk, self._flows
        )
        vertices, falling, rising = trunk.vertex[:size], trunk.tight[:middle], trunk.tight[middle:end]
        for limit in counts.attempts():
            flows.start_counts(vertices, trunk.starting, counts.rows)
            largest, risen = flows.count_paths(rising, self._paths, counts.rows), counts.rows[above]
            if max(largest, flows.count_paths(falling, self._paths, counts.rows)) < limit:
                break
        shares = counts.as_shares(self._shares)
        flows.start_shares(hierarchy.weights, trunk, vertices, weights, counts.rows, shares, self._flows)
        flows.accumulate(falling, self._paths, trunk.starting, counts.rows, shares, self._flows)
        counts.rows[above] = risen  # a walk that rises on has only risen so far
        flows.accumulate(rising, self._paths, trunk.starting, counts.rows, shares, self._flows)
        if len(self._sums.reach):
            flows.add_reach(hierarchy.unpacking.vertex, sources, shares, self._sums)

    def _unpack(self, low: int, high: int) -> None:
        graph, (falling, rising, *_) = self._hierarchy.unpacking, self._hierarchy.arcs
        unpacking.unpack(graph, self._paths, low, high, self._flows, self._sums)
        for arcs, first in (falling, 0), (rising, len(falling.indices)):
            start, end = first + int(arcs.indptr[low]), first + int(arcs.indptr[high])
            unpacking.empty_arcs(graph.scored, start, end, self._flows, self._sums)
