"""The function that computes local clustering."""

from typing import Any, NamedTuple, Unpack

import numpy as np

from graphbc.analyses.common.grid_choice import MemoryEstimate, share_bytes
from graphbc.analyses.common.result import Clustering
from graphbc.analyses.common.run import Run, RunOptions
from graphbc.analyses.common.verification import matched, mismatch
from graphbc.analyses.common.vertex_selection import sample
from graphbc.analyses.lcc import rma
from graphbc.analyses.lcc.orient import Ranked, rank_by_degree
from graphbc.analyses.lcc.rma_cache import ListCache
from graphbc.analyses.lcc.triangles import THREAD_BYTES_PER_VERTEX, count_whole
from graphbc.errors import GraphbcError, UsageError, quote
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.output import PathLike
from graphbc.graph.api import Graph
from graphbc.graph.distributed.redistribute import for_each_copy
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.lcc.triangle_count import FAGIOLO, LDBC, UNDIRECTED
from graphbc.runtime.grid import WHOLE, Shape
from graphbc.runtime.team import on_all_ranks
from graphbc.runtime.units import format_size, parse_size

_DEFINITIONS = {"undirected": UNDIRECTED, "ldbc": LDBC, "fagiolo": FAGIOLO}
_VERIFIED_VERTICES = 5000


class Counts(NamedTuple):
    """For the vertices of this rank's slab."""

    totals: Array  # rows of triangles, and of weighted triangles for a directed definition
    degree: Array
    arcs: Array


def lcc(
    graph: Graph | PathLike, *, definition: str = "undirected", cache: int | str = "auto", **options: Unpack[RunOptions]
) -> Clustering:
    """Each vertex's triangles and clustering coefficient, in O(m^1.5) time. Weights are ignored.

    The definitions "ldbc" and "fagiolo" heed direction. On a grid, `cache` is "auto", "off", or the
    bytes that a rank may keep of other ranks' lists.
    """
    if definition not in _DEFINITIONS:
        raise UsageError(f"--definition takes {', '.join(_DEFINITIONS)}, not {quote(definition)}")
    cache = cache if cache in ("auto", "off") else parse_size(cache, "--cache, if not auto or off,")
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


def _held_bytes(header: GraphHeader, shape: Shape) -> float:
    lists = header.nbytes if shape == WHOLE else 1.5 * share_bytes(header, shape)
    return (6 if header.directed else 2) * lists + rma.BYTES_PER_VERTEX * header.vertices


def _memory_required(header: GraphHeader, shape: Shape) -> MemoryEstimate:
    buffers = 0 if shape == WHOLE else 8 * rma.BUFFER_ITEMS
    return MemoryEstimate(_held_bytes(header, shape) + buffers, THREAD_BYTES_PER_VERTEX * header.vertices)


def _count_whole(run: Run, kind: int, cache: int | str) -> Counts:
    header = run.graph.header
    if not isinstance(cache, str):
        run.note("--cache has no part in this run: every rank holds the whole graph, so nothing is fetched")
    run.fit_threads(_memory_required(header, WHOLE))
    with run.profile.phase("prepare"):
        ranked: Ranked = run.share_arrays(
            lambda: rank_by_degree(run, run.graph.on_root_alone(), twice=kind != UNDIRECTED)
        )
    with run.profile.phase("count"):
        totals, own = count_whole(run, ranked, kind), slice(len(run.graph.vertex))
        return Counts(totals.take(ranked.rank[own], axis=1), ranked.degree[own].copy(), ranked.arcs[own].copy())


def _count_on_grid(run: Run, kind: int, cache: int | str) -> Counts:
    header, shape = run.graph.header, run.layout.shape
    need = _memory_required(header, shape)
    run.fit_threads(need)
    spare = int(run.memory - need.graph - run.threads * need.work)
    if not isinstance(cache, str) and cache > spare:
        raise on_all_ranks(
            GraphbcError(
                f"--cache {format_size(cache)} does not fit: the budget leaves {format_size(spare)}. Lower it, "
                "or raise --memory"
            )
        )
    with run.profile.phase("prepare"):
        graph = for_each_copy(run.graph, run.grid)
        ranked = rank_by_degree(run, graph, twice=kind != UNDIRECTED)
    with run.profile.phase("count"):
        size = min(spare // 2, 4 * header.nbytes) if isinstance(cache, str) else cache
        owed = rma.count_partitioned(
            run, graph, ranked, kind, None if cache == "off" else ListCache(size, adaptive=cache == "auto")
        )
    with run.profile.phase("combine"):
        owed = owed.take(ranked.rank, axis=1)
        positions = np.flatnonzero(owed[0])
        totals = np.array([run.graph.scatter_add(positions, row[positions]) for row in owed])
        own = np.arange(graph.csr.vertices * (run.grid.copy_index == 0))
        return Counts(
            totals,
            ranked.degree[run.graph.first :][: totals.shape[1]],
            run.graph.scatter_add(own + graph.first, ranked.arcs[own]),
        )


def _coefficients(counts: Counts, kind: int) -> Array:
    degree, arcs = counts.degree.astype(np.float64), counts.arcs.astype(np.float64)
    possible = arcs * (arcs - 1) - 2 * (arcs - degree) if kind == FAGIOLO else degree * (degree - 1)
    coefficients: Array = counts.totals[-1] * (2 if kind == UNDIRECTED else 1) / np.maximum(possible, 1)
    return coefficients


def _figures(run: Run, counts: Counts, clustering: Array) -> dict[str, Any]:
    degree = counts.degree.astype(np.float64)
    corners, branching = run.team.allreduce_sum(counts.totals[0].sum(), np.count_nonzero(degree >= 2))
    summed, wedges = run.team.allreduce(np.array([clustering.sum(), (degree * (degree - 1)).sum() / 2])).tolist()
    return {
        "triangles": corners // 3,
        "mean_clustering": summed / run.graph.header.vertices,
        "mean_clustering_degree_2": summed / max(branching, 1),
        "transitivity": corners / max(wedges, 1),
    }


def _verify(run: Run, definition: str, triangles: Array, clustering: Array) -> str:
    graph, vertices = run.graph, run.graph.header.vertices
    with run.profile.phase("verify", sealed=True):
        count = vertices if vertices <= _VERIFIED_VERTICES else _VERIFIED_VERTICES // 10
        everyone = np.ones(len(graph.vertex), np.bool_)
        chosen = np.flatnonzero(
            graph.gather_to_root(everyone if count == vertices else sample(run, everyone, count, "verify"))
        )
        triangles, clustering = graph.gather_to_root(triangles), graph.gather_to_root(clustering)

        def compare() -> None:
            from graphbc.reference.clustering import triangles_and_clustering

            for v, expected in zip(
                chosen, triangles_and_clustering(Graph(run.whole).to_scipy(), chosen, definition), strict=True
            ):
                if triangles[v] != expected[0] or not abs(clustering[v] - expected[1]) <= 1e-12:
                    found, wanted = (
                        "{} triangles and {:.17g}".format(*pair) for pair in ((triangles[v], clustering[v]), expected)
                    )
                    raise mismatch(f"vertex {quote(run.whole.vertex[v])}", found, wanted)

        run.team.on_root(compare)
    return matched(count, vertices, "vertices")
