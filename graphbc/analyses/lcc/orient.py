"""Orienting a graph by degree, so that each triangle is found only once."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphbc.analyses.lcc.ranking import Ranking, rank_by_degree, sort_keys
from graphbc.graph.distributed.redistribute import reversed_rows
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, offsets
from graphbc.kernels.common.vertex_table import empty_table
from graphbc.kernels.lcc import hub_triangles, orientation
from graphbc.runtime.job import Job

_ARCS_PER_TASK = 1 << 17


class OrientedGraph(NamedTuple):
    """A rank's vertices, with each edge listed at only one of its two ends."""

    own: Csr  # each vertex's list, as ids
    arcs: Array  # in-degree + out-degree, in a directed graph
    degree: Array  # distinct neighbours
    ranking: Ranking
    matrix: Array  # the edges among all hubs, as bits by layer, hub and word


def orient_by_degree(job: Job, graph: Slabs, *, keep_reciprocal: bool, matrix_bytes: float) -> OrientedGraph:
    """Build the lists. With `keep_reciprocal`, a neighbour with arcs in both directions is listed twice. Collective."""
    layers = 2 if keep_reciprocal else 1
    rows, degree = _neighbours(job, graph)
    ranking = rank_by_degree(graph, degree, matrix_bytes / layers)
    keys = sort_keys(graph, degree, ranking)
    drop_repeats = graph.header.directed and not keep_reciprocal
    lengths = np.empty(rows.vertices, np.uint32)

    def orient(task: tuple[int, Csr, Array], into: Array | None = None) -> Array:
        low, chunk, head_keys = task
        into = np.empty(len(chunk.indices) + 1, np.uint32) if into is None else into
        count = orientation.orient(chunk, keys[low:], head_keys, drop_repeats, into, lengths[low:][: chunk.vertices])
        return into[:count]

    lists, filled = np.empty(len(rows.indices) + 1, np.uint32), 0  # the pages that stay unused cost nothing
    tasks = _with_keys(graph, rows, keys, ranking)
    if job.threads == 1:
        for task in tasks:
            filled += len(orient(task, lists[filled:]))
    else:
        for part in job.stream(orient, tasks):
            lists[filled : filled + len(part)] = part
            filled += len(part)
    own = Csr(offsets(lengths).view(np.uint64), lists[:filled], NO_WEIGHTS)
    matrix = np.zeros((layers, ranking.hubs, -(-ranking.hubs // 64)), np.uint64)
    is_hub = ranking.ids < ranking.hubs
    hub_triangles.fill_matrix(own, ranking.rows[is_hub], ranking.ids[is_hub], matrix)
    arcs = rows.degrees() if graph.header.directed else degree
    return OrientedGraph(own, arcs, degree, ranking, graph.team.allreduce(matrix, "BOR"))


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


def _neighbours(job: Job, graph: Slabs) -> tuple[Csr, Array]:
    """Each own vertex's neighbours along arcs of either direction, and how many of them are distinct."""
    out = graph.csr._replace(weights=NO_WEIGHTS)
    if not graph.header.directed:
        return out, out.degrees()
    into = reversed_rows(job, graph)
    merged = np.empty(len(out.indices) + len(into.indices), np.uint32)
    degrees = np.zeros(out.vertices, np.int64)
    orientation.merge_rows(out, into, merged, degrees)
    return Csr(out.indptr + into.indptr, merged, NO_WEIGHTS), degrees
