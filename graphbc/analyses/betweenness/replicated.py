"""Brandes's algorithm where every rank holds the whole graph, and threads and ranks share out the batches."""

import functools
from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.batches import order_sources
from graphbc.analyses.betweenness.detours import drop_detoured
from graphbc.analyses.betweenness.lengths import refuse_overflow, too_light
from graphbc.analyses.betweenness.problem import Problem, arrange, pose
from graphbc.analyses.betweenness.searches import Searcher, TooLight, choose_search, search_bytes
from graphbc.analyses.layout import graph_bytes
from graphbc.analyses.run import Run
from graphbc.formats.graph_file import GraphHeader
from graphbc.graph.whole import WholeGraph
from graphbc.kernels import fixed_point
from graphbc.kernels.arrays import LANES, Array
from graphbc.runtime.job import Job
from graphbc.runtime.schedule import share_out

_PLAN_BYTES_PER_VERTEX = 120  # the problem's vectors, and summing up
_SUM_BYTES = 16


def _held_bytes(header: GraphHeader) -> int:
    """The graph as loaded, its renumbered copies, and vectors."""
    return (2 + 2 * header.directed + header.weighted) * graph_bytes(header) + _PLAN_BYTES_PER_VERTEX * header.vertices


def _thread_bytes(header: GraphHeader, search: str | None = None) -> int:
    vertices = min(header.vertices, 2 * header.edges)
    return (
        search_bytes(search or ("tight" if header.weighted else "levels"), vertices, header.arcs)
        + _SUM_BYTES * vertices
        + 1
    )


def appetite(header: GraphHeader) -> float:
    return _held_bytes(header) + _thread_bytes(header)


def searches_that_fit(header: GraphHeader, memory: int) -> int:
    return (memory - _held_bytes(header)) // _thread_bytes(header)


class Plan(NamedTuple):
    vertex: Array
    problem: Problem
    sources: Array  # each run of sixteen is a batch
    search: str


class Replicated:
    """Methods are collective."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def sum_dependencies(self, sources: Array) -> Array:
        """`sources` weighs the vertices on rank 0, which also gets the sums."""
        run = self._run
        with run.profile.phase("prepare"):
            plan = run.share_arrays(lambda: make_plan(run, run.whole, sources))
        self.searches, self.parameters = len(plan.sources), {"search": plan.search}
        header = run.graph.header
        run.fit_threads(
            _held_bytes(header), _thread_bytes(header._replace(vertices=plan.problem.vertices), plan.search)
        )
        return sum_dependencies(run, plan)[: len(sources)]


def make_plan(job: Job, graph: WholeGraph, sources: Array) -> Plan:
    refuse_overflow(graph.origin, len(graph.vertex), graph.csr.weights.max(initial=0))
    problem = drop_detoured(job, arrange(job, pose(job, graph, sources)))
    ordered = order_sources(problem)
    return Plan(graph.vertex, problem, ordered, choose_search(problem, len(ordered)))


def sum_dependencies(job: Job, plan: Plan) -> Array:
    """Per vertex of the graph, and with the same bits on any threads and ranks. Collective."""
    problem, total = plan.problem, len(plan.sources)
    sums = [fixed_point.zeros(problem.vertices) for _ in range(job.threads)]

    def run_batch(searcher: Searcher, thread_sums: Array, batch: int) -> None:
        try:
            searcher.run(plan.sources[batch * LANES : (batch + 1) * LANES], thread_sums)
        except TooLight as edge:
            tail, head, length = edge.args
            raise too_light(plan.vertex[tail], plan.vertex[head], length) from None

    def report(batches: int) -> None:
        job.report("search", min(batches * LANES, total), total, "sources")

    with job.profile.phase("search"):
        workers = [functools.partial(run_batch, Searcher(problem, plan.search), part) for part in sums]
        share_out(job, -(-total // LANES), workers, report)
        del workers
    with job.profile.phase("combine"):
        wide = functools.reduce(np.add, map(fixed_point.widen, sums))
        dependencies = np.zeros(len(plan.vertex))
        dependencies[problem.origin] = fixed_point.to_floats(fixed_point.narrow(job.team.reduce(wide)))
    return dependencies
