"""Biconnected blocks by depth-first search (Hopcroft and Tarjan, 1973), without recursion."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.compile.jit import helper, kernel


class Tree(NamedTuple):
    """Per vertex, but for `order`. All come in as -1."""

    order: Array  # the vertices as they were found
    found: Array  # its place in that order
    parent: Array
    root: Array
    low: Array  # the earliest place that its subtree has an arc to
    top: Array  # names the block of the edge to its parent, by that block's first vertex below its head
    cursor: Array


@helper
def explore(graph: Csr, tree: Tree, weights: Array, root: int, count: int) -> int:
    v = root
    while v >= 0:
        if tree.found[v] < 0:
            tree.order[count], tree.found[v], tree.low[v], tree.root[v] = v, count, count, root
            tree.cursor[v], count = graph.indptr[v], count + 1
        arc, end, low = tree.cursor[v], signed(graph.indptr[v + 1]), tree.low[v]
        while arc < end and tree.found[graph.indices[arc]] >= 0:
            low, arc = min(low, tree.found[graph.indices[arc]]), arc + 1
        tree.cursor[v], tree.low[v] = arc + 1, low
        if arc < end:
            tree.parent[graph.indices[arc]], v = v, signed(graph.indices[arc])
            continue
        child, v = v, tree.parent[v]
        if v >= 0:
            tree.low[v] = min(tree.low[v], low)
            weights[v, 0] += weights[child, 0]
            weights[v, 1] += weights[child, 1]
    return count


@kernel
def find_blocks(graph: Csr, tree: Tree, weights: Array) -> None:
    """Fill `tree`, and turn each vertex's two `weights` into those of its subtree."""
    count = 0
    for root in range(len(tree.found)):
        if tree.found[root] < 0:
            count = explore(graph, tree, weights, root, count)
    for v in tree.order:
        parent = tree.parent[v]
        if parent >= 0:
            tree.top[v] = v if tree.low[v] >= tree.found[parent] else tree.top[parent]
