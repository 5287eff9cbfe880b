"""What the reductions gain, and where the main kernel stands, from samples of a run's own batches."""

import math
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, graph_of, times
from graphbc.analyses.betweenness.brandes.batching import SourceBatches
from graphbc.analyses.betweenness.brandes.engine import BrandesEngine, memory_required
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.analyses.betweenness.brandes.searches import BatchSearcher
from graphbc.analyses.betweenness.problem import ReductionChoice, SearchInput
from graphbc.analyses.betweenness.reductions.choice import NAMES
from graphbc.analyses.betweenness.reductions.pipeline import reduce_graph
from graphbc.analyses.common.run import Run
from graphbc.kernels.brandes import level_search
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, zero_rows
from graphbc.kernels.simd import fixed_point

GRAPHS = ("facebook", "wiki-Vote", "CondMat", "Enron", "as-caida", "Gnutella31", "ca-GrQc", "cal road")
_BATCHES, _PEER_SOURCES = 24, 48


class Prepared(NamedTuple):
    problem: SearchProblem
    batches: SourceBatches
    search: str


def planned(graph: graphbc.Graph, choice: ReductionChoice) -> tuple[Prepared, float]:
    """An exact run, ready to search, and the seconds that it takes to get there."""
    start = time.perf_counter()
    with Run("brandes", graph, {"threads": 1}) as run:
        run.load(run.smallest_grid(lambda header, _: memory_required(header)))
        asked = SearchInput(run.graph.has_edge(), np.ones(graph.vertices, np.bool_), choice, False, math.inf)
        problem, engine = reduce_graph(run, asked)[0], BrandesEngine(run)
        engine.prepare(problem, asked, np.zeros(engine.slots(problem).count, np.bool_))
        return Prepared(engine._problem, engine._batches, engine._search), time.perf_counter() - start


def some_batches(plan: Prepared, count: int = _BATCHES) -> Callable[[], float]:
    """Runs evenly spaced batches, and returns the seconds that all would take."""
    sums, in_lanes = fixed_point.zeros(plan.problem.vertices), plan.batches.lane_batches
    searcher = BatchSearcher(*plan, math.inf, ScoreSums(sums, sums[:0], sums[:0]))
    chosen = np.unique(((np.arange(count) + 0.5) * in_lanes / count).astype(int)).tolist()
    searcher.run(0)

    def seconds(some: Sequence[int]) -> float:
        start = time.perf_counter()
        for batch in some:
            searcher.run(batch)
        return time.perf_counter() - start

    return lambda: seconds(chosen) * in_lanes / len(chosen) + seconds(range(in_lanes, len(plan.batches.start) - 1))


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
        else {f"+ {name}": ReductionChoice(list(NAMES[: place + 1]), True) for place, name in enumerate(NAMES)}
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


def row_bytes(plan: Prepared, batch: int) -> int:
    """What a batch must move: a row for each arc on its shortest paths in each pass, and three for each entry."""
    problem, levels = plan.problem, level_search.allocate(plan.problem.vertices)
    sources = plan.batches.sources[batch * LANES :][:LANES]
    depth = level_search.forward(
        problem.out, problem.into, problem.vertex_weights, levels, sources, *problem.span(sources), math.inf
    )
    masks = np.zeros((depth, problem.vertices), np.uint16)
    for level, mask in enumerate(masks):
        entries = slice(levels.start[level], levels.start[level + 1])
        mask[levels.vertex[entries]] = levels.lanes[entries]
    degrees, heads = problem.out.degrees(), problem.out.indices
    arcs = sum(
        np.count_nonzero(np.repeat(masks[level], degrees) & masks[level + 1].take(heads)) for level in range(depth - 1)
    )
    return int(8 * LANES * (2 * arcs + 3 * levels.start[depth]))


def kernel() -> Table:
    table, places = zero_rows(1 << 22), np.random.default_rng(0).integers(0, 1 << 22, (1 << 10, 1 << 10))
    into, set_huge_pages = zero_rows(1 << 10), np._core.multiarray._set_madvise_hugepage  # type: ignore[attr-defined]
    for name, count in (("Enron", _BATCHES), ("R-MAT 20", 3)):
        plan = planned(graph_of(name), ReductionChoice([], True))[0]
        start = plan.batches.start[: plan.batches.lane_batches + 1]  # without the tiny components
        plan = plan._replace(batches=plan.batches._replace(sources=plan.batches.sources[: start[-1]], start=start))
        shuffled = plan.batches._replace(sources=np.random.default_rng(0).permutation(plan.batches.sources))
        runs: dict[str, Any] = {
            "ours": some_batches(plan, count),
            "shuffled": some_batches(plan._replace(batches=shuffled), count),
        }
        set_huge_pages(False)
        runs["small pages"] = some_batches(plan, count)
        set_huge_pages(True)
        race = Race(**runs, stream=table.max, scatter=lambda: [table.take(rows, 0, into, "clip") for rows in places])
        moved = statistics.mean(
            row_bytes(plan, int((place + 0.5) * plan.batches.lane_batches / 3)) for place in range(3)
        )
        yield {
            "Graph": name,
            "A batch": f"{race.seconds('ours') / count * 1e3:.3g} ms",
            "Rows moved": f"{moved * count / race.seconds('ours') / 1e9:.1f} GB/s",
            "Memory, random rows": f"{places.size * 8 * LANES / race.seconds('scatter') / 1e9:.1f} GB/s",
            "Memory, streaming": f"{table.nbytes / race.seconds('stream') / 1e9:.1f} GB/s",
            "Gain of huge pages": times(race.ratio("small pages", "ours")),
            "Gain of batching by hubs": times(race.ratio("shuffled", "ours")),
        }


SUITES = {"reductions": lambda: gains(False), "weighted": lambda: gains(True), "overhead": overhead, "kernel": kernel}
