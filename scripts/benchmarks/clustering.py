"""Benchmarks of `lcc`: against the peers, on two cores, and with several sizes of its cache."""

import networkit
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, command, format_seconds, graph_of, read_dataset, times


def time_with_peers(name: str) -> Race:
    graph = graph_of(name)
    peer, _ = harness.as_igraph(graph)
    networkit_graph = harness.as_networkit(graph)
    timing = Race(
        graphbc=lambda: graphbc.lcc(graph, threads=1).clustering,
        igraph=lambda: peer.transitivity_local_undirected(mode="zero"),
        networkit=lambda: networkit.centrality.LocalClusteringCoefficient(networkit_graph, turbo=True).run().scores(),
    )
    agree(timing.results["graphbc"], timing.results["igraph"])
    agree(timing.results["graphbc"], timing.results["networkit"])
    return timing


def against_peers() -> Table:
    graphbc.lcc("rmat:scale=8")  # compiles the kernels
    ratios = []
    for name in ("Enron", "facebook", "R-MAT 17"):
        timing = time_with_peers(name)
        over_igraph = timing.ratio("igraph", "graphbc")
        over_networkit = timing.ratio("networkit", "graphbc")
        ratios.append(min(over_igraph, over_networkit))
        yield {
            "Graph": name,
            "graphbc": format_seconds(timing.seconds("graphbc")),
            "igraph": times(over_igraph),
            "NetworKit": times(over_networkit),
            "The faster": times(ratios[-1]),
        }
    yield {"Graph": "Geometric mean", "The faster": harness.mean_of(ratios)}


def with_weights() -> Table:
    graph = graph_of("R-MAT 17", weighted=True)
    peer, strengths = harness.as_igraph(graph)
    matrix = np.abs(np.corrcoef(np.random.default_rng(0).normal(size=(1000, 200)))) * (1 - np.eye(1000))
    roots = np.cbrt(matrix / matrix.max())
    races = {
        "R-MAT 17, barrat, beside igraph": Race(
            graphbc=lambda: graphbc.lcc(graph, definition="barrat", threads=1).clustering,
            peer=lambda: peer.transitivity_local_undirected(weights=strengths, mode="zero"),
        ),
        "A full matrix of 1,000, onnela, beside NumPy's two products, on all cores": Race(
            graphbc=lambda: graphbc.lcc(matrix, weighted=True, definition="onnela").clustering,
            peer=lambda: np.diag(roots @ roots @ roots) / (999 * 998),
        ),
    }
    for name, timing in races.items():
        agree(timing.results["graphbc"], timing.results["peer"])
        yield {
            "With weights": name,
            "graphbc": format_seconds(timing.seconds("graphbc")),
            "Speed": times(timing.ratio("peer", "graphbc")),
        }


def two_cores() -> Table:
    runs = {
        "One core": (("lcc", "--threads", 1), 1),
        "Two threads": (("lcc", "--threads", 2), 1),
        "Two ranks as 2x1": (("lcc", "--grid", "2x1"), 2),
    }
    yield from harness.compare_rates(
        "R-MAT 20", runs, [harness.graph_source("R-MAT 20")], "edges_per_second", "triangles"
    )


def cache() -> Table:
    graph_bytes = 8 * graph_of("R-MAT 18").edges
    uncached = 0  # the bytes that the first run fetches, without a cache
    for name, size in (
        ("None", "off"),
        ("A 64th of the graph", graph_bytes // 64),
        ("A sixteenth of the graph", graph_bytes // 16),
        ("A quarter of the graph", graph_bytes // 4),
    ):
        summary = command("lcc", harness.graph_source("R-MAT 18"), "--grid", "2x2", "--cache", size, ranks=4)
        hits, misses, fetched = (
            read_dataset(summary, f"profile/cache/{figure}").sum() for figure in ("hits", "misses", "bytes_fetched")
        )
        uncached = uncached or fetched
        yield {
            "Cache per rank": name,
            "Hit rate": f"{hits / (hits + misses):.0%}",
            "Bytes fetched": f"{fetched / 1e6:.0f} MB ({fetched / uncached:.2f})",
        }


SUITES = {"lcc": against_peers, "lcc-weights": with_weights, "lcc-cores": two_cores, "lcc-cache": cache}
