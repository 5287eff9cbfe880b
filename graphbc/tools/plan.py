"""What `mfbc` and `brandes` would do on so many ranks, without MPI and, where possible, without the graph."""

import functools
from collections.abc import Sequence
from typing import Any, cast

from graphbc.algebra.cost_model import ranking
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.cost_model.memory import peak
from graphbc.algebra.cost_model.ranking import MOST_RANKS, RatedLayout, Resources, fewest_ranks
from graphbc.algebra.variants import decompositions
from graphbc.analyses.betweenness.brandes.layout import memory_on, quickest, with_lean_grids
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.errors import OverBudget
from graphbc.formats.hdf5 import hdf5_file
from graphbc.graph import degrees
from graphbc.graph.building.edge_store import building_bytes
from graphbc.graph.degrees import Degrees
from graphbc.graph.loading import load_whole
from graphbc.graph.sources.generator_specs import is_spec
from graphbc.graph.sources.in_memory import changes
from graphbc.graph.sources.size_estimate import estimate_size
from graphbc.runs.grid_choice import grids_of
from graphbc.runs.run import Run, RunOptions
from graphbc.runtime.job import memory_share
from graphbc.runtime.units import parse_size, whole_number


def plan(
    graph: str,
    ranks: Sequence[int],
    *,
    memory: str | None,
    threads: int,
    ranks_per_node: int,
    samples: int | None,
    **options: Any,
) -> dict[str, Any]:
    """Predict the layouts and costs of betweenness on each number of `ranks`. `memory` and `threads` are per rank."""
    counts = sorted({whole_number(count, "--ranks", 1, MOST_RANKS) for count in ranks})
    ranks_per_node, threads = whole_number(ranks_per_node, "--ranks-per-node", 1), whole_number(threads, "--threads", 1)
    budget = None if memory is None else parse_size(memory, "--memory")
    wanted = None if samples is None else whole_number(samples, "--samples", 1)
    with Run("plan", graph, cast(RunOptions, options)) as run:
        distribution = _degrees(run)
        resources = Resources(budget or memory_share(ranks_per_node), ranks_per_node, threads, run.machine)
    sources = min(wanted or distribution.sources, distribution.sources)
    expected = Forecast(distribution)
    plans = [_plan_for(count, expected, resources.on(count), sources) for count in counts]
    fitting = [fewest_ranks(distribution, resources), *(each["ranks"] for each in plans if each["auto"])]
    header = distribution.header._asdict()
    del header["fingerprint"]
    return {
        "command": "plan",
        "graph": header.pop("origin"),
        **header,
        "sources": sources,
        "memory": resources.memory,
        "threads": threads,
        "ranks_per_node": ranks_per_node,
        "machine": resources.machine._asdict(),
        "fewest_ranks": min(filter(None, fitting), default=None),
        "plans": plans,
    }


def _degrees(run: Run) -> Degrees:
    """Get the degrees from a generator's parameters or a graph file's offsets, or else by loading the graph."""
    size = estimate_size(run, run.source, run.input) if is_spec(run.source) or hdf5_file.is_hdf5(run.source) else None
    if size and (is_spec(run.source) or not changes(size.degrees.header, run.input)):
        return size.degrees._replace(loading=size.loading_bytes)
    try:
        found = degrees.of_whole(run, load_whole(run, run.source, run.input))
    except OverBudget as error:
        remedy = "Convert it in a job with `graphbc load FILE -o GRAPH.h5`, and plan that"
        raise OverBudget(error.cause, remedy) from None
    return found._replace(loading=building_bytes(found.header.edges, found.header.vertices, found.header.weighted))


def _plan_for(ranks: int, expected: Forecast, resources: Resources, sources: int) -> dict[str, Any]:
    options = ranking.rank(expected, decompositions(ranks), resources, sources, None)
    chosen = ranking.choose(expected, decompositions(ranks), resources, sources, None)
    return {
        "ranks": ranks,
        "auto": _describe(chosen, expected, resources) if chosen else None,
        "brandes": _plan_brandes(ranks, expected, resources, sources),
        "layouts": [_describe(rated, expected, resources) for rated in options],
    }


def _plan_brandes(ranks: int, expected: Forecast, resources: Resources, sources: int) -> dict[str, Any] | None:
    """The layout that it would choose, or None if none fits."""
    asked = BetweennessOptions(sources, None, normalize=False, reduce="auto")
    model = functools.partial(memory_on, asked, False, resources.ranks_per_node)
    needs = {
        grid: model(expected.degrees, grid.shape, grid.is_lean).on_rank(grid.shape, resources.ranks_per_node)
        for grid in with_lean_grids(grids_of(ranks))
    }
    if not (fitting := [grid for grid, needed in needs.items() if needed <= resources.memory]):
        return None
    rated = quickest(expected, fitting, resources, sources)
    described = _describe(rated._replace(memory=needs[rated.layout]), expected, resources)
    return {name: figure for name, figure in described.items() if name not in ("variant", "parts", "peak_memory")}


def _describe(rated: RatedLayout, expected: Forecast, resources: Resources) -> dict[str, Any]:
    layout = rated.layout
    return {
        "variant": layout.variant,
        "grid": str(layout.shape),
        "copies": layout.copies,
        "parts": layout.parts,
        "batch_size": rated.batch_size,
        "fits": rated.fits,
        "memory_per_rank": round(rated.memory),
        "peak_memory": round(peak(expected.degrees, layout, rated.batch_size, rated.workers)),
        "bytes_per_rank": round(rated.cost.bytes),
        "messages_per_rank": round(rated.cost.messages),
        "communication_seconds": rated.cost.communication_seconds(resources.machine),
        "seconds": rated.seconds,
    }
