"""Benchmarks of small calls, where the fixed costs count, and of a first run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph
import networkx
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks import shape_graphs as shapes
from benchmarks.harness import Race, Table, agree, command, format_seconds, times

_CALLS = 50
_TOWNS = "from,to,km\nBergen,Oslo,463\nBergen,Stavanger,210\nOslo,Trondheim,494\nBergen,Trondheim,699\n"
_TOWNS += "Trondheim,Bodø,706\nBodø,Tromsø,534\n"


def _row(name: str, ours: Callable[[], Any], theirs: Callable[[], Any]) -> harness.TableRow:
    for _ in range(2):  # the first call may run uncompiled
        ours()
    timing = Race(graphbc=lambda: [ours() for _ in range(_CALLS)], igraph=lambda: [theirs() for _ in range(_CALLS)])
    agree(timing.results["graphbc"][0], timing.results["igraph"][0])
    return {
        "One call": name,
        "graphbc": f"{1000 * timing.seconds('graphbc') / _CALLS:.2g} ms",
        "igraph": f"{1000 * timing.seconds('igraph') / _CALLS:.2g} ms",
        "Speed": times(timing.ratio("igraph", "graphbc")),
    }


def _loaded(name: str, graph: graphbc.Graph) -> harness.TableRow:
    peer, weights = harness.as_igraph(graph)
    return _row(name, lambda: graphbc.brandes(graph).betweenness, lambda: peer.betweenness(weights=weights))


def small_calls() -> Table:
    yield _loaded("Karate club", graphbc.load(networkx.karate_club_graph()))
    yield _loaded("Erdős–Rényi, 180 vertices", graphbc.erdos_renyi(180, edges=540))
    yield _loaded("Erdős–Rényi, 100 vertices, lengths", graphbc.erdos_renyi(100, edges=400, weights=(1, 100)))
    yield _loaded("town, 170 crossings", shapes.streets(170).graph())
    yield _loaded("17 × 17 mesh", shapes.lattice(17, 17).graph())
    yield _loaded("1,200 papers", shapes.citations(1200).graph())
    yield _loaded("250 components of 10 vertices", shapes.components(2500, 10).graph())
    matrix = graphbc.erdos_renyi(100, edges=500).to_scipy()

    def by_igraph() -> Any:
        return igraph.Graph(100, np.column_stack(matrix.nonzero())).simplify().betweenness()

    yield _row(
        "A sparse matrix of 100 vertices, with converting", lambda: graphbc.brandes(matrix).betweenness, by_igraph
    )


def _first_run(*arguments: object) -> str:
    def run() -> None:
        with tempfile.TemporaryDirectory() as os.environ["GRAPHBC_CACHE_DIR"]:
            command(*arguments)
        del os.environ["GRAPHBC_CACHE_DIR"]

    return format_seconds(Race(first=run).seconds("first"))


def start_up() -> Table:
    """Run it on an installed copy, whose bytecode is compiled."""
    Path(harness.SCRATCH.name, "towns.csv").write_text(_TOWNS)
    towns = "brandes", "towns.csv", "--weight", "km"
    for name, arguments in {
        "Six towns": towns,
        "Six towns, `--edges`": (*towns, "--edges"),
        "Six towns, `stcon`": ("stcon", "towns.csv", "Oslo", "Bodø"),
        "wiki-Vote, exact": ("brandes", harness.graph_source("wiki-Vote")),
    }.items():
        command(*arguments)
        timing = Race(
            graphbc=lambda: command(*arguments),  # noqa: B023
            networkit=lambda: subprocess.run([sys.executable, "-c", "import networkit"], check=True),
        )
        yield {
            "A whole command": name,
            "With no kernel compiled": _first_run(*arguments),
            "Later": format_seconds(timing.seconds("graphbc")),
            "As a share of `import networkit`": f"{timing.ratio('graphbc', 'networkit'):.2f}",
        }


SUITES = {"small-calls": small_calls, "start-up": start_up}
