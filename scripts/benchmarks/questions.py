"""Edge betweenness, and estimates within ε."""

from typing import Any

import networkit
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, graph_of, seconds, times


def edges_row(name: str) -> harness.Row:
    graph = graph_of(name)
    peer, sample = harness.as_igraph(graph)[0], harness.connected_sample(graph, 128)
    ours = graphbc.brandes(graph, sources=graph.vertex[sample], edges=True).edge_betweenness
    race = Race(
        graphbc=lambda: graphbc.brandes(graph, edges=True, threads=1),
        igraph=lambda: peer.edge_betweenness(sources=sample.tolist()),
    )
    agree(ours, race.answers["igraph"])
    ratio = race.ratio("igraph", "graphbc") * graph.vertices / len(sample)
    return {"`--edges`": name, "graphbc": seconds(race.seconds("graphbc")), "igraph": times(ratio)}


def estimates() -> Table:
    """Errors are against exact scores on Enron, and against an estimate within 0.0003 on R-MAT 20."""
    for name, finest in (("Enron", None), ("R-MAT 20", 0.0003)):
        graph = graph_of(name)
        kit, truth = (
            harness.as_networkit(graph),
            graphbc.brandes(graph, epsilon=finest, normalize=True, seed=99).betweenness,
        )
        yield from (estimate_row(name, graph, kit, truth, epsilon) for epsilon in (0.01, 0.001))


def estimate_row(name: str, graph: graphbc.Graph, kit: Any, truth: Any, epsilon: float) -> harness.Row:
    race = Race(
        graphbc=lambda: graphbc.brandes(graph, epsilon=epsilon, normalize=True, threads=1),
        kadabra=lambda: networkit.centrality.KadabraBetweenness(kit, epsilon, 0.1).run().scores(),
    )
    result, theirs = race.answers["graphbc"], np.array(race.answers["kadabra"]) / 2  # it doubles undirected scores
    return {
        "Graph": name,
        "ε": str(epsilon),
        "graphbc": seconds(race.seconds("graphbc")),
        "Samples": f"{result.summary['samples']:,}" if "samples" in result.summary else "exact",
        "KADABRA": times(race.ratio("kadabra", "graphbc")),
        "Largest error": f"{np.abs(result.betweenness - truth).max():.2g}",
        "KADABRA's": f"{np.abs(theirs - truth).max():.2g}",
    }


SUITES = {"edges": lambda: map(edges_row, ("facebook", "wiki-Vote", "CondMat", "as-caida")), "epsilon": estimates}
