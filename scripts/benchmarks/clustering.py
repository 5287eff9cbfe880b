"""Local clustering."""

import networkit

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, command, graph_of, seconds, stored, times


def race_on(name: str) -> Race:
    graph = graph_of(name)
    peer, kit = harness.as_igraph(graph)[0], harness.as_networkit(graph)
    race = Race(
        graphbc=lambda: graphbc.lcc(graph, threads=1).clustering,
        igraph=lambda: peer.transitivity_local_undirected(mode="zero"),
        networkit=lambda: networkit.centrality.LocalClusteringCoefficient(kit, turbo=True).run().scores(),
    )
    agree(race.answers["graphbc"], race.answers["igraph"])
    agree(race.answers["graphbc"], race.answers["networkit"])
    return race


def against_peers() -> Table:
    graphbc.lcc("rmat:scale=8")
    ratios = []
    for name in ("Enron", "facebook", "R-MAT 17", "R-MAT 20"):
        race = race_on(name)
        by_peer = race.ratio("igraph", "graphbc"), race.ratio("networkit", "graphbc")
        ratios.append(min(by_peer))
        yield {
            "Graph": name,
            "graphbc": seconds(race.seconds("graphbc")),
            "igraph": times(by_peer[0]),
            "NetworKit": times(by_peer[1]),
            "The faster": times(ratios[-1]),
        }
    yield {"Graph": "Geometric mean", "The faster": harness.mean_of(ratios)}


def two_cores() -> Table:
    runs = {
        "One core": (("lcc", "--threads", 1), 1),
        "Two threads": (("lcc", "--threads", 2), 1),
        "Two ranks as 2x1": (("lcc", "--grid", "2x1"), 2),
    }
    yield from harness.rates_of_commands(
        "R-MAT 20", runs, [harness.source_of("R-MAT 20")], "edges_per_second", "triangles"
    )


def cache() -> Table:
    quarter, uncached = 8 * graph_of("R-MAT 18").edges // 4, 0
    for name, size in (
        ("None", "off"),
        ("A sixteenth of the graph", quarter // 4),
        ("A quarter of the graph", quarter),
        ("`auto`", "auto"),
    ):
        summary = command("lcc", harness.source_of("R-MAT 18"), "--grid", "2x2", "--cache", size, ranks=4)
        hits, misses, fetched = (
            stored(summary, f"profile/cache/{figure}").sum() for figure in ("hits", "misses", "bytes_fetched")
        )
        uncached = uncached or fetched
        yield {
            "Cache per rank": name,
            "Hit rate": f"{hits / (hits + misses):.0%}",
            "Bytes fetched": f"{fetched / 1e6:.0f} MB ({fetched / uncached:.2f})",
        }


SUITES = {"lcc": against_peers, "lcc-cores": two_cores, "lcc-cache": cache}
