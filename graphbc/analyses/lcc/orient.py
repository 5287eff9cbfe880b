"""Orienting a graph by degree, so that each triangle is found only once."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphbc.analyses.lcc.ranking import Ranking, rank_by_degree, sort_keys
from graphbc.graph.distributed.redistribute import reversed_rows, unweighted
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, offsets
from graphbc.kernels.common.vertex_table import empty_table
from graphbc.kernels.lcc import hub_triangles, orientation, weighted_scan
from graphbc.runtime.job import Job

_ARCS_PER_TASK = 1 << 17


class OrientedGraph(NamedTuple):
    """A rank's vertices, with each edge listed at only one of its two ends."""

    own: Csr  # each vertex's list, as ids
    arcs: Array  # in-degree + out-degree, in a directed graph
    degree: Array  # distinct neighbours
    ranking: Ranking
    matrix: Array  # the edges among all hubs, as bits by layer, hub and word. With weights, among the core
    strength: Array = NO_WEIGHTS  # the sum of the weights at each vertex
    packed: Csr | None = None  # with weights, the lists as they are scanned
    core: Array = NO_WEIGHTS  # the weights among the first ids, if `own` has left their lists to this matrix

    @property
    def scanned(self) -> Csr:
        return self.packed or self.own


def orient_by_degree(
    job: Job, graph: Slabs, *, keep_reciprocal: bool = False, matrix_bytes: float = 0, weighted: bool = False
) -> OrientedGraph:
    """Build the lists. With `keep_reciprocal`, a neighbour with arcs in both directions is listed twice. Collective."""
    layers = 2 if keep_reciprocal else 1
    rows, degree = _neighbours(job, graph, weighted)
    ranking = rank_by_degree(graph, degree, matrix_bytes / layers)
    keys = sort_keys(graph, degree, ranking)
    drop_repeats = graph.header.directed and not keep_reciprocal
    lengths = np.empty(rows.vertices, np.uint32)

    def allocate(arcs: int) -> tuple[Array, Array]:
        return np.empty(arcs + 1, np.uint32), np.empty((arcs + 1) * weighted)

    def orient(task: tuple[int, Csr, Array], into: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        low, chunk, head_keys = task
        ids, weights = into or allocate(len(chunk.indices))
        count = orientation.orient(
            chunk,
            keys[low:],
            head_keys,
            drop_repeats,
            ids,
            weights if weighted else None,
            lengths[low:][: chunk.vertices],
        )
        return ids[:count], weights[:count]

    (lists, weights), filled = allocate(len(rows.indices)), 0  # the pages that stay unused cost nothing
    tasks = _with_keys(graph, rows, keys, ranking)
    if job.threads == 1:
        for task in tasks:
            filled += len(orient(task, (lists[filled:], weights[filled:]))[0])
    else:
        for part, its_weights in job.stream(orient, tasks):
            lists[filled:][: len(part)], weights[filled:][: len(part)] = part, its_weights
            filled += len(part)
    own = Csr(offsets(lengths).view(np.uint64), lists[:filled], weights[:filled])
    matrix = hub_triangles.empty_matrix(layers, ranking.hubs, ranking.hubs)
    is_hub = ranking.ids < ranking.hubs
    hub_triangles.fill_matrix(own, ranking.rows[is_hub], ranking.ids[is_hub], matrix)
    arcs = rows.degrees() if graph.header.directed else degree
    oriented = OrientedGraph(own, arcs, degree, ranking, graph.team.allreduce(matrix, "BOR"))
    return oriented._replace(strength=_row_sums(rows), packed=_packed(own)) if weighted else oriented


def _row_sums(rows: Csr) -> Array:
    sums, has_arcs = np.zeros(rows.vertices), rows.degrees() > 0
    sums[has_arcs] = np.add.reduceat(rows.weights, rows.indptr[:-1][has_arcs].view(np.int64))
    return sums


def _packed(own: Csr) -> Csr:
    starts = offsets(weighted_scan.ITEMS_PER_ARC * own.degrees() + own.degrees() % 2).view(np.uint64)
    items = np.zeros(starts[-1], np.uint32)
    weighted_scan.pack(own, starts, items, items.view(np.float64))
    return Csr(starts, items, NO_WEIGHTS)


def _with_keys(graph: Slabs, rows: Csr, keys: Array, ranking: Ranking) -> Iterator[tuple[int, Csr, Array]]:
    """Chunks of `rows`: the first row, the chunk, and the keys that its columns index. Collective."""
    chunks = dataclasses.replace(graph, csr=rows).row_chunks(_ARCS_PER_TASK)
    if graph.team.is_single:
        yield from ((first, chunk, keys) for first, chunk in chunks)
        return
    table = empty_table(6 * ranking.ranked + 2).reshape(-1, 2)
    orientation.enter_ranked(ranking.position, table)
    in_order = np.empty(0, np.uint32)
    for first, chunk in chunks:
        low, arcs = first - graph.first, len(chunk.indices)
        head_keys, unknown = np.empty(arcs, np.uint64), np.empty(arcs + 1, np.uint32)
        unknown = unknown[: orientation.look_up_keys(chunk, keys[low:], table, head_keys, unknown)]
        head_keys[unknown] = graph.fetch_repeated(keys, chunk.indices[unknown])
        in_order = in_order if arcs <= len(in_order) else np.arange(arcs + arcs // 8, dtype=np.uint32)
        yield low, chunk._replace(indices=in_order[:arcs]), head_keys


def _neighbours(job: Job, graph: Slabs, weighted: bool) -> tuple[Csr, Array]:
    """Each own vertex's neighbours along arcs of either direction, and how many of them are distinct."""
    out = graph.csr if weighted else unweighted(graph.csr)
    if not graph.header.directed:
        return out, out.degrees()
    into = reversed_rows(job, graph, weighted=weighted)
    merged = np.empty(len(out.indices) + len(into.indices), np.uint32)
    weights, degrees = np.zeros(len(merged) * weighted), np.zeros(out.vertices, np.int64)
    orientation.merge_rows(out, into, merged, weights, degrees)
    return Csr(out.indptr + into.indptr, merged, weights), degrees
