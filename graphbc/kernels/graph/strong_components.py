"""The strongly connected components, by one depth-first search.

R. Tarjan, "Depth-First Search and Linear Graph Algorithms", SIAM Journal on Computing 1 (2), 1972.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.compile.jit import helper, kernel


class Search(NamedTuple):
    """All start as -1."""

    component: Array  # per vertex. An arc never leads to a higher one
    finished: Array  # per vertex, its place in postorder, in which few arcs lead to a higher one
    height: Array  # per component, the most others that a path out of it passes
    found: Array  # per vertex, its place in preorder
    low: Array  # the least such place of an open vertex that it reaches
    arc: Array  # its next one
    path: Array  # from the root
    open: Array  # the vertices that have no component yet


def allocate(vertices: int) -> Search:
    return Search(*np.full((len(Search._fields), vertices), -1))


@helper
def close(graph: Csr, search: Search, root: int, opened: int, component: int) -> int:
    """Make a `component` of the open vertices from `root` on. Returns how many stay open."""
    height = 0
    while search.component[root] < 0:
        opened -= 1
        v = search.open[opened]
        search.component[v] = component
        for w in graph.indices[graph.indptr[v] : graph.indptr[v + 1]]:
            if 0 <= search.component[w] < component:
                height = max(height, search.height[search.component[w]] + 1)
    search.height[component] = height
    return opened


@kernel
def find(graph: Csr, roots: Array, search: Search) -> None:
    """Of all that the `roots` reach."""
    found = finished = opened = components = signed(0)
    for root in roots:
        search.path[0], depth = root, signed(search.found[root] < 0)
        while depth:
            u = search.path[depth - 1]
            if search.found[u] < 0:
                search.found[u], search.low[u], search.arc[u], search.open[opened] = found, found, graph.indptr[u], u
                found, opened = found + 1, opened + 1
            if search.arc[u] == signed(graph.indptr[u + 1]):
                search.finished[u], finished, depth = finished, finished + 1, depth - 1
                if search.low[u] == search.found[u]:
                    opened, components = close(graph, search, u, opened, components), components + 1
                continue
            v = graph.indices[search.arc[u]]
            if search.found[v] < 0:
                search.path[depth], depth = v, depth + 1
            else:
                search.arc[u] += 1
                if search.component[v] < 0:
                    search.low[u] = min(search.low[u], search.low[v])
