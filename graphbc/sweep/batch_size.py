"""Choosing the size of a batch of products, with the cost model."""

from typing import Any

import numpy as np

from graphbc.algebra.cost_model import memory, ranking
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.cost_model.ranking import RatedLayout, Resources
from graphbc.algebra.variants import Decomposition
from graphbc.errors import GraphbcError, option
from graphbc.graph.building.edge_store import building_bytes
from graphbc.graph.degrees import Degrees, of_even_graph, of_slabs
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import LANES
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.runs.run import Run
from graphbc.runtime.mpi.grid import Shape
from graphbc.runtime.mpi.team import on_all_ranks


def choose_batches(
    run: Run, graph: Slabs, sources: int, asked: int | None, *, edges: bool, predict: bool
) -> RatedLayout:
    """Rate batches of the size `asked` for, or choose a size. `predict` puts the model's figures in the profile."""
    degrees, resources, layout = _degrees_after_reductions(graph), resources_of(run, edges), run.layout.decomposition
    rated = run.team.on_root(lambda: ranking.evaluate(Forecast(degrees), layout, resources, sources, asked))
    if not rated.fits and rated.batch_size > LANES:
        largest = max(resources.largest_batch(degrees, layout), LANES)
        raise on_all_ranks(
            GraphbcError(
                f"{option('batch_size', asked)} needs more memory than the budget, which has room for {largest}. "
                f"Lower it, or raise {option('memory')}"
            )
        )
    if predict:
        run.profile.details["predicted"] = _prediction(graph, degrees, rated)
    return rated


def block_memory(degrees: Degrees, shape: Shape, edges: bool = False, is_lean: bool = False) -> MemoryEstimate:
    """The least that products take on a rank. Unknown degrees are taken to be even, which takes the most."""
    known = degrees if len(degrees.number) else of_even_graph(degrees.header)
    return MemoryEstimate(*memory.required(known, Decomposition("", 1, shape, is_lean=is_lean), 1, edges=edges))


def resources_of(run: Run, edges: bool = False) -> Resources:
    """The run's memory, threads and machine rates, which are alike on all ranks. Collective."""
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
