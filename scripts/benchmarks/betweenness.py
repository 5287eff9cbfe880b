"""Whole-graph Brandes."""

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
from benchmarks.harness import Race, Table, agree, command, graph_of, seconds, times

SOCIAL = ("wiki-Vote", "CondMat", "Enron", "as-caida", "Gnutella31", "ca-GrQc")
_PEER_SOURCES = 128  # from which a peer's time is scaled up
_RUSTWORKX_VERTICES = 5500  # it cannot sample, and takes minutes on more


def exact_row(name: str, weighted: bool = False) -> tuple[harness.Row, float]:
    graph = graph_of(name, weighted=weighted)
    (peer, weights), kit = harness.as_igraph(graph), harness.as_networkit(graph)
    sample = harness.connected_sample(graph, _PEER_SOURCES)
    on_sample = graphbc.brandes(graph, sources=graph.vertex[sample], reduce="trees,blocks,twins,chains").betweenness
    contenders = {
        "graphbc": lambda: graphbc.brandes(graph, threads=1),
        "igraph": lambda: peer.betweenness(sources=sample.tolist(), weights=weights),
        "networkit": lambda: networkit.centrality.EstimateBetweenness(kit, len(sample) // 4).run(),
    }
    if not weighted and graph.vertices < _RUSTWORKX_VERTICES:
        rust = rustworkx.PyGraph()
        rust.add_nodes_from(range(graph.vertices))
        rust.add_edges_from_no_data(peer.get_edgelist())
        contenders["rustworkx"] = lambda: rustworkx.betweenness_centrality(
            rust, normalized=False, parallel_threshold=2**31
        )
    race = Race(**contenders)
    agree(on_sample, race.answers["igraph"])
    if "rustworkx" in contenders:
        agree(race.answers["graphbc"].betweenness, [race.answers["rustworkx"][v] for v in range(graph.vertices)])
    ratio = race.ratio("igraph", "graphbc") * race.answers["graphbc"].summary["sources"] / len(sample)
    return {
        "Graph": name + ", with lengths" * weighted,
        "graphbc": seconds(race.seconds("graphbc")),
        "igraph": times(ratio),
        "NetworKit": times(race.ratio("networkit", "graphbc") * graph.vertices / (len(sample) // 4)),
        "rustworkx": times(race.ratio("rustworkx", "graphbc")) if "rustworkx" in contenders else "",
    }, ratio


def exact() -> Table:
    ratios = []
    for name in SOCIAL:
        row, ratio = exact_row(name)
        ratios.append(ratio)
        yield row
    yield {"Graph": "Geometric mean", "igraph": harness.mean_of(ratios)}
    yield from (exact_row(*case)[0] for case in (("facebook", False), ("cal road", False), ("cal road", True)))


def sampled() -> Table:
    graph = graph_of("R-MAT 20")
    peer, sample = harness.as_igraph(graph)[0], harness.connected_sample(graph, 256)
    few = sample[::16]
    race = Race(
        graphbc=lambda: graphbc.brandes(graph, sources=sample, threads=1),
        igraph=lambda: peer.betweenness(sources=few.tolist()),
    )
    agree(graphbc.brandes(graph, sources=few).betweenness, race.answers["igraph"])
    run = command("brandes", harness.source_of("R-MAT 20"), "--samples", 256, "--threads", 1)
    yield {
        "Work": "256 sources, R-MAT 20",
        "graphbc": seconds(race.seconds("graphbc")),
        "igraph": times(race.ratio("igraph", "graphbc") * len(sample) / len(few)),
        "Peak memory of the command": f"{harness.stored(run, 'profile/peak_memory').max() / 1e9:.2f} GB",
    }


def two_cores() -> Table:
    def run(threads: int, ranks: int) -> Any:
        summary = command("brandes", harness.source_of("Enron"), "--threads", threads, ranks=ranks)
        rates.setdefault((threads, ranks), []).append(summary["teps"])
        return harness.stored(summary, "betweenness")

    rates: dict[tuple[int, int], list[float]] = {}
    command("brandes", "rmat:scale=8")
    race = Race(one=lambda: run(1, 1), threads=lambda: run(2, 1), ranks=lambda: run(1, 2))
    for name, shape in (("threads", (2, 1)), ("ranks", (1, 2))):
        agree(race.answers[name], race.answers["one"], 0)
        yield {
            "Enron, exact": f"Two {name} against one",
            "Analysis": times(float(np.median(np.divide(rates[shape], rates[1, 1])))),
            "Whole command": times(race.ratio("one", name)),
        }


def start_up() -> Table:
    Path(harness.SCRATCH.name, "path.txt").write_text("0 1\n1 2\n")
    command("brandes", "path.txt")
    race = Race(
        graphbc=lambda: command("brandes", "path.txt"),
        networkit=lambda: subprocess.run([sys.executable, "-c", "import networkit"], check=True),
    )
    ratio = times(race.ratio("graphbc", "networkit"))
    yield {
        "Work": "A whole run on three vertices",
        "Time": f"{seconds(race.seconds('graphbc'))}, {ratio} `import networkit`",
    }
    for name, options in (("without", []), ("with", ["--weighted", "--columns", "1,2,3"])):
        graphbc.rmat(8, weights=(1, 9)).save(Path(harness.SCRATCH.name, "first.txt"))
        with tempfile.TemporaryDirectory() as empty:
            os.environ["GRAPHBC_CACHE_DIR"] = empty
            summary = command("brandes", "first.txt", *(options or ["--unweighted"]))
            del os.environ["GRAPHBC_CACHE_DIR"]
        yield {"Work": f"Compiling on a first run, {name} weights", "Time": seconds(summary["seconds"]["compile"])}


SUITES = {
    "exact": exact,
    "sampled": sampled,
    "two-cores": two_cores,
    "start-up": start_up,
}
