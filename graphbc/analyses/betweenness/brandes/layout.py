"""How `brandes` lies on its ranks: the memory of each layout, and the choice among those that fit."""

import functools

from graphbc.algebra.cost_model import ranking
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.cost_model.ranking import RatedLayout, Resources
from graphbc.algebra.variants import Decomposition
from graphbc.analyses.betweenness.brandes.memory import Workload, group_bytes
from graphbc.analyses.betweenness.estimators.strata import GROUPS
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.betweenness.reductions.choice import repay_reductions
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.degrees import Degrees
from graphbc.runs.grid_choice import MemoryEstimate, SmallestGrid, distributing_bytes
from graphbc.runs.run import Run
from graphbc.runtime.mpi.grid import WHOLE, Shape
from graphbc.sweep.batch_size import block_memory, resources_of
from graphbc.sweep.checkpointer import Checkpointer


def memory_on(
    asked: BetweennessOptions, is_held: bool, ranks_per_node: int, degrees: Degrees, shape: Shape, is_lean: bool = False
) -> MemoryEstimate:
    """The graph `is_held` if the caller or --verify needs it as it is."""
    header, rows, keeps_graph = degrees.header, degrees.connected, is_held or asked.keeps_graph(degrees.header)
    edges, layers = asked.scores_arcs(header.directed), len(asked.cutoffs.lengths)
    if asked.is_balanced and header.directed and not header.weighted:  # the transpose is searched too
        header, rows = header._replace(vertices=2 * header.vertices, edges=2 * header.edges), 2 * rows
        degrees = degrees._replace(header=header, number=2 * degrees.number, connected=rows)
    elif asked.is_balanced and not header.directed and asked.reductions != [] and not asked.cutoffs.are_given:
        rows -= degrees.leaves
    if shape == WHOLE:
        sources = asked.most_sources or degrees.connected
        reduces = repay_reductions(sources, degrees.connected) if asked.reductions is None else bool(asked.reductions)
        workload = Workload(header, rows, edges, keeps_graph, reduces, GROUPS * asked.is_balanced, layers)
        return workload.memory(ranks_per_node=ranks_per_node)
    blocks = block_memory(degrees, shape, edges, is_lean and not header.weighted)
    if not degrees.is_sorted or (asked.is_balanced and header.directed):  # which sorts the transpose
        blocks = blocks._replace(preparing=distributing_bytes(header, shape))
    sums = group_bytes(header.vertices + header.arcs * edges) * layers / shape.ranks
    if not asked.is_balanced:
        return blocks if layers == 1 else blocks._replace(own=header.nbytes / shape.ranks + 3 * sums / GROUPS)
    return blocks._replace(own=header.nbytes / shape.ranks + 3 * sums)


def with_lean_grids(layouts: list[Decomposition]) -> list[Decomposition]:
    """Those come last, since they are slow: they are for a run that would otherwise be refused."""
    return layouts + [layout._replace(is_lean=True) for layout in layouts if layout.shape != WHOLE]


def quickest(forecast: Forecast, fitting: list[Decomposition], resources: Resources, sources: int) -> RatedLayout:
    """The smallest of the `fitting` layouts, unless there are too few sources to keep so many copies busy."""
    header = forecast.degrees.header
    may_idle = ranking.may_idle(header, fitting[0].ranks, sources)
    choices = [fitting[0], *(each for each in fitting[1:] if may_idle and not each.is_lean)]
    return ranking.quickest(
        [ranking.rate_brandes(forecast, each, resources, sources) for each in choices], header, sources
    )


class QuickestLayout(SmallestGrid):
    """The `LayoutPolicy` of brandes."""

    preference = "best"

    def __init__(self, run: Run, asked: BetweennessOptions, checkpointer: Checkpointer) -> None:
        self._memory_on = functools.partial(memory_on, asked, run.must_keep_graph, run.ranks_per_node)
        super().__init__(run, self._memory_on, run.asked_shape)
        self._sources, self._run = asked.most_sources, run
        # A grid cannot repeat every reduction, nor run every search on a device.
        is_free = not (asked.reductions or checkpointer.planned_reductions or run.device)
        self._has_choice = is_free and self._sources is not None and len(self.candidates) > 1
        self._resources = resources_of(run) if self._has_choice else None
        if not run.device:
            self.candidates = with_lean_grids(self.candidates)

    def memory(self, degrees: Degrees, layout: Decomposition) -> float:
        return self._memory_on(degrees, layout.shape, layout.is_lean).on_rank(layout.shape, self._run.ranks_per_node)

    def _may_idle(self, header: GraphHeader) -> bool:
        return self._has_choice and ranking.may_idle(header, self._run.team.size, self._sources or 0)

    def needs_degrees(self, header: GraphHeader) -> bool:
        return self._may_idle(header) or super().needs_degrees(header)

    def best(self, degrees: Degrees, fitting: list[Decomposition]) -> Decomposition:
        resources, sources = self._resources, min(self._sources or 0, degrees.sources)
        if not (resources and self._may_idle(degrees.header)):
            return fitting[0]
        return self._run.team.on_root(lambda: quickest(Forecast(degrees), fitting, resources, sources).layout)
