"""`lcc`, the public function for local clustering: it counts triangles, and turns the counts into coefficients."""

from typing import Any, NamedTuple, Unpack

import numpy as np

from graphbc.analyses.common.grid_choice import MemoryEstimate, share_bytes
from graphbc.analyses.common.result import Clustering
from graphbc.analyses.common.run import Run, RunOptions
from graphbc.analyses.common.verification import matched, mismatch
from graphbc.analyses.common.vertex_selection import sample
from graphbc.analyses.lcc import rma
from graphbc.analyses.lcc.orient import OrientedGraph, orient_by_degree
from graphbc.analyses.lcc.rma_cache import ListCache
from graphbc.analyses.lcc.triangles import THREAD_BYTES_PER_VERTEX, count_whole
from graphbc.errors import GraphbcError, UsageError, quote
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.output import PathLike
from graphbc.graph.api import Graph
from graphbc.graph.distributed.redistribute import for_each_copy
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.lcc.triangle_count import FAGIOLO, LDBC, UNDIRECTED
from graphbc.runtime.grid import WHOLE, Shape
from graphbc.runtime.team import on_all_ranks
from graphbc.runtime.units import format_size, parse_size

_DEFINITIONS = {"undirected": UNDIRECTED, "ldbc": LDBC, "fagiolo": FAGIOLO}
_VERIFIED_VERTICES = 5000


class _VertexCounts(NamedTuple):
    """What the coefficients are computed from, for the vertices that this rank owns."""

    totals: Array  # a row of triangles and, for a directed definition, a row of weighted triangles
    degree: Array  # distinct neighbours
    arcs: Array  # in-degree + out-degree, in a directed graph


def lcc(
    graph: Graph | PathLike, *, definition: str = "undirected", cache: int | str = "auto", **options: Unpack[RunOptions]
) -> Clustering:
    """Each vertex's triangles and clustering coefficient, in O(m^1.5) time. Weights are ignored.

    The definitions "ldbc" and "fagiolo" heed direction. On a grid, `cache` is "auto", "off", or the
    bytes that a rank may keep of other ranks' lists.
    """
    if definition not in _DEFINITIONS:
        raise UsageError(f"--definition takes {', '.join(_DEFINITIONS)}, not {quote(definition)}")
    if cache not in ("auto", "off"):
        cache = parse_size(cache, "--cache, if not auto or off,")
    with Run("lcc", graph, options) as run:
        run.load(run.smallest_grid(_memory_required))
        # All three definitions agree on an undirected graph.
        kind = _DEFINITIONS[definition] if run.graph.header.directed else UNDIRECTED
        counts = _count_on_grid(run, kind, cache) if run.on_grid else _count_whole(run, kind, cache)
        with run.profile.phase("combine"):
            clustering = _coefficients(counts, kind)
            figures = _figures(run, counts, clustering)
            datasets = run.per_vertex(
                clustering=clustering, triangles=counts.totals[0], degree=counts.degree.astype(np.int64)
            )
        if run.verify:
            figures["verified"] = _verify(run, definition, counts.totals[0], clustering)
        return run.result(
            Clustering,
            datasets,
            {"definition": definition, "cache": cache},
            figures,
            {"edges_per_second": run.graph.header.edges},
        )


def _graph_bytes(header: GraphHeader, shape: Shape) -> float:
    lists = header.nbytes if shape == WHOLE else 1.5 * share_bytes(header, shape)
    return (6 if header.directed else 2) * lists + rma.BYTES_PER_VERTEX * header.vertices


def _memory_required(header: GraphHeader, shape: Shape) -> MemoryEstimate:
    buffers = 0 if shape == WHOLE else 8 * rma.BUFFER_ITEMS
    return MemoryEstimate(_graph_bytes(header, shape) + buffers, THREAD_BYTES_PER_VERTEX * header.vertices)


def _count_whole(run: Run, kind: int, cache: int | str) -> _VertexCounts:
    header = run.graph.header
    if not isinstance(cache, str):
        run.note("--cache has no part in this run: every rank holds the whole graph, so nothing is fetched")
    run.fit_threads(_memory_required(header, WHOLE))
    with run.profile.phase("prepare"):
        oriented: OrientedGraph = run.share_arrays(
            lambda: orient_by_degree(run, run.graph.on_root_alone(), keep_reciprocal=kind != UNDIRECTED)
        )
    with run.profile.phase("count"):
        totals = count_whole(run, oriented, kind)
        own = slice(len(run.graph.vertex))
        return _VertexCounts(
            totals.take(oriented.new_id[own], axis=1), oriented.degree[own].copy(), oriented.arcs[own].copy()
        )


def _count_on_grid(run: Run, kind: int, cache: int | str) -> _VertexCounts:
    header, shape = run.graph.header, run.layout.shape
    estimate = _memory_required(header, shape)
    run.fit_threads(estimate)
    spare = int(run.memory - estimate.graph - run.threads * estimate.work)
    if not isinstance(cache, str) and cache > spare:
        raise on_all_ranks(
            GraphbcError(
                f"--cache {format_size(cache)} does not fit: the budget leaves {format_size(spare)}. Lower it, "
                "or raise --memory"
            )
        )
    with run.profile.phase("prepare"):
        graph = for_each_copy(run.graph, run.grid)
        oriented = orient_by_degree(run, graph, keep_reciprocal=kind != UNDIRECTED)
    with run.profile.phase("count"):
        size = min(spare // 2, 4 * header.nbytes) if isinstance(cache, str) else cache
        list_cache = None if cache == "off" else ListCache(size, adaptive=cache == "auto")
        partial = rma.count_partitioned(run, graph, oriented, kind, list_cache)
    with run.profile.phase("combine"):
        return _sum_on_owners(run, graph, oriented, partial)


def _sum_on_owners(run: Run, graph: Slabs, oriented: OrientedGraph, partial: Array) -> _VertexCounts:
    """Send every rank's `partial` totals, which are by new id, to the ranks that own the vertices. Collective."""
    partial = partial.take(oriented.new_id, axis=1)
    positions = np.flatnonzero(partial[0])
    totals = np.array([run.graph.scatter_add(positions, row[positions]) for row in partial])
    degree = oriented.degree[run.graph.first :][: totals.shape[1]]
    own = np.arange(graph.csr.vertices if run.grid.copy_index == 0 else 0)  # every copy has them, so only one sends
    arcs = run.graph.scatter_add(own + graph.first, oriented.arcs[own])
    return _VertexCounts(totals, degree, arcs)


def _coefficients(counts: _VertexCounts, kind: int) -> Array:
    """Each vertex's triangles, as a share of those that its degree makes possible under the definition `kind`."""
    degree, arcs = counts.degree.astype(np.float64), counts.arcs.astype(np.float64)
    possible = arcs * (arcs - 1) - 2 * (arcs - degree) if kind == FAGIOLO else degree * (degree - 1)
    coefficients: Array = counts.totals[-1] * (2 if kind == UNDIRECTED else 1) / np.maximum(possible, 1)
    return coefficients


def _figures(run: Run, counts: _VertexCounts, clustering: Array) -> dict[str, Any]:
    """The summary figures of the whole graph. Collective."""
    degree = counts.degree.astype(np.float64)
    corners, with_wedges = run.team.allreduce_sum(counts.totals[0].sum(), np.count_nonzero(degree >= 2))
    summed, wedges = run.team.allreduce(np.array([clustering.sum(), (degree * (degree - 1)).sum() / 2])).tolist()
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
