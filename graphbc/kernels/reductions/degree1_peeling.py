"""Peeling the leaves off one slab of a graph, again and again.

A vertex keeps the XOR of its remaining neighbours, which in a leaf is its parent, so no row is scanned twice.
A leaf whose parent is in another slab becomes a message: the leaf, its parent, and its subtree's weights.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.compile.jit import helper, kernel

PEELED = -1


class Forest(NamedTuple):
    first: int  # the position of the slab's first vertex
    degree: Array  # the number of neighbours that remain, or `PEELED`
    neighbours: Array  # their XOR
    weights: Array  # per vertex, the digits of the source and target weights of its subtree, itself included


@kernel
def combine_neighbours(graph: Csr, low: int, high: int, forest: Forest) -> None:
    for v in range(low, high):
        combined = 0
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            combined ^= graph.indices[arc]
        forest.neighbours[v] = combined


@helper
def merge_leaf(forest: Forest, leaf: int, parent: int, weights: Array) -> None:
    v = parent - forest.first
    if forest.degree[v] == PEELED:  # a tree's last two vertices have each peeled into the other: keep the greater
        if parent < leaf:
            return
        forest.degree[v] = 1
    forest.degree[v] -= 1
    forest.neighbours[v] ^= leaf
    for digit in range(len(weights)):
        forest.weights[v, digit] += weights[digit]


@helper
def climb(forest: Forest, v: int, messages: Array, count: int) -> int:
    """Peel v, and the leaves that this creates, until a parent lies in another slab."""
    while forest.degree[v] == 1:
        parent, forest.degree[v] = signed(forest.neighbours[v]), PEELED
        leaf, weights = v + forest.first, forest.weights[v]
        if not 0 <= parent - forest.first < len(forest.degree):
            messages[count, 0], messages[count, 1] = leaf, parent
            for digit in range(len(weights)):
                messages[count, 2 + digit] = weights[digit]
            return count + 1
        merge_leaf(forest, leaf, parent, weights)
        v = parent - forest.first
    return count


@kernel
def peel(forest: Forest, leaves: Array, arrived: Array, messages: Array) -> int:
    """Peel `leaves`, and take in the messages that `arrived`. Returns the number of `messages` for other slabs."""
    count = signed(0)
    for v in leaves:
        count = climb(forest, v, messages, count)
    for index in range(len(arrived)):
        merge_leaf(forest, arrived[index, 0], arrived[index, 1], arrived[index, 2:])
    for index in range(len(arrived)):
        count = climb(forest, arrived[index, 1] - forest.first, messages, count)
    return count
