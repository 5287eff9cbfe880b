"""Choosing the search, from what trial searches say that each would cost.

Costs are predictions, in the nanoseconds of one core. Their constants are fixed, so the choice is the same everywhere.
"""

import math

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes import trial
from graphbc.analyses.betweenness.brandes.by_topological_order import as_dag
from graphbc.analyses.betweenness.brandes.hierarchy.build import Budget, build_hierarchy
from graphbc.analyses.betweenness.brandes.memory import search_bytes
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.analyses.betweenness.brandes.trial import StripWork, Work
from graphbc.analyses.betweenness.problem import SearchInput
from graphbc.kernels.common.arrays import LANES, Array
from graphbc.runtime.job import Job

_CALLS = 100_000  # of a strip, where Python calls a kernel for each pass
_MANY_LEVELS = 40
_LITTLE = 1 / 32  # of a component, below which a sweep over all of it does not pay
_BATCH = 3_000_000  # the least cost that is worth handing to a thread
_FEWEST_BATCHES = 64


def choose_method(
    job: Job, problem: SearchProblem, sources: Array, unit: LengthUnit, asked: SearchInput, spare_memory: float
) -> Method:
    """The `sources` are in the order of their strips. Threads and ranks change the choice only if memory is short."""
    usual, size = "tight" if problem.out.weighted else "levels", (problem.vertices, len(problem.out.indices))
    if is_brief(problem, len(sources)):
        return Method(usual)
    work = trial.measure(problem, sources, asked.cutoff)
    costs = {
        search: cost
        for search, cost in strip_costs(problem, work).items()
        if search == usual or job.ranks_per_node * search_bytes(search, *size, asked.edges) <= spare_memory
    }
    dag = as_dag(problem, unit, asked.cutoff) if min(costs, key=costs.__getitem__) == "acyclic" else None
    cost, search = min((cost, search) for search, cost in costs.items() if dag or search != "acyclic")
    if may_contract(problem, work):
        budget = Budget(cost * work.strips, work.strips * work.component.arcs / len(problem.out.indices), spare_memory)
        if hierarchy := build_hierarchy(job, problem, unit, asked, budget):
            return Method("hierarchy", min(max(work.strips // _FEWEST_BATCHES, 4), 16), hierarchy=hierarchy)
    per_batch = max(min(int(_BATCH / cost), work.strips // _FEWEST_BATCHES), 1)
    return Method(search, per_batch, _distances_by(problem, work), dag=dag)


def is_brief(problem: SearchProblem, sources: int) -> bool:
    """A run of a few milliseconds takes the usual search, and so compiles no other."""
    whole = Work(problem.vertices, len(problem.out.indices))
    return math.ceil(sources / LANES) * (_CALLS + whole.cost(200, 20)) < _BATCH


def may_contract(problem: SearchProblem, work: StripWork) -> bool:
    """Shortcuts multiply at once in a small world."""
    return problem.deep or work.levels > _MANY_LEVELS


def strip_costs(problem: SearchProblem, work: StripWork) -> dict[str, float]:
    """By each search that may serve, other than a hierarchy."""
    weighted = problem.out.weighted
    costs = {
        "single": work.visits.cost(65, 7) if weighted else work.visits.cost(20, 3),
        "tight": 2 * _CALLS + _tight_cost(problem, work),
    }
    if not weighted:
        costs["levels"] = _CALLS + (
            work.entries.cost(55, 10) if may_contract(problem, work) else work.entries.cost(25, 1.5)
        )
    if problem.acyclic:
        costs["acyclic"] = work.unbounded.cost(30, 10) * (2 if weighted else 1)
    return costs


def _distances_by(problem: SearchProblem, work: StripWork) -> str:
    if not may_contract(problem, work) and work.reached.vertices > _LITTLE * work.component.vertices:
        return "sweeps"
    return "heap" if problem.out.weighted else "wave"


def _tight_cost(problem: SearchProblem, work: StripWork) -> float:
    """Lanes share their steps better the smaller the region of a strip's sources is, beside all that they reach."""
    spread = math.sqrt(min(problem.vertices / work.strips / work.reached.vertices, 1))
    passes = {
        "sweeps": work.reached.cost(120, 15),
        "heap": work.entries.cost(50, 12) * (1 + spread),
        "wave": work.reached.cost(70, 25) * (1 + 6 * spread),
    }
    into_hubs = 0.0
    if problem.directed and not problem.deep:  # this search scans the arcs *into* what it reaches
        into_hubs = 4 * min(work.component.arcs, 30 * work.reached.arcs)
    return passes[_distances_by(problem, work)] + into_hubs
