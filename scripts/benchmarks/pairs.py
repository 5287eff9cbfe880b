"""s-t connectivity."""

import statistics

import networkit
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, command, graph_of, stored, times

_PAIRS = 50_000


def against_networkit(name: str) -> harness.Row:
    graph = graph_of(name)
    drawn = graphbc.stcon(graph, random_pairs=_PAIRS)
    pairs, kit = np.column_stack([drawn.source, drawn.target]), harness.as_networkit(graph)

    def by_networkit(source: int, target: int) -> float:
        """A new object for each pair, because in 11.3 one that is reused gives wrong distances."""
        return float(networkit.distance.BidirectionalBFS(kit, source, target, False).run().getDistance())

    race = Race(
        graphbc=lambda: graphbc.stcon(graph, pairs, threads=1).distance,
        networkit=lambda: [by_networkit(*pair) for pair in pairs.tolist()],
    )
    theirs = np.array(race.answers["networkit"])
    agree(race.answers["graphbc"], np.where(theirs < kit.numberOfNodes(), theirs, -1))
    return {
        "50,000 pairs": name,
        "Pairs per second": f"{_PAIRS / race.seconds('graphbc'):,.0f}",
        "NetworKit": times(race.ratio("networkit", "graphbc")),
    }


def against_naive() -> Table:
    command("generate", "rmat", "--scale", 20, "--seed", 1, "-o", "pairs.h5")
    for grid, ranks in (("1x1", 1), ("2x1", 2)):
        rounds = []
        for _ in range(harness.REPEATS):
            options = ("stcon", "pairs.h5", "--threads", 1, "--grid", grid, "--random-pairs")
            both, one = (
                command(*options, 20_000, "-o", "both.h5", ranks=ranks),
                command(*options, 24, "--method", "naive", ranks=ranks),
            )
            agree(stored(one, "distance"), stored(both, "distance")[:24])
            rounds.append(
                [run[figure] for figure in ("pairs_per_second", "edges_scanned_per_pair") for run in (both, one)]
            )
        medians = np.median(rounds, axis=0)
        yield {
            "R-MAT 20": grid,
            "Pairs per second, bidirectional / naive": "{:,.0f} / {:,.1f}".format(*medians[:2]),
            "Ratio": times(statistics.median(both / one for both, one, *_ in rounds)),
            "Edges scanned per pair": "{:,.0f} / {:,.0f}".format(*medians[2:]),
        }


SUITES = {"stcon": lambda: map(against_networkit, ("R-MAT 16", "R-MAT 20")), "stcon-naive": against_naive}
