"""What all betweenness scores must add up to, found without any of the searches that compute them.

A pair's shortest paths add their mean number of hops to the edges' scores, and one less to the vertices'. So each
function returns the weight of the pairs that have a path, and the weighted sum of those means. Its `weights` are
those of the `sources`, and `targets` has one for each vertex.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common import heap
from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.bits import sum_at_bits
from graphbc.kernels.common.heap import Heap
from graphbc.kernels.common.ties import TIGHT, judge_arc
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.dijkstra import settle_all
from graphbc.kernels.simd.lanes import count_bits

SOURCES = 64  # that one search by bits takes
BYTES_PER_VERTEX = 48


class BitSearch(NamedTuple):
    """The state of a breadth-first search from many sources, in words that have one bit for each source."""

    seen: Array
    frontier: Array  # by place in `current`
    arriving: Array  # by vertex, and zero between levels
    current: Array
    following: Array


class DijkstraSearch(NamedTuple):
    distance: Array  # infinite between searches
    log_paths: Array  # the logarithm of the number of shortest paths, which cannot overflow
    mean_hops: Array
    settled: Array
    heap: Heap


def allocate_for_distances(vertices: int) -> DijkstraSearch:
    distance, settled = np.full(vertices, np.inf), np.empty(vertices, np.uint32)
    return DijkstraSearch(distance, np.empty(vertices), np.empty(vertices), settled, heap.allocate(vertices))


def allocate_for_bits(vertices: int) -> BitSearch:
    return BitSearch(*np.zeros((3, vertices), np.int64), *np.empty((2, vertices + 1), np.uint32))


@helper
def spread_bits(out: Csr, search: BitSearch, size: int) -> int:
    """List in `following` the neighbours of the `size` current vertices, with the bits that arrive at them."""
    count = unsigned(0)
    for place in range(size):
        u, bits = search.current[place], search.frontier[place]
        for arc in range(out.indptr[u], out.indptr[u + 1]):
            v = search.following[count] = out.indices[arc]
            count += unsigned(search.arriving[v] == 0)
            search.arriving[v] |= bits
    return signed(count)


@helper
def weight_of(bits: int, weights: Array, are_alike: bool) -> float:
    return float(count_bits(bits) * weights[0]) if are_alike else sum_at_bits(weights, signed(0), bits)


@kernel
def by_bits(
    out: Csr, sources: Array, weights: Array, targets: Array, cutoff: float, search: BitSearch
) -> tuple[float, float]:
    search.seen[:], are_alike = 0, True
    for lane, source in enumerate(sources):
        are_alike &= weights[lane] == weights[0]
        search.current[lane] = source
        search.seen[source] = search.frontier[lane] = 1 << lane
    size, hops, pairs, total_hops = len(sources), 1, 0.0, 0.0
    while size and hops <= cutoff:
        listed, size, reached = spread_bits(out, search, size), 0, 0.0
        for v in search.following[:listed]:
            bits = search.arriving[v] & ~search.seen[v]
            if bits:
                search.current[size], search.frontier[size] = v, bits
                size, reached = size + 1, reached + weight_of(bits, weights, are_alike) * targets[v]
            search.seen[v], search.arriving[v] = search.seen[v] | bits, 0
        pairs, total_hops, hops = pairs + reached, total_hops + reached * hops, hops + 1
    return pairs, total_hops


@helper
def average_over_predecessors(into: Csr, search: DijkstraSearch, v: int) -> None:
    log_paths, mean_hops = -np.inf, 0.0
    for arc in range(into.indptr[v], into.indptr[v + 1]):
        u = into.indices[arc]
        is_nearer = search.distance[u] < search.distance[v]
        if is_nearer and judge_arc(search.distance[u], into.weights[arc], search.distance[v]) == TIGHT:
            log_paths = np.logaddexp(log_paths, search.log_paths[u])
            mean_hops += np.exp(search.log_paths[u] - log_paths) * (search.mean_hops[u] + 1 - mean_hops)
    search.log_paths[v], search.mean_hops[v] = log_paths, mean_hops


@kernel
def by_distances(
    out: Csr, into: Csr, sources: Array, weights: Array, targets: Array, cutoff: float, search: DijkstraSearch
) -> tuple[float, float]:
    pairs = total_hops = 0.0
    for place, source in enumerate(sources):
        settled = search.settled[: settle_all(out, source, cutoff, search.distance, search.settled, search.heap)]
        search.log_paths[source] = search.mean_hops[source] = 0.0
        for v in settled[1:]:
            average_over_predecessors(into, search, v)
            weight = weights[place] * targets[v]
            pairs, total_hops = pairs + weight, total_hops + weight * search.mean_hops[v]
        for v in settled:
            search.distance[v] = np.inf
    return pairs, total_hops
