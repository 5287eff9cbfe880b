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
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import ChosenSources
from graphbc.search.lengths import longest_path
from graphbc.sweep.checkpoint import digest
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.driver import SourceSweep
from graphbc.sweep.slots import Slots


def add_up_distances(
    run: Run, options: ClosenessOptions, sources: ChosenSources, checkpointer: Checkpointer
) -> tuple[Array, dict[str, Any]]:
    """The totals by column for this rank's slab, and what the summary says of the searches. Collective."""
    with run.profile.phase("prepare"):
        asked = _searches(run, options, sources)
        is_plain = sources.kind == "all" and not (run.graph.header.weighted or asked.against_arcs or options.cutoff)
        if leaves := Leaves.of(run.graph) if is_plain else None:
            asked.sources[leaves.vertex] = False
        tally, work = (
            Tally(run, by_vertex=asked.by_vertex, has_leaves=bool(leaves)),
            digest(run.team, run.graph.first, asked.sources),
        )
        sweep = SourceSweep(Slots(run.team, [tally.output], {"vertex": len(asked.sources)}, work), checkpointer)
        engine = (GridEngine if run.on_grid else WholeEngine)(run, asked, tally, sweep.finished)
    totals = tally.unscaled(sweep.run(engine)["totals"])
    if asked.by_vertex:
        totals *= _sample_factors(sources)
    if leaves:
        with run.profile.phase("combine"):
            leaves.fill_in(run.graph, totals)
    return totals[:HARMONIC_ONE_FURTHER], {"searches": sweep.done, **engine.parameters}


def _searches(run: Run, options: ClosenessOptions, sources: ChosenSources) -> Searches:
    """A vertex learns its distances to a sample from searches that start in the sample, and so run the other way."""
    is_sample = sources.kind == "sampled"
    against_arcs = run.graph.header.directed and is_sample != (options.direction == "in")
    can_move = run.graph.has_arc_in() if against_arcs else run.graph.csr.degrees() > 0
    return Searches(sources.flags & can_move, against_arcs, longest_path(options.cutoff), by_vertex=is_sample)


def _sample_factors(sources: ChosenSources) -> Array | float:
    """To each vertex, the rest of the sample stands for all other vertices. A sample of one has no such rest."""
    if sources.count == 1:
        return sources.candidates
    return (sources.candidates - 1) / (sources.count - sources.flags.astype(np.int64))
