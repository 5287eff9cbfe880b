"""Grouping the sources into strips of sixteen, and strips into batches.

The strips depend on the problem alone, never on the threads or ranks, and the bits of the scores on the strips alone.
"""

import itertools
from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.problem import Problem
from graphbc.analyses.betweenness.reductions.degree2_chains import batch_chains
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.reductions.degree2_chains import ChainBatches, Chains
from graphbc.search.graph import SearchGraph
from graphbc.search.source_order import order_sources
from graphbc.sweep.engine import NO_BATCH
from graphbc.sweep.groups import cut_groups

# A component with no more vertices than there are lanes is searched one source at a time.
_FEWEST_TINY_SOURCES = 256  # that repay the compiling of that search
_TINY_STRIP = 8192


class SourceStrips(NamedTuple):
    """First the strips that are searched in vector lanes, and then long ones of the sources in tiny components."""

    sources: Array  # of the searches, strip after strip
    start: Array  # per strip, its first place in `sources`
    of_source: Array  # per vertex, the strip that adds its dependencies, or `NO_BATCH`
    weights: Array  # per strip in lanes, a row of its sources' weights
    span: Array  # per strip in lanes, the range of vertices that holds its sources' components
    group: Array  # per strip, that of its sources
    chains: Chains | None
    chain_order: Array  # the chains, strip after strip
    chain_start: Array

    @property
    def in_lanes(self) -> int:
        return len(self.weights)

    def sources_in(self, strip: int) -> Array:
        return self.sources[self.start[strip] : self.start[strip + 1]]

    def sources_in_all(self, strips: Array) -> Array:
        """The sources of these `strips`, whose numbers must ascend."""
        if strips[-1] - strips[0] < len(strips):
            return self.sources[self.start[strips[0]] : self.start[strips[-1] + 1]]
        return np.concatenate([self.sources_in(strip) for strip in strips])

    def chains_in(self, strip: int) -> Array:
        return self.chain_order[self.chain_start[strip] : self.chain_start[strip + 1]]

    def sizes(self, of_source: Array) -> Array:
        """Per strip, how often it occurs in some entries of `of_source`."""
        return np.bincount(of_source[of_source != NO_BATCH], minlength=len(self.start) - 1)


class LaneSources(NamedTuple):
    """The sources that are searched in vector lanes."""

    order: Array  # in which neighbours lie close in the graph
    tiny: Array  # per vertex, whether its component is left to the single search

    @classmethod
    def of(cls, graph: SearchGraph, problem: Problem) -> "LaneSources":
        weights = problem.searched_sources()
        tiny = _in_tiny_components(graph, weights) & (problem.group is None)
        sources = np.flatnonzero((weights > 0) & ~tiny).astype(np.uint32)
        return cls(problem.by_group(order_sources(graph, sources)), tiny)


def make_strips(
    graph: SearchGraph, problem: Problem, sources: LaneSources, chains: Chains | None = None
) -> SourceStrips:
    weights, tiny = problem.searched_sources(), sources.tiny
    if chains:
        lanes = batch_chains(graph, chains, np.where(tiny, 0.0, weights))
    else:
        lanes = _strips_in_order(problem, sources.order[weights[sources.order] > 0])

    in_lanes, of_source = len(lanes.start) - 1, lanes.of_vertex
    tiny_sources = np.flatnonzero(tiny & (weights > 0)).astype(np.uint32)
    of_source[tiny_sources] = in_lanes + np.arange(len(tiny_sources)) // _TINY_STRIP
    of_source[weights == 0] = NO_BATCH
    chain_order = np.argsort(lanes.of_chain, kind="stable")
    tiny_start, _ = cut_groups(np.array([len(tiny_sources)]), _TINY_STRIP)
    start = np.concatenate([lanes.start, len(lanes.sources) + tiny_start[1:]])
    return SourceStrips(
        sources=np.concatenate([lanes.sources, tiny_sources]),
        start=start,
        of_source=of_source,
        weights=_weight_rows(lanes, weights),
        span=graph.spans(lanes.sources, lanes.start[:-1]),
        group=np.zeros(len(start) - 1, np.int64) if problem.group is None else problem.group[lanes.sources[start[:-1]]],
        chains=chains,
        chain_order=chain_order,
        chain_start=np.searchsorted(lanes.of_chain[chain_order], np.arange(in_lanes + 1)),
    )


def batch_strips(strips: SourceStrips, waiting: Array, size: int) -> list[Array]:
    """Batches of `size` among the `waiting` strips in lanes of each group, and one for each of the others."""
    in_lanes = int(np.searchsorted(waiting, strips.in_lanes))
    starts, _ = cut_groups(np.bincount(strips.group[waiting[:in_lanes]]), size)
    bounds = [*starts.tolist(), *range(in_lanes + 1, len(waiting) + 1)]
    return [waiting[first:end] for first, end in itertools.pairwise(bounds)]


def _in_tiny_components(graph: SearchGraph, weights: Array) -> Array:
    sizes = np.diff(graph.components)
    tiny = np.repeat(sizes <= LANES, sizes)
    return tiny if np.count_nonzero(weights[tiny]) >= _FEWEST_TINY_SOURCES else np.zeros_like(tiny)


def _strips_in_order(problem: Problem, sources: Array) -> ChainBatches:
    start, of_source = cut_groups(problem.group_sizes(sources), LANES)[0], np.full(problem.vertices, NO_BATCH, np.int32)
    of_source[sources] = np.repeat(np.arange(len(start) - 1), np.diff(start))
    return ChainBatches(sources, start, of_source, np.empty(0, np.int64))


def _weight_rows(lanes: ChainBatches, weights: Array) -> Array:
    """A row of weights for each strip. A chain's end may be searched in several, and has its weight in only one."""
    strip = np.repeat(np.arange(len(lanes.start) - 1), np.diff(lanes.start))
    rows = np.zeros((len(lanes.start) - 1, LANES))
    own = lanes.of_vertex[lanes.sources] == strip
    rows.ravel()[np.arange(len(strip)) + LANES * strip - lanes.start[strip]] = weights[lanes.sources] * own
    return rows
