"""How much the search that `brandes` chooses loses to the best one, when each is run by force."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

import graphbc
from benchmarks import harness
from benchmarks import shape_graphs as shapes
from benchmarks.harness import Table, agree, format_seconds, times
from benchmarks.kind_graphs import Work, generated, public, with_real_lengths
from graphbc.analyses.betweenness.brandes import choice, direct
from graphbc.search import choice as shared_choice
from graphbc.search.hierarchy.build import contract

_PATIENCE = 2.0  # times the chosen search's time, after which a forced one is stopped
_SEARCHES = "direct", "single", "levels", "tight", "tight, deep", "hierarchy", "acyclic", "regions"


def _lengths(edges: Callable[[], shapes.Edges]) -> Work:
    return generated(lambda: edges().with_lengths())


_TOWN, _MESH = generated(lambda: shapes.streets(10_000)), generated(lambda: shapes.lattice(70, 70))
_SHAPES = {
    "ca-GrQc": public("ca-GrQc"),
    "ca-GrQc, cutoff of 3": public("ca-GrQc")._replace(cutoff=3),
    "ca-GrQc, whole lengths, cutoff": public("ca-GrQc", weighted=True)._replace(cutoff=100),
    "facebook, cutoff of 2": public("facebook")._replace(cutoff=2),
    "facebook, whole lengths": public("facebook", weighted=True),
    "ca-GrQc, real lengths": with_real_lengths("ca-GrQc"),
    "wiki-Vote, directed": public("wiki-Vote", directed=True),
    "wiki-Vote, directed, whole lengths": public("wiki-Vote", weighted=True, directed=True),
    "sparse Erdős–Rényi": Work(lambda: graphbc.erdos_renyi(8000, edges=10_000)),
    "sparse Erdős–Rényi, lengths": Work(lambda: graphbc.erdos_renyi(5000, edges=7000, weights=(1, 100))),
    "Erdős–Rényi, 200 vertices": Work(lambda: graphbc.erdos_renyi(200, edges=600)),
    "Erdős–Rényi, 150 vertices, lengths": Work(lambda: graphbc.erdos_renyi(150, edges=600, weights=(1, 100))),
    "Erdős–Rényi, 600 vertices": Work(lambda: graphbc.erdos_renyi(600, edges=2000)),
    "Rome": public("Rome", weighted=True, directed=True),
    "town": _TOWN,
    "town, 1,000 crossings": generated(lambda: shapes.streets(1000)),
    "town, 64 sources": _TOWN._replace(samples=64),
    "town, 1,024 sources": _TOWN._replace(samples=1024),
    "town, short cutoff": _TOWN._replace(cutoff=40_000),
    "town, long cutoff": _TOWN._replace(cutoff=300_000),
    "town with a depot": generated(lambda: shapes.with_hub(shapes.streets(10_000), 100)),
    "ring with a far hub": generated(lambda: shapes.with_hub(shapes.ring(4000, 1).with_lengths(), 4000)),
    "triangulation": generated(lambda: shapes.triangulation(3000)),
    "mesh": _MESH,
    "mesh, 64 sources": _MESH._replace(samples=64),
    "mesh, cutoff of 3": _MESH._replace(cutoff=3),
    "mesh, cutoff of 15": _MESH._replace(cutoff=15),
    "mesh, lengths": _lengths(lambda: shapes.lattice(60, 60)),
    "cube": generated(lambda: shapes.lattice(15, 15, 15)),
    "cube, cutoff of 4": generated(lambda: shapes.lattice(20, 20, 20))._replace(cutoff=4),
    "cube, lengths": _lengths(lambda: shapes.lattice(13, 13, 13)),
    "ring lattice": generated(lambda: shapes.ring(4000, 4)),
    "ring lattice, rewired": generated(lambda: shapes.rewired(shapes.ring(4000, 3), 0.01)),
    "ladder": generated(lambda: shapes.lattice(2000, 2)),
    "citations": generated(lambda: shapes.citations(30_000)),
    "citations, lengths": _lengths(lambda: shapes.citations(30_000)),
    "citations, a few cycles": generated(lambda: shapes.returned(shapes.citations(30_000), 30)),
    "recent citations": generated(lambda: shapes.recent_citations(5000)),
    "recent citations, a few cycles": generated(lambda: shapes.returned(shapes.recent_citations(5000), 30)),
    "components of 10": generated(lambda: shapes.components(50_000, 10)),
    "components of 40": generated(lambda: shapes.components(50_000, 40)),
    "components of 300": generated(lambda: shapes.components(30_000, 300)),
    "one-way bipartite": generated(lambda: shapes.one_way(50_000)),
    "in-stars, by edge": generated(lambda: shapes.in_stars(50_000, 100))._replace(edges=True),
}


@contextlib.contextmanager
def _forcing(search: str) -> Iterator[None]:
    """A search that cannot serve the graph gives way to another, which the summary then names."""
    costs = choice.strip_costs

    def favour(*given: Any) -> dict[str, float]:
        return {name: cost * (1 if search.startswith(name) else 1e6) for name, cost in costs(*given).items()}

    with (
        mock.patch.object(direct, "reach_little", lambda *_: search == "direct"),
        mock.patch.object(choice, "strip_costs", favour),
        mock.patch.object(shared_choice, "is_brief", lambda _, sources: not sources),
        mock.patch.object(shared_choice, "may_contract", lambda *_: search in ("hierarchy", "tight, deep")),
        mock.patch.object(choice, "contract", contract if search == "hierarchy" else lambda *_: None),
    ):
        yield


def _least_seconds(graph: graphbc.Graph, work: Work, limit: float = np.inf) -> tuple[float, Any]:
    """Without compiling. A search that passes the `limit` is stopped, and has no result."""
    asked: Any = {"edges": work.edges, "cutoff": work.cutoff, "samples": work.samples, "threads": 1}
    seconds = list[float]()
    for _ in range(harness.REPEATS + 1):
        try:
            result = graphbc.brandes(graph, **asked, time_limit=limit + 0.1 if 0.05 < limit < np.inf else None)
        except graphbc.Stopped:
            if len(seconds):
                return np.inf, None
            seconds.append(np.inf)  # it may have been compiling
            continue
        seconds.append(result.summary["seconds"]["total"] - result.summary["seconds"]["compile"])
        if min(seconds) > limit:
            break
    return min(seconds), result


def losses() -> Table:
    worst = 1.0
    for name, work in _SHAPES.items():
        graph, forced = work.graph(), {}
        seconds, chosen = _least_seconds(graph, work)
        for search in _SEARCHES:
            with _forcing(search):
                took, result = _least_seconds(graph, work, _PATIENCE * seconds)
            if result and result.summary["search"] == search.replace("direct", "single").removesuffix(", deep"):
                agree(result.betweenness, chosen.betweenness)
                forced[search] = took
        best = min(forced, key=forced.__getitem__)
        worst = max(worst, seconds / forced[best])
        yield {
            "Graph": name,
            "Chosen": chosen.summary["search"],
            "Time": format_seconds(seconds),
            "Best by force": best,
            "Loss": times(seconds / forced[best]),
        }
    yield {"Graph": "The worst", "Loss": f"**{times(worst)}**"}


SUITES = {"choices": losses}
