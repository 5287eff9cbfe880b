"""The NetworkX backend against NetworkX itself, conversion included."""

import networkx

from benchmarks.harness import Race, Table, agree, format_seconds, times


def against_networkx() -> Table:
    graph = networkx.barabasi_albert_graph(3000, 5, seed=1)
    networkx.betweenness_centrality(graph, backend="graphbc")  # loads the kernels
    timing = Race(
        graphbc=lambda: list(networkx.betweenness_centrality(graph, backend="graphbc", threads=1).values()),
        networkx=lambda: list(networkx.betweenness_centrality(graph, backend="networkx").values()),
    )
    agree(timing.results["graphbc"], timing.results["networkx"])
    yield {
        "Graph": "Barabási–Albert, 3,000 vertices and 15,000 edges",
        '`backend="graphbc"`': format_seconds(timing.seconds("graphbc")),
        "NetworkX": times(timing.ratio("networkx", "graphbc")),
    }


SUITES = {"networkx": against_networkx}
