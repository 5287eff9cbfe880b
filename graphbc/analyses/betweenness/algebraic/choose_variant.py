"""Choosing MFBC's product variant and batch size with the cost model."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.algebra.cost_model import memory, ranking
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.cost_model.ranking import RatedLayout, Resources
from graphbc.algebra.variants import Decomposition, decompositions
from graphbc.analyses.common.run import Run
from graphbc.errors import GraphbcError
from graphbc.graph.building.edge_store import building_bytes
from graphbc.graph.degrees import Degrees, of_slabs
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import LANES
from graphbc.runtime.team import on_all_ranks
from graphbc.runtime.units import counted


class CheapestVariant:
    """The `LayoutPolicy` of mfbc. None stands for any variant, any batch size, and all sources."""

    preference, needs_degrees = "cheapest", True

    def __init__(
        self,
        run: Run,
        variant: str | None,
        batch_size: int | None,
        sources: int | None,
        scores_arcs: Callable[[bool], bool],
    ) -> None:
        """`scores_arcs` is told whether the graph is directed."""
        self._scores_arcs = scores_arcs
        self._run, self._batch_size, self._sources = run, batch_size, sources
        self.is_asked = bool(run.asked_shape or variant)
        self.candidates = decompositions(run.team.size, variant, run.asked_shape)
        self._resources = _resources(run)

    def _resources_for(self, degrees: Degrees) -> Resources:
        return dataclasses.replace(self._resources, scores_edges=self._scores_arcs(degrees.header.directed))

    def memory(self, degrees: Degrees, layout: Decomposition) -> float:
        return self._resources_for(degrees).memory_required(degrees, layout)

    def best(self, degrees: Degrees, fitting: list[Decomposition]) -> Decomposition:
        sources = min(self._sources or degrees.sources, degrees.sources)
        return self._run.team.on_root(
            lambda: (
                ranking.rank(Forecast(degrees), fitting, self._resources_for(degrees), sources, self._batch_size)[
                    0
                ].layout
            )
        )

    def remedy(self, degrees: Degrees) -> str:
        ranks = ranking.fewest_ranks(degrees, self._resources_for(degrees))
        if ranks is None:
            return ""
        return f", or run {counted(ranks, 'rank')}" + (" and leave the layout to graphbc" if self.is_asked else "")


def choose_batches(
    run: Run, graph: Slabs, sources: int, asked: int | None, *, edges: bool, predict: bool
) -> RatedLayout:
    """Of the size `asked` for, if one is. `predict` puts the model's figures in the profile."""
    degrees, resources, layout = _degrees_after_reductions(graph), _resources(run, edges), run.layout.decomposition
    rated = run.team.on_root(lambda: ranking.evaluate(Forecast(degrees), layout, resources, sources, asked))
    if not rated.fits and rated.batch_size > LANES:
        largest = max(resources.largest_batch(degrees, layout), LANES)
        raise on_all_ranks(
            GraphbcError(
                f"--batch-size {asked} needs more memory than the budget, which has room for {largest}. "
                "Lower it, or raise --memory"
            )
        )
    if predict:
        run.profile.details["predicted"] = _prediction(graph, degrees, rated)
    return rated


def _resources(run: Run, edges: bool = False) -> Resources:
    """Alike on all ranks. Collective."""
    return Resources(run.memory, run.ranks_per_node, run.team.allreduce_min(run.threads), run.machine, edges)


def _degrees_after_reductions(graph: Slabs) -> Degrees:
    """The header still describes the graph as it was loaded, so edges and vertices are counted again."""
    degrees = of_slabs(graph)
    arcs = round(float(degrees.number @ degrees.degree))
    header = graph.header._replace(edges=arcs if graph.header.directed else arcs // 2)
    (connected,) = graph.team.allreduce_sum(np.count_nonzero(graph.has_edge()))
    return degrees._replace(header=header, connected=max(connected, 1))


def _prediction(graph: Slabs, degrees: Degrees, rated: RatedLayout) -> dict[str, Any]:
    header = graph.header
    was_built = graph.report.get("format") != "graph file"
    loading = building_bytes(header.edges, header.vertices, header.weighted) if was_built else 0
    peak = memory.peak(degrees._replace(header=header, loading=loading), rated.layout, rated.batch_size, rated.workers)
    return {
        "bytes_per_rank": round(rated.cost.bytes),
        "messages_per_rank": round(rated.cost.messages),
        "seconds": rated.seconds,
        "peak_memory": round(peak),
    }
