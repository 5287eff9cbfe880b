"""`lcc`, the public function for local clustering: it counts triangles, and turns the counts into coefficients."""

from typing import Any, NamedTuple, Unpack

import numpy as np

from graphbc.analyses.common.result import Clustering
from graphbc.analyses.common.verification import matched, mismatch
from graphbc.analyses.lcc import rma, rma_fetch, weighted
from graphbc.analyses.lcc.orient import OrientedGraph, orient_by_degree
from graphbc.analyses.lcc.rma_cache import ListCache
from graphbc.analyses.lcc.triangles import (
    ARCS_PER_SCAN,
    MOST_ARCS_PER_TASK,
    THREAD_BYTES_PER_VERTEX,
    Counter,
    by_row,
    count_whole,
)
from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.api import Graph, GraphSource
from graphbc.graph.distributed.redistribute import for_each_copy
from graphbc.graph.distributed.slabs import NO_ROWS, Slabs, move_slabs
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.lcc.orientation import FAGIOLO, LDBC, UNDIRECTED
from graphbc.runs.grid_choice import MemoryEstimate, share_bytes
from graphbc.runs.run import Run, RunOptions
from graphbc.runs.vertex_selection import sample
from graphbc.runtime.mpi.grid import WHOLE, Shape
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.units import format_size, parse_size

_DEFINITIONS = {"undirected": UNDIRECTED, "ldbc": LDBC, "fagiolo": FAGIOLO, "onnela": FAGIOLO, "barrat": UNDIRECTED}
_WEIGHTED = ("onnela", "barrat")
_VERIFIED_VERTICES = 5000
_BYTES_PER_VERTEX = 56  # of a rank's own: degrees, keys, offsets and results
_BYTES_PER_SCAN = 80
_WEIGHTED_BYTES_PER_EDGE = 40  # its weight, its packed copy and its sums
_MATRIX_SHARE = 4  # the matrix of the hubs or the core takes at most one part in so many of the memory that is to spare
# Every rank of a grid has the matrix, so unless it is small, it must also be small beside the rank's share of the arcs.
_GRID_MATRIX_SHARE, _SMALL_MATRIX_BYTES = 8, 1 << 21


class _Definition(NamedTuple):
    kind: int  # which triangles count, and how many are possible
    weighted: bool
    multiplies: bool  # whether a triangle counts by the product of its weights, or by the sum of two


class _VertexCounts(NamedTuple):
    """What the coefficients are computed from, for the vertices that this rank owns."""

    totals: Array  # a row of triangles and, for a directed or weighted definition, a row of weighted triangles
    degree: Array  # distinct neighbours
    arcs: Array  # in-degree + out-degree, in a directed graph
    strength: Array  # the sum of the weights, for a weighted definition


def lcc(
    graph: GraphSource, *, definition: str = "undirected", cache: int | str = "auto", **options: Unpack[RunOptions]
) -> Clustering:
    """Each vertex's triangles and clustering coefficient, in O(m^1.5) time.

    The definitions "ldbc" and "fagiolo" heed direction. "onnela" and "barrat" read the weights as strengths, and the
    others ignore them. On a grid, `cache` is "auto", "off", or the bytes that a rank may keep of other ranks' lists.
    Only with "auto" do ranks on one node read them in place.
    """
    if definition not in _DEFINITIONS:
        raise UsageError(f"{option('definition')} takes {', '.join(_DEFINITIONS)}, not {quote(definition)}")
    if cache not in ("auto", "off"):
        cache = parse_size(cache, f"{option('cache')}, if not auto or off,")
    with Run("lcc", graph, options) as run:
        weighs = definition in _WEIGHTED
        run.load(run.smallest_grid(lambda degrees, shape: _memory_required(run, degrees.header, shape, weighs)))
        with_weights = option("definition", definition if weighs else "onnela")
        run.note_unused_options("counts triangles", with_weights, wants_weights=weighs)
        # Direction is all that sets the kinds apart.
        kind = _DEFINITIONS[definition] if run.graph.header.directed else UNDIRECTED
        meaning = _Definition(kind, weighs, multiplies=definition == "onnela")
        counts = _count_on_grid(run, meaning, cache) if run.on_grid else _count_whole(run, meaning, cache)
        with run.profile.phase("combine"):
            pairs = counts.degree - 1.0
            pairs *= counts.degree
            clustering = _coefficients(counts, pairs, meaning)
            triangles = counts.totals[0].astype(np.int64, copy=False)
            figures = _figures(run, triangles, counts.degree, pairs, clustering)
            datasets = run.per_vertex(clustering=clustering, triangles=triangles, degree=counts.degree)
        if run.verify:
            figures["verified"] = _verify(run, definition, triangles, clustering)
        return run.result(
            Clustering,
            datasets,
            {"definition": definition, "cache": cache},
            figures,
            {"edges_per_second": run.graph.header.edges},
        )


