"""`lcc`, the public function for local clustering: it counts triangles, and turns the counts into coefficients."""

from typing import Any, NamedTuple, Unpack

import numpy as np

from graphbc.analyses.common.result import Clustering
from graphbc.analyses.common.verification import matched, mismatch
from graphbc.analyses.lcc import rma, rma_fetch
from graphbc.analyses.lcc.orient import OrientedGraph, orient_by_degree
from graphbc.analyses.lcc.rma_cache import ListCache
from graphbc.analyses.lcc.triangles import ARCS_PER_SCAN, MOST_ARCS_PER_TASK, THREAD_BYTES_PER_VERTEX, count_whole
from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.api import Graph, GraphSource
from graphbc.graph.distributed.redistribute import for_each_copy
from graphbc.graph.distributed.slabs import NO_ROWS, move_slabs
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.lcc.orientation import FAGIOLO, LDBC, UNDIRECTED
from graphbc.runs.grid_choice import MemoryEstimate, share_bytes
from graphbc.runs.run import Run, RunOptions
from graphbc.runs.vertex_selection import sample
from graphbc.runtime.mpi.grid import WHOLE, Shape
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.units import format_size, parse_size

_DEFINITIONS = {"undirected": UNDIRECTED, "ldbc": LDBC, "fagiolo": FAGIOLO}
_VERIFIED_VERTICES = 5000
_BYTES_PER_VERTEX = 56  # of a rank's own: degrees, keys, offsets and results
_BYTES_PER_SCAN = 80
_MATRIX_SHARE = 4  # the hubs' bit matrix takes at most one part in so many of the memory that is to spare
# Every rank of a grid has the matrix, so unless it is small, it must also be small beside the rank's share of the arcs.
_GRID_MATRIX_SHARE, _SMALL_MATRIX_BYTES = 8, 1 << 21


class _VertexCounts(NamedTuple):
    """What the coefficients are computed from, for the vertices that this rank owns."""

    totals: Array  # a row of triangles and, for a directed definition, a row of weighted triangles
    degree: Array  # distinct neighbours
    arcs: Array  # in-degree + out-degree, in a directed graph


def lcc(
    graph: GraphSource, *, definition: str = "undirected", cache: int | str = "auto", **options: Unpack[RunOptions]
) -> Clustering:
    """Each vertex's triangles and clustering coefficient, in O(m^1.5) time. Weights are ignored.

    The definitions "ldbc" and "fagiolo" heed direction. On a grid, `cache` is "auto", "off", or the
    bytes that a rank may keep of other ranks' lists. Only with "auto" do ranks on one node read them in place.
    """
    if definition not in _DEFINITIONS:
        raise UsageError(f"{option('definition')} takes {', '.join(_DEFINITIONS)}, not {quote(definition)}")
    if cache not in ("auto", "off"):
        cache = parse_size(cache, f"{option('cache')}, if not auto or off,")
    with Run("lcc", graph, options) as run:
        run.load(run.smallest_grid(lambda degrees, shape: _memory_required(degrees.header, shape, run.must_keep_graph)))
        run.note_unused_options("counts triangles", option("definition", "onnela"), wants_weights=False)
        # All three definitions agree on an undirected graph.
        kind = _DEFINITIONS[definition] if run.graph.header.directed else UNDIRECTED
        counts = _count_on_grid(run, kind, cache) if run.on_grid else _count_whole(run, kind, cache)
        with run.profile.phase("combine"):
            pairs = counts.degree - 1.0
            pairs *= counts.degree
            clustering = _coefficients(counts, pairs, kind)
            figures = _figures(run, counts, pairs, clustering)
            datasets = run.per_vertex(clustering=clustering, triangles=counts.totals[0], degree=counts.degree)
        if run.verify:
            figures["verified"] = _verify(run, definition, counts.totals[0], clustering)
        return run.result(
            Clustering,
            datasets,
            {"definition": definition, "cache": cache},
            figures,
            {"edges_per_second": run.graph.header.edges},
        )


