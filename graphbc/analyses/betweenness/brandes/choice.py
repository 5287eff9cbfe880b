"""Choosing the search for Brandes's two passes, from what trial searches say that each would cost."""

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes import by_hierarchy
from graphbc.analyses.betweenness.brandes.by_topological_order import as_dag
from graphbc.analyses.betweenness.brandes.memory import search_bytes
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.brandes.one_by_one import single_cost
from graphbc.analyses.betweenness.problem import Problem, Request
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job
from graphbc.search import choice, trial
from graphbc.search.graph import SearchGraph
from graphbc.search.hierarchy.build import Budget, contract
from graphbc.search.hierarchy.layout import lay_out
from graphbc.search.regions import RegionGraph
from graphbc.search.trial import StripWork, Work

# Every cost here is in nanoseconds of one core, and was fitted to timings as `search/choice.py` says.
_PER_ARC_OF_HIERARCHY = 10
_CYCLE_SWEEPS = 8  # by which the arcs within cycles cost more, and are likelier to be reached


def choose_method(
    job: Job,
    graph: SearchGraph,
    problem: Problem,
    sources: Array,
    unit: LengthUnit,
    request: Request,
    spare_memory: float,
) -> Method:
    """The `sources` are in the order of their strips. Threads and ranks change the choice only if memory is short."""
    usual, size = "tight" if graph.out.weighted else "levels", (graph.vertices, len(graph.out.indices))
    if choice.is_brief(graph, len(sources)) or problem.vertex_weights.shift:
        return Method(usual, unit)
    work = trial.measure(graph, sources, request.cutoff)
    costs = {
        search: cost
        for search, cost in strip_costs(graph, work).items()
        if search == usual or job.ranks_per_node * search_bytes(search, *size, request.edges) <= spare_memory
    }
    dag = as_dag(graph, problem, unit, request.cutoff) if min(costs, key=costs.__getitem__) == "acyclic" else None
    regions = RegionGraph.of(graph, unit, request.cutoffs) if "regions" in costs else None
    is_ready = {"acyclic": dag, "regions": regions}
    cost, search = min((cost, search) for search, cost in costs.items() if is_ready.get(search, True))
    if rival := cost * work.strips * choice.hierarchy_allowance(graph, work):
        each = choice.CALLS, _PER_ARC_OF_HIERARCHY, by_hierarchy.BYTES_PER_VERTEX, by_hierarchy.BYTES_PER_ARC
        budget = Budget(rival, work.sweeps_of(graph), spare_memory, *each)
        done = contract(job, graph, problem.vertex_weights.multiplicity, unit, budget)
        if done and (laid_out := lay_out(done, graph, unit, request.cutoff)):
            hierarchy = by_hierarchy.FlowGraph.of(done, *laid_out, problem, request.edges)
            return Method("hierarchy", unit, min(max(work.strips // choice.FEWEST_BATCHES, 4), 16), hierarchy=hierarchy)
    method = Method(search, unit, choice.strips_per_batch(cost, work), choice.distances_by(graph, work), dag=dag)
    return method._replace(regions=regions) if search == "regions" else method


def strip_costs(graph: SearchGraph, work: StripWork) -> dict[str, float]:
    """The predicted nanoseconds for one strip, by each search that may serve, other than a hierarchy."""
    weighted = graph.out.weighted
    costs = {
        "single": single_cost(work.visits, weighted),
        "tight": 2 * choice.CALLS + _tight_cost(graph, work),
    }
    if not weighted:
        costs["levels"] = choice.CALLS + (
            work.entries.cost(per_vertex=55, per_arc=10)
            if choice.may_contract(graph, work)
            else work.entries.cost(per_vertex=25, per_arc=1.5)
        )
    if choice.has_regions(work):
        # A trial by hops does not count the arcs of a region's rim, which are scanned too.
        with_rim = work.reached.vertices * len(graph.out.indices) / graph.vertices * (not weighted)
        region = Work(work.reached.vertices, max(work.reached.arcs, with_rim))
        costs["regions"] = choice.region_cost(graph, work._replace(reached=region)) + region.cost(
            per_vertex=20, per_arc=12
        )
    if graph.descends:
        cycles = Work(0, graph.arcs_in_cycles * work.unbounded.arcs / len(graph.out.indices) * _CYCLE_SWEEPS)
        costs["acyclic"] = sum(part.cost(per_vertex=30, per_arc=10) for part in (work.unbounded, cycles)) * (
            1 + weighted
        )
    return costs


def _tight_cost(graph: SearchGraph, work: StripWork) -> float:
    spread = choice.spread(graph, work)
    passes = {
        "sweeps": work.reached.cost(per_vertex=120, per_arc=15),
        "heap": work.entries.cost(per_vertex=50, per_arc=12) * (1 + spread),
        "wave": work.reached.cost(per_vertex=70, per_arc=25) * (1 + 6 * spread),
    }
    into_hubs = 0.0
    if graph.directed and not graph.deep:  # this search scans the arcs *into* what it reaches
        into_hubs = 4 * min(work.component.arcs, 30 * work.reached.arcs)
    return passes[choice.distances_by(graph, work)] + into_hubs