def _memory_required(run: Run, header: GraphHeader, shape: Shape, weighs: bool) -> MemoryEstimate:
    vertices, edges = header.vertices / shape.ranks, header.edges / shape.ranks
    task = _BYTES_PER_SCAN * min(ARCS_PER_SCAN, edges) + 4 * min(MOST_ARCS_PER_TASK, edges)
    by_vertex, work = _BYTES_PER_VERTEX * vertices, THREAD_BYTES_PER_VERTEX * vertices + task
    for_weights = weighs * (_WEIGHTED_BYTES_PER_EDGE * edges + _BYTES_PER_VERTEX * vertices)
    if shape == WHOLE:
        lists, neighbours = 4.0 * header.edges + for_weights, 3 * header.nbytes * header.directed
        preparing = header.nbytes + neighbours + lists + by_vertex
        return MemoryEstimate(header.nbytes * run.must_keep_graph + lists + by_vertex, work, preparing=preparing)
    lists, buffers = (
        (9 if header.directed else 3) * share_bytes(header, shape),
        8 * min(rma_fetch.BUFFER_ITEMS, header.edges),
    )
    return MemoryEstimate(lists + for_weights + by_vertex + buffers, work)


def _spare_memory(run: Run, definition: _Definition) -> int:
    """Fit the threads to the budget, and return the bytes that every rank then has left. Collective."""
    estimate = _memory_required(run, run.graph.header, run.layout.shape, definition.weighted)
    run.fit_threads(estimate)
    used = estimate._replace(work=run.threads * estimate.work).on_rank(run.layout.shape, run.ranks_per_node)
    return int(run.team.allreduce_min(max(int(run.memory - used), 0)))


def _orient(run: Run, graph: Slabs, definition: _Definition, matrix_bytes: float) -> OrientedGraph:
    if not definition.weighted:
        return orient_by_degree(run, graph, keep_reciprocal=definition.kind != UNDIRECTED, matrix_bytes=matrix_bytes)
    graph = weighted.with_strengths(run, graph, multiplies=definition.multiplies)
    oriented = orient_by_degree(run, graph, weighted=True)
    return oriented if run.on_grid else weighted.split_off_core(oriented, matrix_bytes)


def _count_whole(run: Run, definition: _Definition, cache: int | str) -> _VertexCounts:
    if cache != "auto":
        run.note(f"{option('cache')} was not used: every rank holds the whole graph, so nothing is fetched")
    matrix_bytes = _spare_memory(run, definition) / _MATRIX_SHARE
    with run.profile.phase("prepare"):
        oriented = run.share_arrays(lambda: _orient(run, run.graph.on_root_alone(), definition, matrix_bytes))
    if not run.must_keep_graph:
        run.forget_arcs()
    with run.profile.phase("count"):
        if definition.weighted:
            totals = weighted.totals_of_whole(run, oriented, multiplies=definition.multiplies)
        else:
            count_whole(run, oriented, counter := Counter(oriented, definition.kind))
            totals = by_row(oriented, run.team.allreduce(counter.totals()))
        own = slice(len(run.graph.vertex))
        return _VertexCounts(totals[:, own], oriented.degree[own].copy(), oriented.arcs[own], oriented.strength[own])


