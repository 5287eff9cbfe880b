"""Benchmarks of `stcon`: against NetworKit, and bidirectional against naive search."""

import statistics

import networkit
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, command, graph_of, read_dataset, times

_PAIRS = 50_000


def against_networkit(name: str) -> harness.TableRow:
    graph = graph_of(name)
    drawn = graphbc.stcon(graph, random_pairs=_PAIRS)
    pairs = np.column_stack([drawn.source, drawn.target])
    networkit_graph = harness.as_networkit(graph)

    def by_networkit(source: int, target: int) -> float:
        """Each pair gets a new search object, because in NetworKit 11.3 a reused one gives wrong distances."""
        return float(networkit.distance.BidirectionalBFS(networkit_graph, source, target, False).run().getDistance())

    timing = Race(
        graphbc=lambda: graphbc.stcon(graph, pairs, threads=1).distance,
        networkit=lambda: [by_networkit(*pair) for pair in pairs.tolist()],
    )
    theirs = np.array(timing.results["networkit"])
    agree(timing.results["graphbc"], np.where(theirs < networkit_graph.numberOfNodes(), theirs, -1))
    return {
        "50,000 pairs": name,
        "Pairs per second": f"{_PAIRS / timing.seconds('graphbc'):,.0f}",
        "NetworKit": times(timing.ratio("networkit", "graphbc")),
    }


def by_length(name: str, count: int) -> harness.TableRow:
    graph = graph_of(name, weighted=True)
    pairs = np.random.default_rng(0).choice(np.flatnonzero(np.diff(graph.to_scipy().indptr)), (count, 2))
    networkit_graph = harness.as_networkit(graph)

    def by_networkit(source: int, target: int) -> float:
        """It keeps the path, as graphbc does to count the hops. Without that, NetworKit 11.3 crashes."""
        search = networkit.distance.BidirectionalDijkstra(networkit_graph, source, target, True)
        return float(search.run().getDistance())

    timing = Race(
        graphbc=lambda: graphbc.stcon(graph, graph.vertex[pairs], by="length", threads=1),
        networkit=lambda: [by_networkit(*pair) for pair in pairs.tolist()],
    )
    theirs = np.array(timing.results["networkit"])
    agree(timing.results["graphbc"].length, np.where(theirs < 1e300, theirs, np.inf))
    return {
        "By length": name,
        "Pairs": f"{count:,}",
        "Search": timing.results["graphbc"].summary["search"],
        "graphbc": harness.format_seconds(timing.seconds("graphbc")),
        "NetworKit": times(timing.ratio("networkit", "graphbc")),
    }


def lengths() -> Table:
    for name, count in (
        ("facebook", 2000),
        ("Enron", 2000),
        ("as-caida", 2000),
        ("R-MAT 16", 1000),
        ("California", 10_000),
    ):
        yield by_length(name, count)


def against_naive() -> Table:
    command("generate", "rmat", "--scale", 20, "--seed", 1, "-o", "pairs.h5")
    for grid, ranks in (("1x1", 1), ("2x1", 2)):
        rounds = []
        for _ in range(harness.REPEATS):
            options = ("stcon", "pairs.h5", "--threads", 1, "--grid", grid, "--random-pairs")
            bidirectional = command(*options, 20_000, "-o", "both.h5", ranks=ranks)
            naive = command(*options, 24, "--method", "naive", ranks=ranks)
            agree(read_dataset(naive, "distance"), read_dataset(bidirectional, "distance")[:24])
            rounds.append(
                [run[key] for key in ("pairs_per_second", "edges_scanned_per_pair") for run in (bidirectional, naive)]
            )
        medians = np.median(rounds, axis=0)
        yield {
            "R-MAT 20": grid,
            "Pairs per second, bidirectional / naive": "{:,.0f} / {:,.1f}".format(*medians[:2]),
            "Ratio": times(statistics.median(rate / naive_rate for rate, naive_rate, *_ in rounds)),
            "Edges scanned per pair": "{:,.0f} / {:,.0f}".format(*medians[2:]),
        }


SUITES = {
    "stcon": lambda: map(against_networkit, ("R-MAT 16", "R-MAT 20")),
    "stcon-length": lengths,
    "stcon-naive": against_naive,
}
