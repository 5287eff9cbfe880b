"""Building a hierarchy, for as long as it promises to pay. Costs are predicted nanoseconds, as in `choice`."""

import math
from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import COUNT_LIMITS, LengthUnit
from graphbc.errors import option
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.common.ties import TOLERANCE
from graphbc.kernels.search import arc_list
from graphbc.kernels.simd import wide_counts
from graphbc.runtime.job import Job
from graphbc.search.graph import SearchGraph
from graphbc.search.hierarchy.contraction import Contraction, Size

_ROUNDS = 6_000_000  # what Python spends on the rounds of a small graph, which are about fifty
_ARCS_PER_ARC = 2.3  # that the hierarchy gets for each of the core, before it grows dense
_FIRST_LOOK = (
    0.01  # of the rival's cost, that is spent before a trend counts: the first rounds look worse than they are
)
_TREND = 1.3  # the factor by which the core must shrink, for its degrees to show a trend
_BYTES_PER_ARC, _BYTES_PER_PAIR, _BYTES_PER_CANDIDATE = 130, 60, 70  # at the peak of laying out, and of a round


class Budget(NamedTuple):
    rival: float  # the cost of the whole run by the best other search
    sweeps: float  # the strips, each counted by its share of the graph
    memory: float  # in bytes, on a node
    per_strip: float  # the cost of a strip in the hierarchy is this,
    per_arc: float  # and this for each of its arcs
    bytes_per_vertex: int  # that one search in it takes
    bytes_per_arc: int


def contract(job: Job, graph: SearchGraph, multiplicity: Array, unit: LengthUnit, budget: Budget) -> Contraction | None:
    """None as soon as the other search seems cheaper, or the hierarchy too large."""
    whole = Size(graph.vertices, len(graph.out.indices))
    first_guess = _ROUNDS + 300 * whole.arcs * whole.degree + _searching(_ARCS_PER_ARC * whole.arcs, budget)
    if first_guess > 0.8 * budget.rival:
        return None
    lengths, tolerance = unit.measure(graph.out, np.float64), 0.0 if unit.is_whole else TOLERANCE
    longest_path = min(graph.vertices * unit.longest, float(lengths.weights.sum()))
    work = Contraction(job, lengths, multiplicity, tolerance, 2 * tolerance * longest_path)
    while work.core.graph.vertices:
        chosen = work.next_round()
        if _cost_ahead(work, chosen.candidates, graph, budget) > budget.rival or not _fits(work, chosen.candidates):
            return None
        if _bytes(work, chosen.candidates, job.ranks_per_node, budget) > budget.memory:
            job.note(f"with more {option('memory')}, a contraction hierarchy might make this run faster", minor=True)
            return None
        work.run(chosen)
        job.report("contract", whole.vertices - work.sizes[-1].vertices, whole.vertices, "vertices")
    return work


def _searching(arcs: float, budget: Budget) -> float:
    return budget.sweeps * (budget.per_arc * arcs + budget.per_strip)


def _cost_ahead(work: Contraction, candidates: int, graph: SearchGraph, budget: Budget) -> float:
    """Of finishing the hierarchy and of searching in it.

    A quarter of what is already spent counts too. Otherwise a contraction that always seems nearly done would go on.
    """
    core, spent = work.sizes[-1], 2 * work.scanned + 100 * sum(size.arcs for size in work.sizes[:-1])
    clique = _last_clique(work, graph) if spent > _FIRST_LOOK * budget.rival else core.degree
    contracting = 2 * core.arcs * core.degree**2 + clique**4 / 4 + 100 * candidates
    arcs = sum(len(retired.arc) for retired in work.retired) + _ARCS_PER_ARC * core.arcs + 4 * clique**2
    return spent / 4 + contracting + _searching(arcs, budget)


def _last_clique(work: Contraction, graph: SearchGraph) -> float:
    """The size at which the core will be complete, which decides the cost.

    Its degrees grow as a power of the factor by which it shrinks: about ½ for streets, and 1 where shortcuts multiply.
    The last clique separates the graph, so it is not much larger than a level of a search.
    """
    core = work.sizes[-1]
    earlier = next((size for size in reversed(work.sizes) if size.vertices > _TREND * core.vertices), None)
    if not earlier or core.degree <= earlier.degree:
        return core.degree
    power = min(math.log(core.degree / earlier.degree, earlier.vertices / core.vertices), 1)
    return float(min((core.degree * core.vertices**power) ** (1 / (1 + power)), 3 * graph.vertices / graph.depth))


def _fits(work: Contraction, candidates: int) -> bool:
    """Whether arcs keep 32-bit numbers, their counts doubles, and a walk's count the widest lanes."""
    largest = work.most_paths * max(size.arcs for size in work.sizes)  # by which one arc of a walk multiplies a count
    return (
        work.arcs + candidates < arc_list.MOST_ARCS
        and largest < COUNT_LIMITS[np.float64]
        and 2 * len(work.sizes) * math.log10(largest + 1) < wide_counts.DIGITS
    )


def _bytes(work: Contraction, candidates: int, searches: int, budget: Budget) -> int:
    """For building, or for the hierarchy and so many `searches` in it."""
    pairs = sum(len(halves.shortcut) for halves in work.halves)
    held = _BYTES_PER_ARC * work.arcs + _BYTES_PER_PAIR * pairs
    searching = budget.bytes_per_vertex * work.sizes[0].vertices + budget.bytes_per_arc * work.arcs
    return held + max(_BYTES_PER_CANDIDATE * candidates, searches * searching)
