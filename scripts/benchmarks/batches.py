"""What the reductions gain, from samples of a run's own batches."""

import math
import statistics
import time
from collections.abc import Callable, Sequence

import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Table, agree, graph_of, times
from graphbc.analyses.betweenness.brandes.engine import BrandesEngine
from graphbc.analyses.betweenness.brandes.memory import memory_required
from graphbc.analyses.betweenness.problem import ReductionChoice, SearchInput
from graphbc.analyses.betweenness.reductions.choice import NAMES
from graphbc.analyses.betweenness.reductions.pipeline import reduce_graph
from graphbc.analyses.common.run import Run
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.simd import fixed_point

GRAPHS = ("facebook", "wiki-Vote", "CondMat", "Enron", "as-caida", "Gnutella31", "ca-GrQc", "cal road")
_BATCHES, _PEER_SOURCES = 24, 48


def planned(graph: graphbc.Graph, choice: ReductionChoice) -> tuple[BrandesEngine, float]:
    """An exact run, ready to search, and the seconds that it takes to get there."""
    start = time.perf_counter()
    with Run("brandes", graph, {"threads": 1}) as run:
        run.load(run.smallest_grid(lambda header, _: memory_required(header)))
        asked = SearchInput(run.graph.has_edge(), np.ones(graph.vertices, np.bool_), choice, False, math.inf)
        problem, engine = reduce_graph(run, asked)[0], BrandesEngine(run)
        engine.prepare(problem, asked, np.zeros(engine.slots(problem).count, np.bool_))
        return engine, time.perf_counter() - start


def some_batches(engine: BrandesEngine, count: int = _BATCHES) -> Callable[[], float]:
    """Runs so many evenly spaced batches, and returns the seconds that all would take."""
    batches, strips = engine._batches, engine._prepared.strips
    in_lanes = sum(batch[0] < strips.in_lanes for batch in batches)
    worker = engine.worker(ScoreSums(*map(fixed_point.zeros, engine._rows)), lambda: False)
    chosen = np.unique(((np.arange(count) + 0.5) * in_lanes / count).astype(int)).tolist()
    worker(0)

    def seconds(some: Sequence[int]) -> float:
        start = time.perf_counter()
        for batch in some:
            worker(batch)
        return time.perf_counter() - start

    return lambda: seconds(chosen) * in_lanes / len(chosen) + seconds(range(in_lanes, len(batches)))


def against_igraph(name: str, weighted: bool, choices: dict[str, ReductionChoice]) -> dict[str, float]:
    graph = graph_of(name, weighted=weighted)
    (peer, weights), sample = harness.as_igraph(graph), harness.connected_sample(graph, _PEER_SOURCES)
    ours = graphbc.brandes(graph, sources=graph.vertex[sample], reduce=NAMES).betweenness
    plans = {title: planned(graph, choice) for title, choice in choices.items()}
    runs, ratios = {title: some_batches(plan) for title, (plan, _) in plans.items()}, list[list[float]]()
    for _ in range(harness.REPEATS):
        start = time.perf_counter()
        theirs = peer.betweenness(sources=sample.tolist(), weights=weights)
        whole = (time.perf_counter() - start) * graph.vertices / len(sample)
        ratios.append([whole / (runs[title]() + plans[title][1]) for title in choices])
    agree(ours, theirs)
    return dict(zip(choices, np.median(ratios, axis=0).tolist(), strict=True))


def gains(weighted: bool) -> Table:
    steps = (
        {}
        if weighted
        else {
            f"+ {name}": ReductionChoice(list(NAMES[: place + 1]), True)
            for place, name in enumerate(NAMES)
            if name != "detours"
        }
    )
    choices, rows = {"none": ReductionChoice([], True), **steps, "auto": ReductionChoice(list(NAMES), False)}, []
    for name in GRAPHS:
        rows.append(against_igraph(name, weighted, choices))
        yield {"Times igraph's speed": name, **{title: times(ratio) for title, ratio in rows[-1].items()}}
    yield {
        "Times igraph's speed": "Geometric mean of the first six",
        **{title: harness.mean_of([row[title] for row in rows[:6]]) for title in choices},
    }


def overhead() -> Table:
    graph = graphbc.erdos_renyi(10_000, edges=80_000)
    runs = [graphbc.brandes(graph, threads=1).summary["seconds"] for _ in range(harness.REPEATS)]
    share = statistics.median(run["reduce"] / (run["total"] - run["compile"]) for run in runs)
    yield {
        "Nothing to reduce": "ER, 10,000 vertices of mean degree 16",
        "The reductions' share of the time": f"{share:.1%}",
    }


SUITES = {"reductions": lambda: gains(False), "weighted": lambda: gains(True), "overhead": overhead}
