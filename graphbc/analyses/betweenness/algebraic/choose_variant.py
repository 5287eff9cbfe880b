"""Choosing MFBC's product variant with the cost model."""

import dataclasses
from collections.abc import Callable

import numpy as np

from graphbc.algebra.cost_model import ranking
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.cost_model.ranking import Resources
from graphbc.algebra.variants import Decomposition, decompositions
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.degrees import Degrees
from graphbc.runs.run import Run
from graphbc.runtime.mpi.grid import WHOLE
from graphbc.runtime.units import counted
from graphbc.sweep.batch_size import resources_of


class CheapestVariant:
    """The `LayoutPolicy` of mfbc. None stands for any variant, any batch size, and all sources."""

    preference = "cheapest"

    def __init__(
        self,
        run: Run,
        variant: str | None,
        batch_size: int | None,
        sources: int | None,
        scores_arcs: Callable[[bool], bool],
        *,
        always_multpaths: bool,
        adapts: bool,
    ) -> None:
        """`scores_arcs` is told whether the graph is directed."""
        self._scores_arcs, self._always_multpaths = scores_arcs, always_multpaths
        self._run, self._batch_size, self._sources = run, batch_size, sources
        self.is_asked = bool(run.asked_shape or variant)
        self.candidates = [
            each._replace(adapts=adapts) for each in decompositions(run.team.size, variant, run.asked_shape)
        ]
        self._resources = resources_of(run)

    def _resources_for(self, degrees: Degrees) -> Resources:
        return dataclasses.replace(self._resources, scores_edges=self._scores_arcs(degrees.header.directed))

    def _as_searched(self, degrees: Degrees) -> Degrees:
        if degrees.header.weighted or not self._always_multpaths:
            return degrees
        return degrees._replace(header=degrees.header._replace(weighted=True), lengths=np.ones(1))

    def needs_degrees(self, header: GraphHeader) -> bool:
        return True

    def memory(self, degrees: Degrees, layout: Decomposition) -> float:
        return self._resources_for(degrees).memory_required(self._as_searched(degrees), layout)

    def best(self, degrees: Degrees, fitting: list[Decomposition]) -> Decomposition:
        degrees = self._as_searched(degrees)
        if self._scores_arcs(degrees.header.directed):  # only a rank that keeps its arcs can score them
            fitting = [each for each in fitting if each.parts == 1] or fitting
        sources = min(self._sources or degrees.sources, degrees.sources)
        if fitting[0].shape == WHOLE and not ranking.may_idle(degrees.header, self._run.team.size, sources):
            return fitting[0]

        def choose() -> Decomposition:
            rated = ranking.rank(Forecast(degrees), fitting, self._resources_for(degrees), sources, self._batch_size)
            return ranking.quickest(rated, degrees.header, sources).layout

        return self._run.team.on_root(choose)

    def remedy(self, degrees: Degrees) -> str:
        ranks = ranking.fewest_ranks(self._as_searched(degrees), self._resources_for(degrees))
        if ranks is None:
            return ""
        return f", or run {counted(ranks, 'rank')}" + (" and leave the layout to graphbc" if self.is_asked else "")
