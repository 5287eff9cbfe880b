"""The search by tight arcs: the distances from a strip of sources, and then two passes along its shortest paths."""

import functools
from collections.abc import Iterator

import numpy as np

from graphbc.algebra.lane_widths import COUNT_LIMITS, PathCounts
from graphbc.analyses.betweenness.brandes.batching import SourceStrips
from graphbc.analyses.betweenness.brandes.one_by_one import too_light
from graphbc.analyses.betweenness.engine import Layer
from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels.brandes import tight_search
from graphbc.kernels.common.arrays import LANES, Array, empty_rows
from graphbc.kernels.reductions import degree2_dependencies
from graphbc.kernels.reductions.degree1_sinks import score_sinks
from graphbc.kernels.reductions.degree2_chains import Chains
from graphbc.kernels.search import tight_arcs
from graphbc.search.distances import SEARCH_BYTES_PER_VERTEX, DistanceSearch
from graphbc.search.graph import SearchGraph
from graphbc.search.useful_arcs import Arcs, UsefulArcs

_ROWS = 4  # of counts, of shares, and twice as much for chains
BYTES_PER_VERTEX = (
    SEARCH_BYTES_PER_VERTEX + tight_arcs.BYTES_PER_VERTEX + tight_search.BYTES_PER_VERTEX + _ROWS * 8 * LANES
)


class PassesByTightArcs:
    """The rows and lists that one thread reuses from strip to strip."""

    def __init__(
        self,
        graph: SearchGraph,
        problem: Problem,
        strips: SourceStrips,
        useful: UsefulArcs,
        distances_by: str,
        layers: list[Layer],
    ) -> None:
        self._problem, self._strips, self._useful, self._layers = problem, strips, useful, layers
        cutoff, sums = layers[0]
        vertices, unit = problem.vertices, useful.current.unit
        widths = [np.float64] if strips.chains else unit.widths()  # chains reckon in doubles
        self._distances = DistanceSearch(vertices, widths, cutoff * unit.scale, by=distances_by)
        self._tight = tight_arcs.allocate(vertices, len(graph.into.indices), len(sums.arc) > 0)
        self._counts = PathCounts(vertices, at_least=graph.likely_paths)
        if strips.chains:
            self._counts = PathCounts(vertices, at_least=COUNT_LIMITS[np.float32], wide=False)
        self._steps, self._shares = tight_search.allocate(vertices), empty_rows(vertices)

    def run(self, numbers: Array) -> Iterator[Array]:
        """Search from each strip. Yields the sources whose path counts overflow, which add nothing."""
        strips, distances = self._strips, self._distances
        for number in numbers.tolist():
            arcs, sources = self._useful.current, strips.sources_in(number)
            distances.run(arcs, sources, *strips.span[number].tolist())
            if any(self._count_paths(arcs, sources) < limit for limit in self._counts.attempts()):
                self._accumulate(arcs, number, sources)
            else:
                yield np.flatnonzero(strips.of_source == number).astype(np.uint32)
            self._useful.learn(sources, distances.reached, distances.state.rows)

    def _count_paths(self, arcs: Arcs, sources: Array) -> float:
        """Find the tight arcs and count the paths along them. Returns the largest count."""
        problem, distances = self._problem, self._distances
        into, tolerance = arcs.measured(distances.width)[1], arcs.unit.tolerance(distances.farthest)
        if tolerance is not None:
            tight_arcs.find_tight_arcs(into, distances.state.rows, distances.reached, tolerance, self._tight, 0)
        elif (arc := -1 - tight_arcs.judge_arcs(into, distances.state.rows, distances.reached, self._tight, 0)) >= 0:
            raise too_light(problem, into, arc, reverse=True)
        self._taken, largest = tight_search.count_paths(
            problem.vertex_weights, self._tight, sources, distances.reached, self._counts.rows, self._steps
        )
        return largest

    def _accumulate(self, arcs: Arcs, number: int, sources: Array) -> None:
        problem, strips, sums, reached = self._problem, self._strips, self._layers[0].sums, self._distances.reached
        weights = strips.weights[number : number + 1]
        pair_weights = self._score_chains(strips.chains, number, weights) if strips.chains else weights
        shares = self._counts.as_shares(self._shares)
        steps, rows = (self._tight, self._steps, self._taken), (self._counts.rows, shares, pair_weights)
        tight_search.accumulate(arcs.into, arcs.rows, problem.vertex_weights, *steps, reached, *rows, sums)
        if len(sums.reach):
            tight_search.add_reach(sources, shares, sums)
        if len(problem.sinks):
            score_sinks(problem.sinks, sources, weights, reached, self._counts.rows, sums)
        for cutoff, sums in self._layers[1:]:
            taken = tight_search.keep_within(
                self._steps, steps[2], self._distances.state.rows, cutoff * arcs.unit.scale
            )
            steps = self._tight, self._steps, taken
            tight_search.accumulate(arcs.into, arcs.rows, problem.vertex_weights, *steps, reached, *rows, sums)

    @functools.cached_property
    def _chain_memory(self) -> tuple[Array, degree2_dependencies.ChainScratch]:
        assert self._strips.chains
        return empty_rows(self._problem.vertices), degree2_dependencies.allocate_scratch(self._strips.chains)

    def _score_chains(self, chains: Chains, number: int, weights: Array) -> Array:
        """Between the passes. Returns, per vertex, the weights of the pairs that end there, the chains' included."""
        problem, strips, distances = self._problem, self._strips, self._distances
        ending, scratch = self._chain_memory
        searches = degree2_dependencies.EndSearches(
            strips.sources_in(number), distances.reached, distances.state.rows, self._counts.rows, ending
        )
        listed = strips.chains_in(number)
        degree2_dependencies.score_chains(
            chains, listed, problem.vertex_weights, problem.source, weights, searches, scratch, self._layers[0].sums
        )
        return ending
