"""The degree-2 reduction: no search runs from a vertex on a chain of vertices of degree 2.

Its dependencies follow from the searches of the chain's two ends, which must therefore share a batch.
This file finds the chains and batches them. `kernels/reductions/degree2_dependencies.py` scores them.
"""

import numpy as np

from graphbc.analyses.betweenness.problem import Problem
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.reductions import degree2_chains
from graphbc.kernels.reductions.degree2_chains import NO_CHAIN, UNASSIGNED, ChainBatches, Chains
from graphbc.search.graph import SearchGraph

# The share of the sources that must lie on chains. A chain costs about half a search, its ends are searched
# again for other chains, and in a small world the search that keeps distances is slower than the one by levels.
_LEAST_SHARE_IF_DEEP, _LEAST_SHARE = 0.4, 0.75


def find_chains(graph: SearchGraph, problem: Problem, eligible: Array, forced: bool) -> Chains | None:
    """The chains among the `eligible` vertices. None if there are none, or unless `forced` too few to pay."""
    out, single = graph.out, problem.vertex_weights.multiplicity == 1
    links = np.flatnonzero((out.degrees() == 2) & single & eligible)
    first_arc = out.indptr.view(np.int64)[links]
    links = links[single[out.indices[first_arc]] & single[out.indices[first_arc + 1]]]
    on_chains = int(np.count_nonzero(problem.source[links]))
    if not on_chains or not (forced or _pays(problem, graph.deep, eligible, on_chains)):
        return None
    chains = Chains(
        chain_of=np.full(problem.vertices, NO_CHAIN),
        start=np.zeros(len(links) + 1, np.int64),
        ends=np.empty((len(links), 2), np.int64),
        vertex=np.empty(len(links), np.uint32),
        to_ends=np.empty((len(links), 2)),
    )
    chains.chain_of[links] = UNASSIGNED
    count = degree2_chains.find_chains(out, chains)
    places = chains.start[count]
    return Chains(
        chains.chain_of, chains.start[: count + 1], chains.ends[:count], chains.vertex[:places], chains.to_ends[:places]
    )


def _pays(problem: Problem, deep: bool, eligible: Array, sources_on_chains: int) -> bool:
    sources = np.count_nonzero(problem.source[eligible])
    least_share = _LEAST_SHARE_IF_DEEP if deep else _LEAST_SHARE
    return bool(sources_on_chains > least_share * sources and 2 * sources >= np.count_nonzero(eligible))


def batch_chains(graph: SearchGraph, chains: Chains, weights: Array) -> ChainBatches:
    """Batches for the sources that have `weights`. A chain without any such source gets the batch -1."""
    has_source = np.add.reduceat(weights[chains.vertex], chains.start[:-1]) > 0
    lanes = np.count_nonzero(weights) + 3 * len(has_source) + LANES
    batches = ChainBatches(
        sources=np.empty(lanes, np.uint32),
        start=np.zeros(lanes // LANES + 3, np.int64),
        of_vertex=np.full(graph.vertices, -1),
        of_chain=np.where(has_source, UNASSIGNED, -1),
    )
    count = degree2_chains.batch_chains(graph.out, chains, weights, batches)
    batches.of_vertex[chains.vertex] = batches.of_chain[chains.chain_of[chains.vertex]]
    return batches._replace(sources=batches.sources[: batches.start[count]], start=batches.start[: count + 1])
