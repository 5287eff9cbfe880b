"""The edges' dependencies as NetworkX's `edge_betweenness_centrality_subset` sums them.

A target hands its dependency to its predecessors in proportion to their path counts, as in Brandes's algorithm. Any
other vertex splits it evenly among them. That is not the share of the shortest paths, but it is NetworkX's answer.
"""

import numpy as np

from graphbc.kernels.brandes.path_totals import DijkstraSearch, average_over_predecessors
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.ties import LOOSE, TIGHT, TOO_LIGHT, judge_arc
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.dijkstra import settle_all


@helper
def verdict(into: Csr, search: DijkstraSearch, arc: int, v: int) -> int:
    tail = search.distance[into.indices[arc]]
    return judge_arc(tail, into.weights[arc], search.distance[v]) if tail < np.inf else LOOSE


@helper
def hand_back(into: Csr, search: DijkstraSearch, v: int, is_target: bool, dependency: Array, sums: Array) -> bool:
    """Returns False at an arc that is too light."""
    predecessors = 0
    for arc in range(into.indptr[v], into.indptr[v + 1]):
        if verdict(into, search, arc, v) == TOO_LIGHT:
            return False
        predecessors += verdict(into, search, arc, v) == TIGHT
    for arc in range(into.indptr[v], into.indptr[v + 1]):
        if verdict(into, search, arc, v) == TIGHT:
            u = into.indices[arc]
            share = np.exp(search.log_paths[u] - search.log_paths[v]) if is_target else 1 / predecessors
            sums[arc] += share * (dependency[v] + is_target)
            dependency[u] += share * (dependency[v] + is_target)
    return True


@kernel
def accumulate(
    out: Csr, into: Csr, sources: Array, is_target: Array, search: DijkstraSearch, dependency: Array, sums: Array
) -> bool:
    """Add to the `sums` of the arcs of `into`. Returns False, and stops, at an arc that is too light."""
    for source in sources:
        settled = search.settled[: settle_all(out, source, np.inf, search.distance, search.settled, search.heap)]
        search.log_paths[source] = search.mean_hops[source] = 0.0
        for v in settled[1:]:
            average_over_predecessors(into, search, v)
        for v in settled[:0:-1]:
            if not hand_back(into, search, v, is_target[v], dependency, sums):
                return False
        for v in settled:
            search.distance[v], dependency[v] = np.inf, 0.0
    return True
