"""MFBC, and Brandes on a grid."""

import math
import statistics

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, command, graph_of, seconds, stored, times

GRAPHS = ("Enron", "CondMat", "R-MAT 18")
DENSE = "rmat:scale=19,edge-factor=64,seed=1"


def against_igraph(name: str, weighted: bool) -> tuple[float, float]:
    graph = graph_of(name, weighted=weighted)
    (peer, weights), sample = harness.as_igraph(graph), harness.connected_sample(graph, 256)
    few = sample[:: 8 if graph.edges > 10**6 else 1]
    on_few = graphbc.mfbc(graph, sources=graph.vertex[few]).betweenness
    race = Race(
        graphbc=lambda: graphbc.mfbc(graph, sources=graph.vertex[sample], threads=1),
        igraph=lambda: peer.betweenness(sources=few.tolist(), weights=weights),
    )
    agree(on_few, race.answers["igraph"])
    return race.seconds("graphbc"), race.ratio("igraph", "graphbc") * len(sample) / len(few)


def mfbc() -> Table:
    rows = [(against_igraph(name, False), against_igraph(name, True)) for name in GRAPHS]
    for name, (plain, weighted) in zip(GRAPHS, rows, strict=True):
        yield {
            "256 sources": name,
            "mfbc": seconds(plain[0]),
            "igraph": times(plain[1]),
            "mfbc, weights 1..100": seconds(weighted[0]),
            "igraph, weights": times(weighted[1]),
        }
    plain_mean, weighted_mean = (harness.mean_of([row[kind][1] for row in rows]) for kind in (0, 1))
    yield {"256 sources": "Geometric mean", "igraph": plain_mean, "igraph, weights": weighted_mean}


def two_cores() -> Table:
    runs = {
        "`mfbc`, one core": (("mfbc", "--threads", 1), 1),
        "`mfbc`, two threads": (("mfbc", "--threads", 2), 1),
        "`mfbc`, two ranks as 2x1": (("mfbc", "--grid", "2x1"), 2),
        "`brandes`, two ranks as 2x1": (("brandes", "--grid", "2x1"), 2),
    }
    work = (harness.source_of("R-MAT 18"), "--samples", 256)
    yield from harness.rates_of_commands("R-MAT 18, 256 sources", runs, work, "teps", "betweenness")


def memory() -> Table:
    command("generate", "rmat", "--scale", 19, "--edge-factor", 64, "--seed", 1, "-o", "dense.h5")
    analyses = {
        "mfbc": ("--samples", 16, "--batch-size", 16),
        "stcon": ("--random-pairs", 64),
        "lcc": ("--cache", "off"),
    }
    for analysis, options in analyses.items():
        grids = {"1x1": 1, "2x2": 4, "3x3": 9} if analysis == "mfbc" else {"1x1": 1, "2x2": 4}
        for grid, ranks in grids.items():  # compiling takes memory too
            command(analysis, "rmat:scale=8", *options, "--grid", grid, ranks=ranks)
        for name, source in (("from a graph file", "dense.h5"), ("generated", DENSE)):
            peaks = {
                grid: harness.peak_above_start_up(
                    command(analysis, source, *options, "--threads", 1, "--grid", grid, ranks=ranks)
                )
                for grid, ranks in grids.items()
            }
            yield {
                "Largest rank": f"`{analysis}`, {name}",
                **{grid: f"{peak / 1e6:.0f} MB ({peak / peaks['1x1']:.2f})" for grid, peak in peaks.items()},
            }


def traffic() -> Table:
    first = 0.0
    for ranks, grid in ((4, "2x2"), (9, "3x3"), (16, "4x4"), (16, "2x2")):
        summary = command(
            "mfbc", "rmat:scale=15,seed=1", "--samples", 256, "--batch-size", 64, "--grid", grid, ranks=ranks
        )
        search = list(stored(summary, "profile/phase")).index(b"search")
        sent = statistics.mean(stored(summary, "profile/bytes_sent")[:, search].tolist())
        first, law = first or sent, math.sqrt(4 / (summary["copies"] * ranks))
        yield {
            "Ranks": str(ranks),
            "Copies × grid": f"{summary['copies']} × {grid}",
            "Bytes sent per rank": f"{sent / 1e6:.1f} MB",
            "Relative": f"{sent / first:.2f}",
            "1/√(cp), relative": f"{law:.2f}",
        }


SUITES = {"mfbc": mfbc, "grid-cores": two_cores, "grid-memory": memory, "grid-traffic": traffic}
