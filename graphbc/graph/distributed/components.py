"""Connected components of an undirected graph in slabs, by hooking and pointer jumping (Shiloach and Vishkin, 1982)."""

import numpy as np

from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.hops import by_components
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.runtime.job import Job


def component_totals(job: Job, graph: Slabs, values: Array) -> Array:
    """Return, for each vertex of this slab, the sum of the rows of `values` over its component. Collective."""
    if graph.team.is_single:
        return _totals_by_search(job, graph.csr, values)
    labels = _component_labels(graph)
    roots, inverse = np.unique(labels, return_inverse=True)
    totals = [
        graph.scatter_add(roots, np.bincount(inverse, column, len(roots)).astype(values.dtype)) for column in values.T
    ]
    return graph.fetch(np.column_stack(totals), roots)[inverse]


def _totals_by_search(job: Job, rows: Csr, values: Array) -> Array:
    """With all rows at hand, searches list component after component. The largest hub's comes first."""
    degrees, totals = rows.degrees(), values.copy()
    connected = np.roll(np.flatnonzero(degrees).astype(np.uint32), -np.count_nonzero(degrees[: degrees.argmax()]))
    order, depth = by_components(job, rows, rows, connected)
    starts = np.flatnonzero(depth == 0)
    for column, total in zip(values.T, totals.T, strict=True) if len(order) else ():
        total[order] = np.repeat(np.add.reduceat(column[order], starts), np.diff(starts, append=len(order)))
    return totals


def _component_labels(graph: Slabs) -> Array:
    """Label each vertex with the least vertex of its component, in O(log n) passes whatever the diameter."""
    labels = np.arange(graph.first, graph.first + len(graph.vertex), dtype=np.uint32)
    while True:
        least = labels.copy()
        for first, rows in graph.row_chunks():
            neighbour_labels = graph.fetch_repeated(labels, rows.indices)
            nonempty = np.flatnonzero(rows.degrees())
            row_starts = rows.indptr.view(np.int64)[nonempty]
            least[nonempty + (first - graph.first)] = np.minimum.reduceat(neighbour_labels, row_starts)
        hooking = least < labels
        if not graph.team.allreduce_sum(hooking.any())[0]:
            return labels
        roots, lower = _minimum_per_root(labels[hooking], least[hooking])
        roots, lower = graph.team.alltoallv_by_rank(graph.owners(roots), roots, lower)
        np.minimum.at(labels, roots - graph.first, lower)
        labels = _jump_to_roots(graph, labels)


def _jump_to_roots(graph: Slabs, parents: Array) -> Array:
    """Replace each vertex's parent by its grandparent, until all point to a root."""
    while True:
        grandparents = graph.fetch_repeated(parents, parents)
        if not graph.team.allreduce_sum((grandparents != parents).any())[0]:
            return parents
        parents = grandparents


def _minimum_per_root(roots: Array, candidates: Array) -> tuple[Array, Array]:
    """Keep each root's least candidate, so that the owner of a giant component does not get one from every vertex."""
    pairs = np.sort(roots.astype(np.uint64) << 32 | candidates)
    firsts = pairs[np.diff(pairs >> 32, prepend=np.uint64(1 << 32)) != 0]
    return (firsts >> 32).astype(np.uint32), firsts.astype(np.uint32)
