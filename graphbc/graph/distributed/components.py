"""The components of an undirected graph in slabs, by hooking and pointer jumping (Shiloach and Vishkin, 1982)."""

import numpy as np

from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array


def component_totals(graph: Slabs, values: Array) -> Array:
    """For each vertex of the slab, the sum of the rows of `values` over its component. Collective."""
    labels = _least_vertices(graph)
    roots, places = np.unique(labels, return_inverse=True)
    totals = [
        graph.scatter_add(roots, np.bincount(places, column, len(roots)).astype(values.dtype)) for column in values.T
    ]
    return graph.fetch(np.column_stack(totals), roots)[places]


def _least_vertices(graph: Slabs) -> Array:
    """It takes O(log n) passes over the arcs, whatever the diameter."""
    labels = np.arange(graph.first, graph.first + len(graph.vertex), dtype=np.uint32)
    while True:
        least = labels.copy()
        for first, rows in graph.row_chunks():
            seen, filled = graph.fetch_repeated(labels, rows.indices), np.flatnonzero(rows.degrees())
            least[filled + (first - graph.first)] = np.minimum.reduceat(seen, rows.indptr.view(np.int64)[filled])
        hooking = least < labels
        if not graph.team.allreduce_sum(hooking.any())[0]:
            return labels
        roots, lower = _least_for_each(labels[hooking], least[hooking])
        roots, lower = graph.team.alltoallv_by_rank(graph.owners(roots), roots, lower)
        np.minimum.at(labels, roots - graph.first, lower)
        while graph.team.allreduce_sum(((above := graph.fetch_repeated(labels, labels)) != labels).any())[0]:
            labels = above


def _least_for_each(roots: Array, offers: Array) -> tuple[Array, Array]:
    """Else the owner of a giant component's root would hear from every vertex."""
    pairs = np.sort(roots.astype(np.uint64) << 32 | offers)
    firsts = pairs[np.diff(pairs >> 32, prepend=np.uint64(1 << 32)) != 0]
    return (firsts >> 32).astype(np.uint32), firsts.astype(np.uint32)
