"""Brandes's algorithm where every rank holds the whole graph, and threads and ranks share out the batches."""

import functools
from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.batches import order_sources
from graphbc.analyses.betweenness.detours import drop_detoured
from graphbc.analyses.betweenness.lengths import refuse_overflow, too_light
from graphbc.analyses.betweenness.problem import Problem, arrange, pose
from graphbc.analyses.betweenness.searches import Searcher, TooLight, choose_search, search_bytes
from graphbc.graph.whole import WholeGraph
from graphbc.kernels import fixed_point
from graphbc.kernels.arrays import LANES, Array
from graphbc.runtime.job import Job
from graphbc.runtime.schedule import share_out
from graphbc.runtime.units import counted, format_size

_PLAN_BYTES_PER_VERTEX = 120  # the problem's vectors, and summing up
_SUM_BYTES = 16


class Plan(NamedTuple):
    vertex: Array
    problem: Problem
    sources: Array  # each run of sixteen is a batch
    search: str
    held_bytes: int  # by a rank, before its searches
    thread_bytes: int


def make_plan(job: Job, graph: WholeGraph, sources: Array) -> Plan:
    refuse_overflow(graph.origin, len(graph.vertex), graph.csr.weights.max(initial=0))
    copies = 2 if graph.directed else 1
    held = graph.nbytes + copies * graph.csr.nbytes + _PLAN_BYTES_PER_VERTEX * len(graph.vertex)
    job.require(held + (copies - 1 + 2 * graph.weighted) * graph.csr.nbytes, f"Brandes on {graph.origin}")
    problem = arrange(job, pose(job, graph, sources))
    search = choose_search(problem, len(sources))
    thread_bytes = search_bytes(search, problem.vertices, len(problem.out.indices)) + _SUM_BYTES * problem.vertices
    job.require(held + thread_bytes, f"Brandes on {graph.origin}, even on one thread,")
    problem = drop_detoured(job, problem)
    return Plan(graph.vertex, problem, order_sources(problem), search, held, thread_bytes)


def threads_that_fit(job: Job, plan: Plan) -> int:
    threads = min(job.threads, (job.memory - plan.held_bytes) // max(plan.thread_bytes, 1))
    if threads < job.threads:
        job.note(
            f"running {counted(threads, 'thread')} instead of {job.threads}: each search takes "
            f"{format_size(plan.thread_bytes)}, and the budget is {format_size(job.memory)}. Raise --memory for more"
        )
    return threads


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
