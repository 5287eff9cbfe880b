"""Betweenness by Brandes's algorithm."""

from typing import Unpack

from graphbc.analyses.betweenness.question import Question, Sources
from graphbc.analyses.betweenness.replicated import Plan, make_plan, sum_dependencies, threads_that_fit
from graphbc.analyses.betweenness.verify import verify
from graphbc.analyses.choosing import Labels
from graphbc.analyses.result import Betweenness
from graphbc.analyses.run import Run, RunOptions
from graphbc.formats.output import PathLike
from graphbc.graph.api import Graph
from graphbc.kernels.arrays import Array


def brandes(
    graph: Graph | PathLike,
    *,
    samples: int | None = None,
    sources: Labels | None = None,
    normalize: bool = False,
    **options: Unpack[RunOptions],
) -> Betweenness:
    """Betweenness centrality of every vertex, as igraph gives it, and NetworkX with `normalized=False`.

    Exact by default, in O(nm) time and O(n) memory a thread, with the same bits on any threads and ranks.
    `samples` estimates it without bias from so many random sources; `sources` gives the part that these
    labels contribute. The options are those of `load`, and `seed`, `verify` and `comm`.
    """
    question = Question(samples, sources, normalize)
    with Run("brandes", graph, options) as run:
        question.read_lists(run)
        run.load_on_leader()

        def plan_for(positions: Array) -> Plan:
            with run.profile.phase("prepare"):
                return run.team.on_leader(lambda: make_plan(run, run.whole, positions))

        chosen: Sources = run.team.on_leader(lambda: question.choose_sources(run, run.whole))
        plan = plan_for(chosen.positions)
        run.threads = threads_that_fit(run, plan)
        sums = sum_dependencies(run, plan)
        figures = {
            "source_choice": chosen.kind,
            "sources": len(chosen.positions),
            "searches": len(plan.sources),
        }
        if run.verify:
            figures["verified"] = verify(
                run, chosen.positions, sums, lambda some: sum_dependencies(run, plan_for(some))
            )
        header = run.subject.header
        datasets = {"vertex": plan.vertex.copy(), "betweenness": question.scores(sums, header, chosen.scale)}
        parameters = {**question.parameters(), "search": plan.search}
        return run.result(Betweenness, datasets, parameters, figures, {"teps": header.edges * len(chosen.positions)})
