"""Grouping the sources into batches. The batches depend on the problem alone, never on the threads or ranks."""

from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.analyses.betweenness.engine import NO_BATCH
from graphbc.analyses.betweenness.problem import ReductionChoice
from graphbc.analyses.betweenness.reductions.degree2_chains import batch_chains, find_chains
from graphbc.analyses.betweenness.source_order import order_sources
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.reductions.degree2_chains import ChainBatches, Chains

# A component with no more vertices than there are lanes is searched one source at a time.
_FEWEST_TINY_SOURCES = 256  # that repay the compiling of that search
_TINY_BATCH = 8192


class SourceBatches(NamedTuple):
    """First the batches that are searched in vector lanes, and then long ones of the sources in tiny components."""

    sources: Array  # of the searches, batch after batch
    start: Array  # per batch, its first place in `sources`
    lane_batches: int
    of_source: Array  # per vertex, the batch that adds its dependencies, or `NO_BATCH`
    chains: Chains | None
    chain_order: Array  # the chains, batch after batch
    chain_start: Array

    def sources_in(self, batch: int) -> Array:
        return self.sources[self.start[batch] : self.start[batch + 1]]

    def chains_in(self, batch: int) -> Array:
        return self.chain_order[self.chain_start[batch] : self.chain_start[batch + 1]]

    def sizes(self, of_source: Array) -> Array:
        """Per batch, how often it occurs in some entries of `of_source`."""
        return np.bincount(of_source[of_source != NO_BATCH], minlength=len(self.start) - 1)


def batch_sources(problem: SearchProblem, reductions: ReductionChoice) -> SourceBatches:
    weights = np.where(problem.out.degrees() > 0, problem.source, 0.0)
    tiny = _in_tiny_components(problem, weights)
    chains = find_chains(problem, ~tiny, reductions.forced) if "chains" in reductions.names else None
    lane_weights = np.where(tiny, 0.0, weights)
    in_lanes = batch_chains(problem, chains, lane_weights) if chains else _batch_in_order(problem, lane_weights)

    lane_batches, of_source = len(in_lanes.start) - 1, in_lanes.of_vertex
    tiny_sources = np.flatnonzero(tiny & (weights > 0)).astype(np.uint32)
    of_source[tiny_sources] = lane_batches + np.arange(len(tiny_sources)) // _TINY_BATCH
    of_source[weights == 0] = NO_BATCH
    chain_order = np.argsort(in_lanes.of_chain, kind="stable")
    return SourceBatches(
        sources=np.concatenate([in_lanes.sources, tiny_sources]),
        start=np.concatenate([in_lanes.start, len(in_lanes.sources) + _cuts(len(tiny_sources), _TINY_BATCH)[1:]]),
        lane_batches=lane_batches,
        of_source=of_source,
        chains=chains,
        chain_order=chain_order,
        chain_start=np.searchsorted(in_lanes.of_chain[chain_order], np.arange(lane_batches + 1)),
    )


def _in_tiny_components(problem: SearchProblem, weights: Array) -> Array:
    sizes = np.diff(problem.components)
    tiny = np.repeat(sizes <= LANES, sizes)
    return tiny if np.count_nonzero(weights[tiny]) >= _FEWEST_TINY_SOURCES else np.zeros_like(tiny)


def _batch_in_order(problem: SearchProblem, weights: Array) -> ChainBatches:
    sources = order_sources(problem.out, np.flatnonzero(weights).astype(np.uint32), deep=problem.deep)
    of_source = np.full(problem.vertices, NO_BATCH)
    of_source[sources] = np.arange(len(sources)) // LANES
    return ChainBatches(sources, _cuts(len(sources), LANES), of_source, np.empty(0, np.int64))


def _cuts(count: int, size: int) -> Array:
    """Where batches of `size` start among `count` sources, and where the last one ends."""
    return np.append(np.arange(0, count, size), count)
