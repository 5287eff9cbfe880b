"""Benchmarks of `brandes` with the whole graph in memory: against the peers, on two cores, and at start-up."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import networkit
import numpy as np
import rustworkx

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, command, format_seconds, graph_of, times

SOCIAL_GRAPHS = ("wiki-Vote", "CondMat", "Enron", "as-caida", "Gnutella31", "ca-GrQc")
_PEER_SOURCES = 128  # a peer searches from only so many sources, and its time is extrapolated to all
_RUSTWORKX_VERTEX_LIMIT = 5500  # rustworkx cannot sample sources, and takes minutes on larger graphs


def exact_row(name: str, weighted: bool = False) -> tuple[harness.TableRow, float]:
    """One graph's row of the table, and graphbc's speedup over igraph."""
    graph = graph_of(name, weighted=weighted)
    peer, weights = harness.as_igraph(graph)
    networkit_graph = harness.as_networkit(graph)
    sample = harness.connected_sample(graph, _PEER_SOURCES)
    on_sample = graphbc.brandes(graph, sources=graph.vertex[sample], reduce="trees,blocks,twins,chains").betweenness
    candidates = {
        "graphbc": lambda: graphbc.brandes(graph, threads=1),
        "igraph": lambda: peer.betweenness(sources=sample.tolist(), weights=weights),
        "networkit": lambda: networkit.centrality.EstimateBetweenness(networkit_graph, len(sample) // 4).run(),
    }
    if not weighted and graph.vertices < _RUSTWORKX_VERTEX_LIMIT:
        rustworkx_graph = rustworkx.PyGraph()
        rustworkx_graph.add_nodes_from(range(graph.vertices))
        rustworkx_graph.add_edges_from_no_data(peer.get_edgelist())
        candidates["rustworkx"] = lambda: rustworkx.betweenness_centrality(
            rustworkx_graph, normalized=False, parallel_threshold=2**31
        )
    timing = Race(**candidates)
    agree(on_sample, timing.results["igraph"])
    if "rustworkx" in candidates:
        agree(timing.results["graphbc"].betweenness, [timing.results["rustworkx"][v] for v in range(graph.vertices)])
    ratio = timing.ratio("igraph", "graphbc") * timing.results["graphbc"].summary["sources"] / len(sample)
    return {
        "Graph": f"{name}, with lengths" if weighted else name,
        "graphbc": format_seconds(timing.seconds("graphbc")),
        "igraph": times(ratio),
        "NetworKit": times(timing.ratio("networkit", "graphbc") * graph.vertices / (len(sample) // 4)),
        "rustworkx": times(timing.ratio("rustworkx", "graphbc")) if "rustworkx" in candidates else "",
    }, ratio


def exact() -> Table:
    ratios = []
    for name in SOCIAL_GRAPHS:
        row, ratio = exact_row(name)
        ratios.append(ratio)
        yield row
    yield {"Graph": "Geometric mean", "igraph": harness.mean_of(ratios)}
    yield from (exact_row(*case)[0] for case in (("facebook", False), ("cal road", False), ("cal road", True)))


def sampled() -> Table:
    graph = graph_of("R-MAT 20")
    peer, _ = harness.as_igraph(graph)
    sample = harness.connected_sample(graph, 256)
    peer_sample = sample[::16]
    timing = Race(
        graphbc=lambda: graphbc.brandes(graph, sources=sample, threads=1),
        igraph=lambda: peer.betweenness(sources=peer_sample.tolist()),
    )
    agree(graphbc.brandes(graph, sources=peer_sample).betweenness, timing.results["igraph"])
    run = command("brandes", harness.graph_source("R-MAT 20"), "--samples", 256, "--threads", 1)
    yield {
        "Work": "256 sources, R-MAT 20",
        "graphbc": format_seconds(timing.seconds("graphbc")),
        "igraph": times(timing.ratio("igraph", "graphbc") * len(sample) / len(peer_sample)),
        "Peak memory of the command": f"{harness.read_dataset(run, 'profile/peak_memory').max() / 1e9:.2f} GB",
    }


def two_cores() -> Table:
    rates: dict[tuple[int, int], list[float]] = {}  # by threads and ranks

    def run(threads: int, ranks: int) -> Any:
        summary = command("brandes", harness.graph_source("Enron"), "--threads", threads, ranks=ranks)
        rates.setdefault((threads, ranks), []).append(summary["teps"])
        return harness.read_dataset(summary, "betweenness")

    command("brandes", "rmat:scale=8")  # compiles the kernels
    timing = Race(one=lambda: run(1, 1), threads=lambda: run(2, 1), ranks=lambda: run(1, 2))
    for name, shape in (("threads", (2, 1)), ("ranks", (1, 2))):
        agree(timing.results[name], timing.results["one"], 0)
        yield {
            "Enron, exact": f"Two {name} against one",
            "Analysis": times(float(np.median(np.divide(rates[shape], rates[1, 1])))),
            "Whole command": times(timing.ratio("one", name)),
        }


def start_up() -> Table:
    Path(harness.SCRATCH.name, "path.txt").write_text("0 1\n1 2\n")
    command("brandes", "path.txt")
    timing = Race(
        graphbc=lambda: command("brandes", "path.txt"),
        networkit=lambda: subprocess.run([sys.executable, "-c", "import networkit"], check=True),
    )
    ratio = times(timing.ratio("graphbc", "networkit"))
    yield {
        "Work": "A whole run on three vertices",
        "Time": f"{format_seconds(timing.seconds('graphbc'))}, {ratio} `import networkit`",
    }
    for name, options in (("without", ["--unweighted"]), ("with", ["--weighted", "--columns", "1,2,3"])):
        graphbc.rmat(8, weights=(1, 9)).save(Path(harness.SCRATCH.name, "first.txt"))
        with tempfile.TemporaryDirectory() as empty_cache:
            os.environ["GRAPHBC_CACHE_DIR"] = empty_cache
            summary = command("brandes", "first.txt", *options)
            del os.environ["GRAPHBC_CACHE_DIR"]
        yield {
            "Work": f"Compiling on a first run, {name} weights",
            "Time": format_seconds(summary["seconds"]["compile"]),
        }


SUITES = {
    "exact": exact,
    "sampled": sampled,
    "two-cores": two_cores,
    "start-up": start_up,
}
