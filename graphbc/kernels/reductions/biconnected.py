"""Biconnected blocks by depth-first search (Hopcroft and Tarjan, 1973), without recursion."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.compile.jit import helper, kernel


class DfsTree(NamedTuple):
    """The depth-first forest. All arrays start as -1, and all but `order` are indexed by vertex."""

    order: Array  # the vertices as they were found
    discovery: Array  # the vertex's place in that order
    parent: Array
    root: Array
    low: Array  # the earliest place that its subtree has an arc to
    block: Array  # of the edge to its parent. A block is named by its first vertex below its head
    cursor: Array  # the next arc to follow


@helper
def search_from(graph: Csr, tree: DfsTree, weights: Array, root: int, count: int) -> int:
    """Visit the component of `root`. Takes and returns the number of vertices found so far."""
    v = root
    while v >= 0:
        if tree.discovery[v] < 0:
            tree.order[count], tree.discovery[v], tree.low[v], tree.root[v] = v, count, count, root
            tree.cursor[v], count = graph.indptr[v], count + 1
        arc, end, low = tree.cursor[v], signed(graph.indptr[v + 1]), tree.low[v]
        while arc < end and tree.discovery[graph.indices[arc]] >= 0:
            low, arc = min(low, tree.discovery[graph.indices[arc]]), arc + 1
        tree.cursor[v], tree.low[v] = arc + 1, low
        if arc < end:
            tree.parent[graph.indices[arc]], v = v, signed(graph.indices[arc])
            continue
        child, v = v, tree.parent[v]
        if v >= 0:
            tree.low[v] = min(tree.low[v], low)
            for digit in range(weights.shape[1]):
                weights[v, digit] += weights[child, digit]
    return count


@kernel
def find_blocks(graph: Csr, tree: DfsTree, weights: Array) -> None:
    """Fill `tree`, and turn each vertex's row of `weights` into that of its subtree."""
    count = signed(0)
    for root in range(len(tree.discovery)):
        if tree.discovery[root] < 0:
            count = search_from(graph, tree, weights, root, count)
    for v in tree.order:
        parent = tree.parent[v]
        if parent >= 0:
            tree.block[v] = v if tree.low[v] >= tree.discovery[parent] else tree.block[parent]