def _count_on_grid(run: Run, definition: _Definition, cache: int | str) -> _VertexCounts:
    spare = _spare_memory(run, definition)
    if not isinstance(cache, str) and cache > spare:
        raise on_all_ranks(
            GraphbcError(
                f"{option('cache', format_size(cache))} does not fit: the budget leaves {format_size(spare)}. Lower "
                f"it, or raise {option('memory')}"
            )
        )
    size = min(spare // 2, run.graph.header.nbytes) if isinstance(cache, str) else cache
    list_cache = None if cache == "off" else ListCache(size, adaptive=cache == "auto")
    with run.profile.phase("prepare"):
        graph = for_each_copy(run.graph, run.grid, weighted=definition.weighted and run.graph.header.weighted)
        share = run.graph.header.nbytes / graph.team.size
        matrix_bytes = min((spare - size) / _MATRIX_SHARE, max(share / _GRID_MATRIX_SHARE, _SMALL_MATRIX_BYTES))
        oriented = _orient(run, graph, definition, matrix_bytes)
        run.graph.csr = graph.csr = NO_ROWS  # the lists take their place
        fetcher = rma_fetch.ListFetcher(run, graph, oriented, list_cache, in_place=cache == "auto")
        oriented = fetcher.oriented
    counter = (
        weighted.WeightedCounter(oriented, graph.first, multiplies=definition.multiplies)
        if definition.weighted
        else Counter(oriented, definition.kind, graph.first)
    )
    with run.profile.phase("count"):
        rma.count_partitioned(run, fetcher, counter)
    with run.profile.phase("combine"):
        totals = (
            counter.by_vertex(run.graph)
            if isinstance(counter, weighted.WeightedCounter)
            else rma.sum_on_owners(run, graph, oriented, counter)
        )
        # The ranks of the first copy send each vertex's degrees to its rank in the whole job.
        first_copy = np.pad(graph.bounds, (0, run.team.size - graph.team.size), "edge")
        rows = oriented.degree, oriented.arcs, oriented.strength if definition.weighted else oriented.degree
        return _VertexCounts(totals, *(move_slabs(run.team, row, first_copy, run.graph.bounds) for row in rows))


def _coefficients(counts: _VertexCounts, pairs: Array, definition: _Definition) -> Array:
    """Each vertex's triangles, as a share of those that its ordered `pairs` of neighbours make possible."""
    if definition.weighted and not definition.multiplies:
        possible = counts.strength * (counts.degree - 1)
    elif definition.kind == FAGIOLO:
        possible = counts.arcs * (counts.arcs - 1.0) - 2 * (counts.arcs - counts.degree)
    else:
        possible = pairs / 2 if definition.kind == UNDIRECTED else pairs.copy()
    possible[possible <= 0] = 1
    coefficients: Array = np.divide(counts.totals[-1], possible, out=possible)
    return coefficients


def _figures(run: Run, triangles: Array, degree: Array, pairs: Array, clustering: Array) -> dict[str, Any]:
    """The summary figures of the whole graph. Collective."""
    corners, with_wedges = run.team.allreduce_sum(triangles.sum(), np.count_nonzero(degree >= 2))
    summed, wedges = run.team.allreduce(np.array([clustering.sum(), pairs.sum() / 2])).tolist()
    return {
        "triangles": corners // 3,
        "mean_clustering": summed / run.graph.header.vertices,
        "mean_clustering_degree_2": summed / max(with_wedges, 1),
        "transitivity": corners / max(wedges, 1),
    }


def _verify(run: Run, definition: str, triangles: Array, clustering: Array) -> str:
    """Compare all vertices, or a sample in a large graph, with the reference. Returns what was checked. Collective."""
    graph, vertices = run.graph, run.graph.header.vertices
    with run.profile.phase("verify", sealed=True):
        count = vertices if vertices <= _VERIFIED_VERTICES else _VERIFIED_VERTICES // 10
        everyone = np.ones(len(graph.vertex), np.bool_)
        is_chosen = everyone if count == vertices else sample(run, everyone, count, "verify")
        chosen = np.flatnonzero(graph.gather_to_root(is_chosen))
        triangles, clustering = graph.gather_to_root(triangles), graph.gather_to_root(clustering)
        run.team.on_root(lambda: _compare(run, definition, triangles, clustering, chosen))
    return matched(count, vertices, "vertices")


def _compare(run: Run, definition: str, triangles: Array, clustering: Array, chosen: Array) -> None:
    from graphbc.reference.clustering import triangles_and_clustering

    describe = "{} triangles and {:.17g}".format
    weights = Graph(run.whole).to_scipy()
    reference = triangles_and_clustering(weights.power(-1) if run.input.invert_weights else weights, chosen, definition)
    for v, expected in zip(chosen, reference, strict=True):
        if triangles[v] != expected[0] or not abs(clustering[v] - expected[1]) <= 1e-10 * expected[1]:
            found = describe(triangles[v], clustering[v])
            raise mismatch(f"vertex {quote(run.whole.vertex[v])}", found, describe(*expected))
