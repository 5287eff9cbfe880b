"""Twins: vertices that can trade places, lengths included, whether they are adjacent or not."""

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import length
from graphbc.kernels.common.hashing import ONE, draw
from graphbc.kernels.common.ties import ties
from graphbc.kernels.compile.jit import helper, kernel


@kernel
def hash_neighbourhoods(graph: Csr, weight_bits: Array, low: int, high: int, keys: Array) -> None:
    """Hash each vertex's arcs. Twins agree in row 0 of `keys` if they are not adjacent, and else in row 1."""
    for v in range(low, high):
        key = unsigned(0)
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            key += draw(ONE, graph.indices[arc])
            if len(weight_bits):
                key += draw(weight_bits[arc], ONE)
        keys[0, v], keys[1, v] = key, key + draw(ONE, v)


@helper
def are_twins(graph: Csr, u: int, v: int) -> bool:
    """Whether the sorted rows agree, but for the edge between the two."""
    a, a_end = signed(graph.indptr[u]), signed(graph.indptr[u + 1])
    b, b_end = signed(graph.indptr[v]), signed(graph.indptr[v + 1])
    while a < a_end or b < b_end:
        if a < a_end and graph.indices[a] == v:
            a += 1
        elif b < b_end and graph.indices[b] == u:
            b += 1
        elif a < a_end and b < b_end and graph.indices[a] == graph.indices[b] and length(graph, a) == length(graph, b):
            a, b = a + 1, b + 1
        else:
            return False
    return True


@kernel
def join_twins(graph: Csr, keys: Array, by_key: Array, representative: Array) -> None:
    """Point each vertex at the first one with the same hash, if that really is its twin."""
    first = by_key[0]
    for v in by_key:
        if keys[v] != keys[first]:
            first = v
        elif v != first and are_twins(graph, first, v):
            representative[v] = first


@helper
def length_to_twin(graph: Csr, representative: Array, v: int, arc: int) -> float:
    """The length of the way from v to a twin that starts along `arc`."""
    return length(graph, arc) * (1.0 if representative[graph.indices[arc]] == v else 2.0)


@kernel
def score_between_twins(graph: Csr, representative: Array, pairs: Array, scores: Array) -> None:
    """Score the `pairs` within each class. Twins are joined by an edge, or through their common neighbours."""
    for v in range(len(pairs)):
        if not pairs[v]:
            continue
        arcs, shortest, through, direct = range(graph.indptr[v], graph.indptr[v + 1]), np.inf, 0, 0
        for arc in arcs:
            shortest = min(shortest, length_to_twin(graph, representative, v, arc))
        for arc in arcs:
            if ties(length_to_twin(graph, representative, v, arc), shortest):
                through += representative[graph.indices[arc]] != v
                direct |= representative[graph.indices[arc]] == v
        for arc in arcs:
            if representative[graph.indices[arc]] != v and ties(
                length_to_twin(graph, representative, v, arc), shortest
            ):
                scores[graph.indices[arc]] += pairs[v] / (through + direct)