def _memory_required(header: GraphHeader, shape: Shape, keeps_graph: bool) -> MemoryEstimate:
    vertices, edges = header.vertices / shape.ranks, header.edges / shape.ranks
    task = _BYTES_PER_SCAN * min(ARCS_PER_SCAN, edges) + 4 * min(MOST_ARCS_PER_TASK, edges)
    by_vertex, work = _BYTES_PER_VERTEX * vertices, THREAD_BYTES_PER_VERTEX * vertices + task
    if shape == WHOLE:
        lists, neighbours = 4.0 * header.edges, 3 * header.nbytes * header.directed
        preparing = header.nbytes + neighbours + lists + by_vertex
        return MemoryEstimate(header.nbytes * keeps_graph + lists + by_vertex, work, preparing=preparing)
    lists, buffers = (
        (9 if header.directed else 3) * share_bytes(header, shape),
        8 * min(rma_fetch.BUFFER_ITEMS, header.edges),
    )
    return MemoryEstimate(lists + by_vertex + buffers, work)


def _spare_memory(run: Run) -> int:
    """Fit the threads to the budget, and return the bytes that every rank then has left. Collective."""
    estimate = _memory_required(run.graph.header, run.layout.shape, run.must_keep_graph)
    run.fit_threads(estimate)
    used = estimate._replace(work=run.threads * estimate.work).on_rank(run.layout.shape, run.ranks_per_node)
    return int(run.team.allreduce_min(max(int(run.memory - used), 0)))


def _count_whole(run: Run, kind: int, cache: int | str) -> _VertexCounts:
    if cache != "auto":
        run.note(f"{option('cache')} was not used: every rank holds the whole graph, so nothing is fetched")
    matrix_bytes = _spare_memory(run) / _MATRIX_SHARE
    with run.profile.phase("prepare"):
        oriented: OrientedGraph = run.share_arrays(
            lambda: orient_by_degree(
                run, run.graph.on_root_alone(), keep_reciprocal=kind != UNDIRECTED, matrix_bytes=matrix_bytes
            )
        )
    if not run.must_keep_graph:
        run.forget_arcs()
    with run.profile.phase("count"):
        totals = count_whole(run, oriented, kind)
        own = slice(len(run.graph.vertex))
        return _VertexCounts(totals[:, own], oriented.degree[own].copy(), oriented.arcs[own])


def _count_on_grid(run: Run, kind: int, cache: int | str) -> _VertexCounts:
    spare = _spare_memory(run)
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
        graph = for_each_copy(run.graph, run.grid)
        share = run.graph.header.nbytes / graph.team.size
        matrix_bytes = min((spare - size) / _MATRIX_SHARE, max(share / _GRID_MATRIX_SHARE, _SMALL_MATRIX_BYTES))
        oriented = orient_by_degree(run, graph, keep_reciprocal=kind != UNDIRECTED, matrix_bytes=matrix_bytes)
        run.graph.csr = graph.csr = NO_ROWS  # the lists take their place
        fetcher = rma_fetch.ListFetcher(run, graph, oriented, list_cache, in_place=cache == "auto")
        oriented = fetcher.oriented
    with run.profile.phase("count"):
        totals = rma.count_partitioned(run, graph, fetcher, kind)
    with run.profile.phase("combine"):
        # The ranks of the first copy send each vertex's degrees to its rank in the whole job.
        first_copy = np.pad(graph.bounds, (0, run.team.size - graph.team.size), "edge")
        degree, arcs = (
            move_slabs(run.team, row, first_copy, run.graph.bounds) for row in (oriented.degree, oriented.arcs)
        )
    return _VertexCounts(totals, degree, arcs)


def _coefficients(counts: _VertexCounts, pairs: Array, kind: int) -> Array:
    """Each vertex's triangles, as a share of those that its ordered `pairs` of neighbours make possible."""
    if kind == FAGIOLO:
        pairs = counts.arcs * (counts.arcs - 1.0) - 2 * (counts.arcs - counts.degree)
    coefficients: Array = np.maximum(pairs, 1)
    np.divide(counts.totals[-1], coefficients, out=coefficients)
    if kind == UNDIRECTED:
        coefficients *= 2
    return coefficients


def _figures(run: Run, counts: _VertexCounts, pairs: Array, clustering: Array) -> dict[str, Any]:
    """The summary figures of the whole graph. Collective."""
    corners, with_wedges = run.team.allreduce_sum(counts.totals[0].sum(), np.count_nonzero(counts.degree >= 2))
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
    reference = triangles_and_clustering(Graph(run.whole).to_scipy(), chosen, definition)
    for v, expected in zip(chosen, reference, strict=True):
        if triangles[v] != expected[0] or not abs(clustering[v] - expected[1]) <= 1e-12:
            found = describe(triangles[v], clustering[v])
            raise mismatch(f"vertex {quote(run.whole.vertex[v])}", found, describe(*expected))
