"""Benchmarks of `mfbc`, and of the analyses on grids of ranks: speed, memory per rank, and traffic."""

import math
import statistics

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, command, format_seconds, graph_of, read_dataset, times

GRAPHS = ("Enron", "CondMat", "R-MAT 18")
DENSE_GRAPH = "rmat:scale=19,edge-factor=64,seed=1"


def against_igraph(name: str, weighted: bool) -> tuple[float, float]:
    """The seconds that mfbc takes for 256 sources, and its speedup over igraph."""
    graph = graph_of(name, weighted=weighted)
    peer, weights = harness.as_igraph(graph)
    sample = harness.connected_sample(graph, 256)
    peer_sample = sample[::8] if graph.edges > 10**6 else sample
    on_peer_sample = graphbc.mfbc(graph, sources=graph.vertex[peer_sample]).betweenness
    timing = Race(
        graphbc=lambda: graphbc.mfbc(graph, sources=graph.vertex[sample], threads=1),
        igraph=lambda: peer.betweenness(sources=peer_sample.tolist(), weights=weights),
    )
    agree(on_peer_sample, timing.results["igraph"])
    return timing.seconds("graphbc"), timing.ratio("igraph", "graphbc") * len(sample) / len(peer_sample)


def mfbc() -> Table:
    rows = [(against_igraph(name, False), against_igraph(name, True)) for name in GRAPHS]
    for name, (unweighted, weighted) in zip(GRAPHS, rows, strict=True):
        yield {
            "256 sources": name,
            "mfbc": format_seconds(unweighted[0]),
            "igraph": times(unweighted[1]),
            "mfbc, weights 1..100": format_seconds(weighted[0]),
            "igraph, weights": times(weighted[1]),
        }
    unweighted_mean = harness.mean_of([unweighted[1] for unweighted, _ in rows])
    weighted_mean = harness.mean_of([weighted[1] for _, weighted in rows])
    yield {"256 sources": "Geometric mean", "igraph": unweighted_mean, "igraph, weights": weighted_mean}


def two_cores() -> Table:
    runs = {
        "`mfbc`, one core": (("mfbc", "--threads", 1), 1),
        "`mfbc`, two threads": (("mfbc", "--threads", 2), 1),
        "`mfbc`, two ranks as 2x1": (("mfbc", "--grid", "2x1"), 2),
        "`brandes`, two ranks as 2x1": (("brandes", "--grid", "2x1"), 2),
        "The same with `--no-overlap`": (("brandes", "--grid", "2x1", "--no-overlap"), 2),
        "`mfbc --method multpaths`, one core": (("mfbc", "--threads", 1, "--method", "multpaths"), 1),
    }
    common_arguments = (harness.graph_source("R-MAT 18"), "--samples", 256)
    yield from harness.compare_rates("R-MAT 18, 256 sources", runs, common_arguments, "teps", "betweenness")


def _peak(analysis: str, source: str, options: tuple[object, ...], grid: str, ranks: int) -> int:
    summary = command(analysis, source, *options, "--threads", 1, "--grid", grid, ranks=ranks)
    return harness.peak_memory_above_startup(summary)


def memory() -> Table:
    command("generate", "rmat", "--scale", 19, "--edge-factor", 64, "--seed", 1, "-o", "dense.h5")
    analyses = {
        "mfbc": ("--samples", 16, "--batch-size", 16),
        "stcon": ("--random-pairs", 5000),
        "lcc": (),
    }
    for analysis, options in analyses.items():
        grids = {"1x1": 1, "2x2": 4, "3x3": 9} if analysis == "mfbc" else {"1x1": 1, "2x2": 4}
        for grid, ranks in grids.items():  # compile first, because that takes memory too
            command(analysis, "rmat:scale=16", *options, "--grid", grid, ranks=ranks)
        fixed = {grid: _peak(analysis, "rmat:scale=11", options, grid, ranks) for grid, ranks in grids.items()}
        for name, source in (("from a graph file", "dense.h5"), ("generated", DENSE_GRAPH)):
            peaks = {grid: _peak(analysis, source, options, grid, ranks) - fixed[grid] for grid, ranks in grids.items()}
            yield {
                "Largest rank": f"`{analysis}`, {name}",
                **{grid: f"{peak / 1e6:.0f} MB ({peak / peaks['1x1']:.2f})" for grid, peak in peaks.items()},
            }


def traffic() -> Table:
    """The bytes that a rank sends, beside the 1/√(cp) that theory predicts for c copies on p ranks."""
    first_sent = 0.0
    for ranks, grid in ((4, "2x2"), (9, "3x3"), (16, "4x4"), (16, "2x2")):
        summary = command(
            "mfbc", "rmat:scale=15,seed=1", "--samples", 256, "--batch-size", 64, "--grid", grid, ranks=ranks
        )
        search_phase = list(read_dataset(summary, "profile/phase")).index(b"search")
        sent = statistics.mean(read_dataset(summary, "profile/bytes_sent")[:, search_phase].tolist())
        first_sent = first_sent or sent
        predicted = math.sqrt(4 / (summary["copies"] * ranks))  # the first row has cp = 4
        yield {
            "Ranks": str(ranks),
            "Copies × grid": f"{summary['copies']} × {grid}",
            "Bytes sent per rank": f"{sent / 1e6:.1f} MB",
            "Relative": f"{sent / first_sent:.2f}",
            "1/√(cp), relative": f"{predicted:.2f}",
        }


SUITES = {"mfbc": mfbc, "grid-cores": two_cores, "grid-memory": memory, "grid-traffic": traffic}
