"""Benchmarks of estimates, against exact scores and NetworKit's two estimators."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import networkit
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, format_seconds, graph_of, times

SEEDS = 5
RANKS = (100, 1000, 10000)


def estimates() -> Table:
    """Errors are against exact scores on Enron, and against an estimate within 0.0005 on R-MAT 18."""
    for name, reference_epsilon in (("Enron", None), ("R-MAT 18", 0.0005)):
        graph = graph_of(name)
        networkit_graph = harness.as_networkit(graph)
        reference = graphbc.brandes(graph, epsilon=reference_epsilon, normalize=True, seed=99).betweenness
        yield from (estimate_row(name, graph, networkit_graph, reference, epsilon) for epsilon in (0.01, 0.003))


def estimate_row(
    name: str, graph: graphbc.Graph, networkit_graph: Any, reference: Any, epsilon: float
) -> harness.TableRow:
    timing = Race(
        graphbc=lambda: graphbc.brandes(graph, epsilon=epsilon, normalize=True, threads=1),
        kadabra=lambda: networkit.centrality.KadabraBetweenness(networkit_graph, epsilon, 0.1).run().scores(),
    )
    result = timing.results["graphbc"]
    theirs = np.array(timing.results["kadabra"]) / 2  # KADABRA doubles undirected scores
    return {
        "Graph": name,
        "ε": str(epsilon),
        "graphbc": format_seconds(timing.seconds("graphbc")),
        "Samples": f"{result.summary['samples']:,}" if "samples" in result.summary else "exact",
        "KADABRA": times(timing.ratio("kadabra", "graphbc")),
        "Largest error": f"{np.abs(result.betweenness - reference).max():.2g}",
        "KADABRA's": f"{np.abs(theirs - reference).max():.2g}",
    }


def error_against_time() -> Table:
    """The root mean square of the relative errors of the true top 100. Times are medians, and seeds take turns."""
    graph = graph_of("Enron")
    exact_seconds, exact = harness.timed(lambda: graphbc.brandes(graph, threads=1).betweenness)
    best = np.argsort(-exact)[:100]
    methods = dict(estimators(graph))
    runs: dict[tuple[str, str], list[tuple[float, Any]]] = {method: [] for method in methods}
    for seed in range(SEEDS):
        networkit.setSeed(seed, False)
        for method, estimate in methods.items():
            runs[method].append(harness.timed(functools.partial(estimate, seed)))
    for (name, setting), timings in runs.items():
        errors = np.array([scores[best] / exact[best] - 1 for _, scores in timings])
        seconds = format_seconds(float(np.median([seconds for seconds, _ in timings])))
        yield {"Estimator": name, "Setting": setting, "Time": seconds, "Error": f"{np.sqrt(np.mean(errors**2)):.1%}"}
    yield {"Estimator": "graphbc, exact", "Setting": "", "Time": format_seconds(exact_seconds), "Error": "0%"}


def estimators(graph: graphbc.Graph) -> Iterator[tuple[tuple[str, str], Callable[[int], Any]]]:
    """Each takes a seed, and gives scores in graphbc's units."""
    converted, vertices = harness.as_networkit(graph), len(graph.vertex)

    def ours(seed: int, **options: Any) -> Any:
        return graphbc.brandes(graph, seed=seed, threads=1, **options).betweenness

    def linear_scaling(_: int, count: int) -> Any:
        return np.array(networkit.centrality.EstimateBetweenness(converted, count).run().scores()) / 2

    def kadabra(_: int, epsilon: float) -> Any:
        scores = networkit.centrality.KadabraBetweenness(converted, epsilon, 0.1).run().scores()
        return np.array(scores) * vertices * (vertices - 1) / 4

    for estimator in ("balanced", "plain"):
        for count in (128, 512, 2048):
            estimate = functools.partial(ours, samples=count, estimator=estimator)
            yield (f"graphbc, {estimator}", f"{count:,} sources"), estimate
    for epsilon in (0.01, 0.003):
        yield ("graphbc, paths", f"ε = {epsilon}"), functools.partial(ours, epsilon=epsilon)
    for count in (128, 512):
        yield ("EstimateBetweenness", f"{count:,} sources"), functools.partial(linear_scaling, count=count)
    for epsilon in (0.01, 0.003):
        yield ("KadabraBetweenness", f"ε = {epsilon}"), functools.partial(kadabra, epsilon=epsilon)


def intervals() -> Table:
    """Down the true ranking: the median relative error from 512 sources, and the share that the intervals cover."""
    graphs = {
        "Enron": graph_of("Enron"),
        "CondMat": graph_of("CondMat"),
        "Gnutella31, directed": graph_of("Gnutella31", directed=True),
        "CondMat, whole lengths": graph_of("CondMat", weighted=True),
        "California": graph_of("California", weighted=True),
    }
    for name, graph in graphs.items():
        of_vertices = coverage(graph, "", list(zip((0, *RANKS), RANKS, strict=False)))
        row = {"Graph": name} | {f"Ranks {ranks}": cell for ranks, cell in of_vertices}
        yield row | {f"Edges {ranks}": cell for ranks, cell in coverage(graph, "edge_", [(0, RANKS[0])])}


def coverage(graph: graphbc.Graph, kind: str, parts: list[tuple[int, int]]) -> Iterator[tuple[str, str]]:
    """`kind` is the prefix of the datasets."""
    run = functools.partial(graphbc.brandes, graph, edges=bool(kind))
    exact = getattr(run(), f"{kind}betweenness")
    results = [run(samples=512, estimator="balanced", seed=seed) for seed in range(4 * SEEDS)]
    errors = np.abs([getattr(result, f"{kind}betweenness") - exact for result in results])
    margins = 1.96 * np.array([getattr(result, f"{kind}standard_error") for result in results]) + 1e-9 * exact
    for first, end in parts:
        ranked = np.argsort(-exact)[first : min(end, np.count_nonzero(exact))]
        error, covered = np.median(errors[:, ranked] / exact[ranked]), np.mean((errors <= margins)[:, ranked])
        yield f"{first + 1:,} to {end:,}", f"{error:.1%} off, {covered:.0%} covered"


SUITES = {"epsilon": estimates, "estimators": error_against_time, "intervals": intervals}
