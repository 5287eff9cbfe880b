"""Exact betweenness against igraph on every shape of graph, to find the worst."""

import time

import numpy as np

import graphbc
from benchmarks import batches, harness
from benchmarks.harness import Table, agree, times
from benchmarks.shape_graphs import SHAPES
from graphbc.analyses.betweenness.problem import ReductionChoice
from graphbc.analyses.betweenness.reductions.choice import NAMES, invalid_reductions

_BATCHES = 8
_SHORT = 2.0  # seconds, under which igraph runs in full, since a sample of so little is all noise
_PEER_ARCS = 4_000_000  # sources × edges


def against_igraph(graph: graphbc.Graph) -> tuple[float, float, str]:
    """The gain, igraph's seconds, and the search that graphbc chose. Both times are scaled up from samples."""
    (peer, weights), sample = harness.as_igraph(graph), harness.connected_sample(graph, _PEER_ARCS // graph.edges)
    ours = graphbc.brandes(graph, sources=graph.vertex[sample]).betweenness
    invalid = invalid_reductions(directed=graph.directed, edges=False, cutoff=False, algebraic=False)
    choice = ReductionChoice([name for name in NAMES if name not in invalid], forced=False)
    engine = batches.planned(graph, choice)[0]
    searching, rounds = batches.some_batches(engine, _BATCHES), []
    searching()  # compiles what it needs

    sources = int(np.count_nonzero(peer.outdegree()))
    agree(ours, peer.betweenness(sources=sample.tolist(), weights=weights))

    def igraph_seconds(sources: list[int] | None) -> float:
        start = time.perf_counter()
        peer.betweenness(sources=sources, weights=weights)
        return time.perf_counter() - start

    for _ in range(harness.REPEATS):
        fixed = igraph_seconds(sample[:1].tolist())
        whole = fixed + (igraph_seconds(sample.tolist()) - fixed) * sources / len(sample)
        if whole < _SHORT:
            whole = igraph_seconds(None)
        rounds.append((whole / (batches.planned(graph, choice)[1] + searching()), whole))
    gain, seconds = np.median(rounds, axis=0).tolist()
    return gain, seconds, engine._prepared.method.search


def shapes() -> Table:
    """The gain is the lesser of those with the vertices numbered in their natural order, and shuffled."""
    for name, shape in SHAPES.items():
        row = {"Shape": name}
        for vertices in (5_000, 50_000):
            edges = shape(vertices)
            gain, seconds, search = min(against_igraph(edges.graph(shuffled=shuffled)) for shuffled in (False, True))
            row[f"{vertices:,} vertices"] = times(gain) + (" †" if seconds < 1 else "")
        yield row | {"Search": search}


SUITES = {"shapes": shapes}
