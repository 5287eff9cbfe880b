"""What trial searches say of the ways to find distances. Each analysis adds the costs of its own passes.

Costs are predictions, in nanoseconds of one core. Their constants were fitted to timings on an AVX2 core, and are
fixed, so that the choice is the same on every machine.
"""

import math

from graphbc.kernels.common.arrays import LANES
from graphbc.search.graph import SearchGraph
from graphbc.search.trial import StripWork, Work

CALLS = 100_000  # what Python spends on a strip, where it calls a kernel for each pass
FEWEST_BATCHES = 64  # that a long run is cut into
_BATCH = 3_000_000  # the least cost that is worth handing to a thread
_MANY_LEVELS = 40
_SMALL_WORLD_ALLOWANCE = 3
_LARGEST_REGION = 1 << 14  # vertices
_LEAST_SWEPT_SHARE = 1 / 32  # of a component that a strip must reach, for sweeps over all of it to pay


def is_brief(graph: SearchGraph, sources: int) -> bool:
    """A run of a few milliseconds takes the usual search, and so compiles no other."""
    whole = Work(graph.vertices, len(graph.out.indices))
    return math.ceil(sources / LANES) * (CALLS + whole.cost(per_vertex=200, per_arc=20)) < _BATCH


def may_contract(graph: SearchGraph, work: StripWork) -> bool:
    """Whether paths have hops enough for a hierarchy. In a small world, shortcuts multiply from the first round on."""
    return graph.deep or work.levels > _MANY_LEVELS


def hierarchy_allowance(graph: SearchGraph, work: StripWork) -> float:
    """The factor by which the forecast of a hierarchy's cost is too high, or 0 if none is worth a try.

    The forecast suits streets. Lengths give a small world a hierarchy too, whose shortcuts then grow fewer.
    """
    return 1 if may_contract(graph, work) else _SMALL_WORLD_ALLOWANCE * graph.out.weighted


def distances_by(graph: SearchGraph, work: StripWork) -> str:
    """How a `DistanceSearch` is to find its rows."""
    if not may_contract(graph, work) and work.reached.vertices > _LEAST_SWEPT_SHARE * work.component.vertices:
        return "sweeps"
    return "heap" if graph.out.weighted else "wave"


def spread(graph: SearchGraph, work: StripWork) -> float:
    """The width of the region of a strip's sources, as a share of that of all they reach. Lanes part as it grows."""
    return math.sqrt(min(graph.vertices / work.strips / work.reached.vertices, 1))


def has_regions(work: StripWork) -> bool:
    """Whether a cutoff keeps a strip's searches to what fits the CPU's cache."""
    return work.reached.vertices < min(work.unbounded.vertices, _LARGEST_REGION)


def region_cost(graph: SearchGraph, work: StripWork) -> float:
    """Of the distances alone. The more levels a region has, the more often its vertices go through the queue."""
    return work.reached.cost(per_vertex=15, per_arc=8) * (1 + work.levels / 16)


def strips_per_batch(cost: float, work: StripWork) -> int:
    """How many strips to hand to a thread at once, if each has that `cost`."""
    return max(min(int(_BATCH / cost), work.strips // FEWEST_BATCHES), 1)
