"""Benchmarks of edge betweenness against igraph, and of estimates within ε against NetworKit's KADABRA."""

from typing import Any

import networkit
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, format_seconds, graph_of, times


def edges_row(name: str) -> harness.TableRow:
    graph = graph_of(name)
    peer, _ = harness.as_igraph(graph)
    sample = harness.connected_sample(graph, 128)
    ours = graphbc.brandes(graph, sources=graph.vertex[sample], edges=True).edge_betweenness
    timing = Race(
        graphbc=lambda: graphbc.brandes(graph, edges=True, threads=1),
        igraph=lambda: peer.edge_betweenness(sources=sample.tolist()),
    )
    agree(ours, timing.results["igraph"])
    ratio = timing.ratio("igraph", "graphbc") * graph.vertices / len(sample)
    return {"`--edges`": name, "graphbc": format_seconds(timing.seconds("graphbc")), "igraph": times(ratio)}


def estimates() -> Table:
    """Errors are against exact scores on Enron, and against an estimate within 0.0003 on R-MAT 20."""
    for name, reference_epsilon in (("Enron", None), ("R-MAT 20", 0.0003)):
        graph = graph_of(name)
        networkit_graph = harness.as_networkit(graph)
        reference = graphbc.brandes(graph, epsilon=reference_epsilon, normalize=True, seed=99).betweenness
        yield from (estimate_row(name, graph, networkit_graph, reference, epsilon) for epsilon in (0.01, 0.001))


def estimate_row(
    name: str, graph: graphbc.Graph, networkit_graph: Any, reference: Any, epsilon: float
) -> harness.TableRow:
    timing = Race(
        graphbc=lambda: graphbc.brandes(graph, epsilon=epsilon, normalize=True, threads=1),
        kadabra=lambda: networkit.centrality.KadabraBetweenness(networkit_graph, epsilon, 0.1).run().scores(),
    )
    result = timing.results["graphbc"]
    theirs = np.array(timing.results["kadabra"]) / 2  # KADABRA doubles undirected scores
    return {
        "Graph": name,
        "ε": str(epsilon),
        "graphbc": format_seconds(timing.seconds("graphbc")),
        "Samples": f"{result.summary['samples']:,}" if "samples" in result.summary else "exact",
        "KADABRA": times(timing.ratio("kadabra", "graphbc")),
        "Largest error": f"{np.abs(result.betweenness - reference).max():.2g}",
        "KADABRA's": f"{np.abs(theirs - reference).max():.2g}",
    }


SUITES = {"edges": lambda: map(edges_row, ("facebook", "wiki-Vote", "CondMat", "as-caida")), "epsilon": estimates}
