"""Running no search from a vertex of degree 2. `kernels/chain_shares.py` derives its part from its chain's ends."""

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import Problem
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.kernels.reductions import degree2_chains
from graphbc.kernels.reductions.degree2_chains import END, LOOSE, Batches, Chains

# A chain costs about half a search, ends are searched again for other chains, and in a small world
# the search that keeps distances is the slower one.
_LEAST_SHARE_IF_DEEP, _LEAST_SHARE = 0.4, 0.75


def find_chains(problem: Problem, wanted: Array, insisted: bool) -> Chains | None:
    """Among the vertices `wanted`. None if there are none, or too few sources on them to pay."""
    graph, plain = problem.out, problem.roles.multiplicity == 1
    links = np.flatnonzero((graph.degrees() == 2) & plain & wanted)
    first = graph.indptr.view(np.int64)[links]
    links = links[plain[graph.indices[first]] & plain[graph.indices[first + 1]]]
    sources = np.count_nonzero(problem.source[wanted])
    least = 0 if insisted else (_LEAST_SHARE_IF_DEEP if problem.deep else _LEAST_SHARE) * sources
    if np.count_nonzero(problem.source[links]) <= least or (not insisted and 2 * sources < np.count_nonzero(wanted)):
        return None
    of, start, ends = (
        np.full(problem.vertices, END),
        np.zeros(len(links) + 1, np.int64),
        np.empty((len(links), 2), np.int64),
    )
    of[links] = LOOSE
    chains = Chains(of, start, ends, np.empty(len(links), np.uint32), np.empty((len(links), 2)))
    count = degree2_chains.find_chains(graph, chains)
    return Chains(of, start[: count + 1], ends[:count], chains.vertex[: start[count]], chains.to_ends[: start[count]])


def pack_chains(problem: Problem, chains: Chains, weights: Array) -> Batches:
    """Batches for the sources that have `weights`. `of_chain` is -1 for a chain without any."""
    loaded = np.add.reduceat(weights[chains.vertex], chains.start[:-1]) > 0
    lanes = np.count_nonzero(weights) + 3 * len(loaded) + LANES
    sources, start = np.empty(lanes, np.uint32), np.zeros(lanes // LANES + 3, np.int64)
    batches = Batches(sources, start, np.full(problem.vertices, -1), loaded.astype(np.int64) - 1)
    count = degree2_chains.pack_chains(problem.out, chains, weights, batches)
    of_chain = np.maximum(batches.of_chain - 1, -1)
    batches.of_vertex[chains.vertex] = of_chain[chains.of[chains.vertex]]
    return Batches(sources[: start[count]], start[: count + 1], batches.of_vertex, of_chain)
