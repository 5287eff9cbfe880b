"""Brandes's algorithm where every rank sees the whole graph, and threads and ranks share out the batches."""

import functools
from typing import cast

import numpy as np

from graphbc.analyses.betweenness.brandes.plan import Plan, Planner
from graphbc.analyses.betweenness.brandes.searches import Searcher, TooLight, search_bytes
from graphbc.analyses.betweenness.engine import Answer, Request
from graphbc.analyses.betweenness.lengths import too_light
from graphbc.analyses.common.checkpointer import Checkpointer
from graphbc.analyses.common.grid_choice import MemoryEstimate
from graphbc.analyses.common.run import Run
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.kernels.brandes.dependency import Tally
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point
from graphbc.runtime.schedule import run_tasks
from graphbc.runtime.team import on_all_ranks

_PLAN_BYTES_PER_VERTEX = 200  # the problem's vectors, the reductions', and summing up
_SUM_BYTES, _SUMMING_BYTES = 16, 100


def memory_required(header: GraphHeader, edges: bool = False, search: str | None = None) -> MemoryEstimate:
    """The graph as loaded with its renumbered copies, and one thread."""
    copies, vertices = 2 + 2 * header.directed + header.weighted, min(header.vertices, 2 * header.edges)
    held = copies * header.nbytes + _PLAN_BYTES_PER_VERTEX * header.vertices + _SUMMING_BYTES * header.arcs * edges
    searching = search_bytes(search or ("tight" if header.weighted else "levels"), vertices, header.arcs)
    return MemoryEstimate(held, searching + _SUM_BYTES * (vertices + header.arcs * edges) + 1)


def sum_dependencies(run: Run, request: Request, checkpointer: Checkpointer) -> Answer:
    """Rank 0 gives the weights and gets the sums, whose bits are the same on any threads and ranks. Collective."""
    planner, earlier, done_before, plan = _prepare(run, request, checkpointer)
    header = run.graph.header._replace(vertices=plan.problem.vertices)
    run.fit_threads(memory_required(header, request.edges, plan.search))
    tasks, sizes = plan.tasks, np.bincount(plan.tasks.of_source + 1, minlength=plan.tasks.number + 1)[1:]
    finished = run.team.on_root(lambda: _finished_tasks(plan, earlier))
    tallies = [fixed_point.zeros(sum(plan.tallied)) for _ in range(run.threads)]
    searchers = [Searcher(plan.problem, tasks, plan.search, request.cutoff, _parts(plan, sums)) for sums in tallies]

    def work_so_far() -> PartialSums:
        sums = run.team.allreduce(functools.reduce(np.add, map(fixed_point.widen, tallies)))
        return planner.add(earlier, plan, finished, sums) if planner else earlier

    total = done_before + int(sizes[~finished].sum())
    with run.profile.phase("search"):
        checkpointer.begin(done_before, total, "sources")
    while not finished.all():
        with run.profile.phase("search"):
            _search(run, searchers, finished, sizes, checkpointer)
        checkpointer.pause(total - int(sizes[~finished].sum()), work_so_far, over=bool(finished.all()))
    del searchers
    with run.profile.phase("combine"):
        work = work_so_far()
        sums = planner.restore(work) if planner else None
    removed = run.team.bcast({name: each.removed for name, each in planner.reductions.items()} if planner else {})
    if tasks.chains:
        removed["chains"] = {"chains_found": len(tasks.chains.ends), "vertices_derived": len(tasks.chains.vertex)}
    vertex, arc = (sums.vertex, sums.arc) if sums else np.empty((2, 0))
    return Answer(vertex, arc, len(tasks.sources), removed, {"search": plan.search})


def _prepare(run: Run, request: Request, checkpointer: Checkpointer) -> tuple[Planner | None, PartialSums, int, Plan]:
    with run.profile.phase("prepare"):
        with run.team.propagate_errors(), run.pooling_memory():
            planner = Planner(run, request.weights, request.reductions, request.edges) if run.team.is_root else None
        names, digest = run.team.bcast((planner.applied, planner.digest) if planner else None)
        earlier, done = checkpointer.resume(names, digest, 0, planner.slots if planner else 0)
        plan = run.share_arrays(lambda: cast(Planner, planner).plan(earlier.finished))
        if planner:
            planner.problem, planner.tasks = plan.problem, plan.tasks  # lets go of rank 0's own copy
    return planner, earlier, done, plan


def _finished_tasks(plan: Plan, earlier: PartialSums) -> Array:
    finished = np.zeros(plan.tasks.number + 1, np.bool_)
    finished[plan.tasks.of_source[earlier.finished[plan.problem.slot]]] = True
    return finished[:-1]


def _parts(plan: Plan, sums: Array) -> Tally:
    return Tally(*np.split(sums, np.cumsum(plan.tallied[:2])))


def _search(run: Run, searchers: list[Searcher], finished: Array, sizes: Array, checkpointer: Checkpointer) -> None:
    """Run the tasks that are not `finished` until the checkpointer calls a pause, and flag them."""
    waiting, light = np.flatnonzero(~finished), []
    done_after = checkpointer.total - sizes[waiting].sum() + np.append(0, sizes[waiting].cumsum())

    def work(searcher: Searcher, index: int) -> None:
        try:
            with checkpointer.step():
                searcher.run(waiting[index])
        except TooLight as edge:
            light.append(edge.args)
        finished[waiting[index]] = True

    workers = [functools.partial(work, searcher) for searcher in searchers]
    run_tasks(run, len(waiting), workers, lambda tasks: bool(light) or checkpointer.due(int(done_after[tasks])))
    if run.team.allreduce_sum(len(light))[0]:
        *ends, length = next(edges[0] for edges in run.team.allgather(light) if edges)
        raise on_all_ranks(too_light(run.graph.labels_at(np.array(ends)), length))
    run.team.allreduce(finished.view(np.uint8), "MAX")
