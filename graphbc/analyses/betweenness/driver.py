"""The one pipeline of betweenness: reduce the graph, batch the sources, run an engine, restore the scores.

Engines only search. Scheduling, sums and checkpoints are the driver's, so they work alike for every engine.
"""

from graphbc.analyses.betweenness.engine import Batches, Engine
from graphbc.analyses.betweenness.problem import DependencySums, SearchInput
from graphbc.analyses.betweenness.reductions.pipeline import reduce_graph
from graphbc.analyses.betweenness.scheduling import Scheduler
from graphbc.analyses.betweenness.sums import RunningSums
from graphbc.analyses.common.checkpointer import Checkpointer
from graphbc.analyses.common.run import Run


def sum_dependencies(run: Run, asked: SearchInput, engine: Engine, checkpointer: Checkpointer) -> DependencySums:
    """Brandes's sum of dependencies over the sources that are `asked` for. Collective."""
    problem, reductions = reduce_graph(run, asked)
    with run.profile.phase("prepare"):
        slots = engine.slots(problem)
        earlier, done = checkpointer.resume(slots.digest, slots.first, slots.count)
        earlier = slots.from_stored(earlier) if done else earlier
        plan = engine.prepare(problem, asked, earlier.finished)
    del problem

    names = reductions.removed | plan.removed
    removed = {name: reductions.removed.get(name, {}) | plan.removed.get(name, {}) for name in names}
    sums = RunningSums(run, engine, plan, slots, earlier, done)
    with run.profile.phase("search"):
        checkpointer.begin(list(removed), done, engine.unit)
        scheduler = Scheduler(run, engine, sums, checkpointer)
        for batches in engine.batches(sums):
            _run_to_end(batches, scheduler, sums, checkpointer)
    del scheduler  # and with it the searches' memory

    with run.profile.phase("combine"):
        combined, done = sums.combined(), sums.done
        del sums  # and with them the workers' own
        checkpointer.finish(done, lambda: slots.as_stored(combined))
        scores = reductions.restore(slots.scores(combined))
        return DependencySums(scores.vertex, scores.arc, engine.finish(done), removed, plan.parameters)


def _run_to_end(batches: Batches, scheduler: Scheduler, sums: RunningSums, checkpointer: Checkpointer) -> None:
    """Run all `batches`, with pauses for checkpoints. A pause raises if the run is to stop."""
    checkpointer.set_total(batches.total, sums.done)
    while batches.sizes.any():
        finished = scheduler.run_until_pause(batches)
        sums.record(batches.subset(finished))
        batches = batches.subset(~finished)
        if sums.done < batches.total:
            checkpointer.pause_if_due(sums.done, sums.to_store)
