"""Brandes's algorithm where every rank sees the whole graph, and threads and ranks share out the batches."""

import functools
from typing import cast

import numpy as np

from graphbc.analyses.betweenness.engine import Answer, Request
from graphbc.analyses.betweenness.keeper import Keeper
from graphbc.analyses.betweenness.lengths import too_light
from graphbc.analyses.betweenness.plan import Plan, Planner
from graphbc.analyses.betweenness.searches import Searcher, TooLight, search_bytes
from graphbc.analyses.layout import Need
from graphbc.analyses.run import Run
from graphbc.formats.checkpoint_file import Work
from graphbc.formats.graph_file import GraphHeader
from graphbc.kernels import fixed_point
from graphbc.kernels.arrays import Array
from graphbc.kernels.roles import Tally
from graphbc.runtime.schedule import share_out
from graphbc.runtime.team import agreed

_PLAN_BYTES_PER_VERTEX = 200  # the problem's vectors, the reductions', and summing up
_SUM_BYTES, _SUMMING_BYTES = 16, 100


def appetite(header: GraphHeader, edges: bool = False, search: str | None = None) -> Need:
    """The graph as loaded with its renumbered copies, and one thread."""
    copies, vertices = 2 + 2 * header.directed + header.weighted, min(header.vertices, 2 * header.edges)
    held = copies * header.nbytes + _PLAN_BYTES_PER_VERTEX * header.vertices + _SUMMING_BYTES * header.arcs * edges
    searching = search_bytes(search or ("tight" if header.weighted else "levels"), vertices, header.arcs)
    return Need(held, searching + _SUM_BYTES * (vertices + header.arcs * edges) + 1)


def sum_dependencies(run: Run, request: Request, keeper: Keeper) -> Answer:
    """Rank 0 gives the weights and gets the sums, whose bits are the same on any threads and ranks. Collective."""
    planner, earlier, done_before, plan = _prepare(run, request, keeper)
    header = run.graph.header._replace(vertices=plan.problem.vertices)
    run.fit_threads(appetite(header, request.edges, plan.search))
    tasks, sizes = plan.tasks, np.bincount(plan.tasks.of_source + 1, minlength=plan.tasks.number + 1)[1:]
    finished = run.team.on_leader(lambda: _finished_tasks(plan, earlier))
    tallies = [fixed_point.zeros(sum(plan.tallied)) for _ in range(run.threads)]
    searchers = [Searcher(plan.problem, tasks, plan.search, request.cutoff, _parts(plan, sums)) for sums in tallies]

    def work_so_far() -> Work:
        sums = run.team.reduce(functools.reduce(np.add, map(fixed_point.widen, tallies)))
        return planner.add(earlier, plan, finished, sums) if planner else earlier

    total = done_before + int(sizes[~finished].sum())
    with run.profile.phase("search"):
        keeper.begin(done_before, total, "sources")
    while not finished.all():
        with run.profile.phase("search"):
            _search(run, searchers, finished, sizes, keeper)
        keeper.pause(total - int(sizes[~finished].sum()), work_so_far, over=bool(finished.all()))
    del searchers
    with run.profile.phase("combine"):
        work = work_so_far()
        sums = planner.restore(work) if planner else None
    removed = run.team.share({name: each.removed for name, each in planner.reductions.items()} if planner else {})
    if tasks.chains:
        removed["chains"] = {"chains_found": len(tasks.chains.ends), "vertices_derived": len(tasks.chains.vertex)}
    vertex, arc = (sums.vertex, sums.arc) if sums else np.empty((2, 0))
    return Answer(vertex, arc, len(tasks.sources), removed, {"search": plan.search})


def _prepare(run: Run, request: Request, keeper: Keeper) -> tuple[Planner | None, Work, int, Plan]:
    with run.profile.phase("prepare"):
        with run.team.together(), run.pooling_memory():
            planner = Planner(run, request.weights, request.reductions, request.edges) if run.team.leads else None
        names, digest = run.team.share((planner.applied, planner.digest) if planner else None)
        earlier, done = keeper.resume(names, digest, 0, planner.slots if planner else 0)
        plan = run.share_arrays(lambda: cast(Planner, planner).plan(earlier.finished))
        if planner:
            planner.problem, planner.tasks = plan.problem, plan.tasks  # lets go of rank 0's own copy
    return planner, earlier, done, plan


def _finished_tasks(plan: Plan, earlier: Work) -> Array:
    finished = np.zeros(plan.tasks.number + 1, np.bool_)
    finished[plan.tasks.of_source[earlier.finished[plan.problem.slot]]] = True
    return finished[:-1]


def _parts(plan: Plan, sums: Array) -> Tally:
    return Tally(*np.split(sums, np.cumsum(plan.tallied[:2])))


def _search(run: Run, searchers: list[Searcher], finished: Array, sizes: Array, keeper: Keeper) -> None:
    """Run the tasks that are not `finished` until the keeper calls a pause, and flag them."""
    waiting, light = np.flatnonzero(~finished), []
    done_after = keeper.total - sizes[waiting].sum() + np.append(0, sizes[waiting].cumsum())

    def work(searcher: Searcher, index: int) -> None:
        try:
            with keeper.step():
                searcher.run(waiting[index])
        except TooLight as edge:
            light.append(edge.args)
        finished[waiting[index]] = True

    workers = [functools.partial(work, searcher) for searcher in searchers]
    share_out(run, len(waiting), workers, lambda tasks: bool(light) or keeper.due(int(done_after[tasks])))
    if run.team.total(len(light))[0]:
        *ends, length = next(edges[0] for edges in run.team.collect(light) if edges)
        raise agreed(too_light(run.graph.labels_at(np.array(ends)), length))
    run.team.reduce(finished.view(np.uint8), "MAX")
