"""The totals of each vertex's distances: exact from its own search, or estimated from the searches of a sample."""

from typing import Any

import numpy as np

from graphbc.analyses.closeness.grid_engine import GridEngine
from graphbc.analyses.closeness.leaves import Leaves
from graphbc.analyses.closeness.options import ClosenessOptions, Searches
from graphbc.analyses.closeness.totals import Tally
from graphbc.analyses.closeness.whole_engine import WholeEngine
from graphbc.kernels.closeness.totals import HARMONIC_ONE_FURTHER
from graphbc.kernels.common.arrays import Array
from graphbc.runs.digests import digest
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import ChosenSources
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.driver import SourceSweep
from graphbc.sweep.slots import Slots


def add_up_distances(
    run: Run, options: ClosenessOptions, sources: ChosenSources, weights: Array | None, checkpointer: Checkpointer
) -> tuple[Array, dict[str, Any]]:
    """The totals by cutoff and column for this rank's slab, and what the summary says of the searches. Collective."""
    with run.profile.phase("prepare"):
        asked = _searches(run, options, sources, weights)
        is_plain = sources.kind == "all" and weights is None and not options.cutoffs.are_given
        if (
            leaves := Leaves.of(run.graph)
            if is_plain and not (run.graph.header.weighted or asked.against_arcs)
            else None
        ):
            asked.sources[leaves.vertex] = False
        tally, work = Tally(run, asked, has_leaves=bool(leaves)), digest(run.team, run.graph.first, asked.sources)
        slots = Slots(run.team, [tally.output], {"vertex": len(asked.sources)}, work, layers=len(asked.cutoffs))
        sweep, parameters = SourceSweep(run, slots, checkpointer), dict[str, Any]()
    for layers, finished in sweep.passes():
        with run.profile.phase("prepare"):
            some = asked._replace(cutoffs=asked.cutoffs[layers.start : layers.stop])
            arcs = run.graph.csr if layers.stop < slots.layers else None  # a grid's engine takes them away
            engine = (GridEngine if run.on_grid else WholeEngine)(run, some, tally, finished)
        sweep.run(engine)
        run.graph.csr = arcs or run.graph.csr
        parameters = parameters or engine.parameters
    totals = tally.unscaled(sweep.outputs()["totals"])
    if asked.by_vertex:
        totals *= _sample_factors(sources, weights)
    if leaves:
        with run.profile.phase("combine"):
            leaves.fill_in(run.graph, totals[0])
    return totals[:, :HARMONIC_ONE_FURTHER], {"searches": sweep.done, **parameters}


def _searches(run: Run, options: ClosenessOptions, sources: ChosenSources, weights: Array | None) -> Searches:
    """A vertex learns its distances to a sample from searches that start in the sample, and so run the other way."""
    is_sample = sources.kind == "sampled"
    against_arcs = run.graph.header.directed and is_sample != (options.direction == "in")
    can_move = run.graph.has_arc_in() if against_arcs else run.graph.csr.degrees() > 0
    return Searches(sources.flags & can_move, against_arcs, options.cutoffs.limits, is_sample, weights)


def _sample_factors(sources: ChosenSources, weights: Array | None) -> Array | float:
    """To each vertex, the rest of the sample stands for all other vertices. A sample of one has no such rest."""
    if sources.count == 1:
        return sources.drawn_from
    others = sources.drawn_from - (1 if weights is None else weights > 0)
    return others / (sources.count - sources.flags.astype(np.int64))
