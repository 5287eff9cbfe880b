"""What each search of a batch does in the next round. All ranks decide alike, from sums over the ranks.

A search's quota doubles from round to round within a level, since most pairs meet early in their last one.
"""

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.stcon.distributed_search import ARCS_LEFT, MEETINGS, NEXT_ARCS


@helper
def start_level(state: Array, depths: Array, quotas: Array, search: int, first_quota: int) -> None:
    state[ARCS_LEFT, search], state[NEXT_ARCS, search] = state[NEXT_ARCS, search], 0
    depths[search] += 1
    quotas[search] = first_quota


@kernel
def plan_until_met(sums: Array, state: Array, depths: Array, quotas: Array, first_quota: int, one_sided: bool) -> None:
    """After a level, a pair starts the next on the side with fewer arcs. If that has none, no path exists."""
    for forward in range(0, len(depths), 2):
        backward = forward + 1
        has_met = sums[MEETINGS, forward] + sums[MEETINGS, backward] > 0
        for search in (forward, backward):
            quotas[search] = 2 * quotas[search] if sums[ARCS_LEFT, search] and not has_met else 0
        cheaper = backward if sums[NEXT_ARCS, backward] < sums[NEXT_ARCS, forward] and not one_sided else forward
        if sums[NEXT_ARCS, cheaper] and not (has_met or quotas[forward] or quotas[backward]):
            start_level(state, depths, quotas, cheaper, first_quota)


@kernel
def plan_to_depths(sums: Array, state: Array, depths: Array, quotas: Array, first_quota: int, limits: Array) -> None:
    """Each search goes on until it has finished the level at its limit."""
    for search in range(len(depths)):
        quotas[search] = 2 * quotas[search] if sums[ARCS_LEFT, search] else 0
        if not quotas[search] and depths[search] < limits[search]:
            start_level(state, depths, quotas, search, first_quota)
