"""Peeling the leaves off one slab of a graph, again and again.

A vertex keeps the XOR of its remaining neighbours, which in a leaf is its parent, so no row is scanned twice.
A peeled leaf is a parcel: itself, its parent, and the source and target weights of its subtree.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import helper, kernel

PEELED = -1


class Forest(NamedTuple):
    first: int  # vertex of the slab
    degree: Array  # what remains of it, or `PEELED`
    neighbours: Array
    weights: Array  # per vertex, the source and target weights of its subtree, itself included
    within: Array  # the weight of the pairs that lie within one branch of its subtree


@helper
def absorb(forest: Forest, leaf: int, parent: int, sources: int, targets: int) -> None:
    v = parent - forest.first
    if forest.degree[v] == PEELED:  # the last two vertices of a tree were sent to each other
        if parent < leaf:
            return
        forest.degree[v] = 1
    forest.degree[v] -= 1
    forest.neighbours[v] ^= leaf
    forest.weights[v, 0] += sources
    forest.weights[v, 1] += targets
    forest.within[v] += sources * targets


@helper
def climb(forest: Forest, v: int, parcels: Array, count: int) -> int:
    """Peel v, and the leaves that this lays bare, until a parent lies in another slab."""
    while forest.degree[v] == 1:
        parent, forest.degree[v] = forest.neighbours[v], PEELED
        leaf, sources, targets = v + forest.first, forest.weights[v, 0], forest.weights[v, 1]
        if not 0 <= parent - forest.first < len(forest.degree):
            parcels[count, 0], parcels[count, 1], parcels[count, 2], parcels[count, 3] = leaf, parent, sources, targets
            return count + 1
        absorb(forest, leaf, parent, sources, targets)
        v = parent - forest.first
    return count


@kernel
def peel(forest: Forest, leaves: Array, arrived: Array, parcels: Array) -> int:
    """Peel `leaves`, and absorb the parcels that `arrived`. Returns the number of `parcels` for other slabs."""
    count = 0
    for v in leaves:
        count = climb(forest, v, parcels, count)
    for index in range(len(arrived)):
        absorb(forest, arrived[index, 0], arrived[index, 1], arrived[index, 2], arrived[index, 3])
    for index in range(len(arrived)):
        count = climb(forest, arrived[index, 1] - forest.first, parcels, count)
    return count
