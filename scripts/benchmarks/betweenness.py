"""Benchmarks of `brandes` with the whole graph in memory: its reductions, two cores, and start-up."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import graphbc
from benchmarks import harness, shape_graphs
from benchmarks.harness import Race, Table, agree, command, format_seconds, graph_of, times


def reductions() -> Table:
    for name, weighted in (("facebook", False), ("CondMat", False), ("as-caida", False), ("as-caida", True)):
        yield _reductions_row(f"{name}, whole lengths" if weighted else name, graph_of(name, weighted=weighted))
    yield _reductions_row("Erdős–Rényi, 10,000 vertices", graphbc.erdos_renyi(10_000, edges=80_000))


def _reductions_row(name: str, graph: graphbc.Graph) -> harness.TableRow:
    graphbc.brandes(graph)  # loads the kernels
    timing = Race(
        none=lambda: graphbc.brandes(graph, reduce="none", threads=1).betweenness,
        auto=lambda: graphbc.brandes(graph, threads=1).betweenness,
    )
    agree(timing.results["auto"], timing.results["none"], 1e-10)
    return {"Graph": name, "`--reduce auto` against `none`": times(timing.ratio("none", "auto"))}


def cutoffs() -> Table:
    town, mesh = shape_graphs.streets(50_000).graph(), shape_graphs.lattice(200, 200).graph()
    for name, graph, lengths in (
        ("town, 50,000 crossings", town, [40_000, 80_000, 200_000]),
        ("200 × 200 mesh", mesh, [4, 8, 20]),
        ("ca-GrQc", graph_of("ca-GrQc"), [3, 4, 6]),
    ):
        yield {
            "Three cutoffs": name,
            "`brandes --edges`": _share_of_three(partial(graphbc.brandes, graph, edges=True), "betweenness", lengths),
            "`closeness`": _share_of_three(partial(graphbc.closeness, graph), "harmonic", lengths),
        }


def _share_of_three(analysis: Callable[..., Any], score: str, lengths: list[int]) -> str:
    timing = Race(
        together=lambda: analysis(cutoff=lengths, threads=1),
        apart=lambda: [getattr(analysis(cutoff=length, threads=1), score) for length in lengths],
    )
    agree([getattr(timing.results["together"], f"{score}_{length}") for length in lengths], timing.results["apart"])
    return f"{timing.ratio('together', 'apart'):.2f} ({format_seconds(timing.seconds('together'))})"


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


SUITES = {
    "reductions": reductions,
    "cutoffs": cutoffs,
    "two-cores": two_cores,
}
