"""The backward pass by levels for a large graph, or for a crew. It has one row of doubles for a vertex, and no more.

`level_search.accumulate` keeps a level's shares apart until all are known. Here a row gathers its sums in open lanes,
beside its finished shares. That takes more instructions, which do not count where the time goes to waiting for memory.
Both give the same bits.
"""

from graphbc.kernels.brandes.credit import credit_at
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_credited, leaf_share
from graphbc.kernels.brandes.level_product import Side, cheapest_plan, multiply
from graphbc.kernels.brandes.level_search import SHARE_PUSH_COST, add_reach, fill_rows
from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.common.crew import Member, claimed, claims
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.strip_levels import Level, StripLevels, level_at, vertex_ahead
from graphbc.kernels.simd.lanes import load, masked, splat, store
from graphbc.kernels.simd.neighbour_rows import prefetch_row
from graphbc.kernels.simd.open_lanes import all_open, gathered, merged


@helper
def settle_shares(
    member: Member,
    weights: VertexWeights,
    level: Level,
    hops: int,
    counts: Array,
    shares: Array,
    source_weights: Array,
    sums: ScoreSums,
) -> None:
    """Score a level's entries from what their lanes have gathered, and close those lanes with the entries' shares."""
    credit = credit_at(weights.shift, hops)
    starting = load(source_weights, 0) * splat(credit.ending)
    while claims(member, len(level.vertex)):
        for place in claimed(member):
            v, lanes = level.vertex[place], level.lanes[place]
            soon = vertex_ahead(level.vertex, place)
            prefetch_row(shares, soon)
            prefetch_row(counts, soon)
            paths, row = load(counts, v), load(shares, v)
            if place < level.inner:
                share = accumulate_credited(weights, credit, v, lanes, paths, gathered(row), starting, sums)
            else:
                share = leaf_share(weights, v, lanes, paths, starting)
            store(shares, v, merged(share, masked(~signed(lanes), row)))


@kernel
def accumulate(
    member: Member,
    others: int | None,
    out: Csr,
    into: Csr,
    weights: VertexWeights,
    strip: StripLevels,
    depth: int,
    reached: Array,
    counts: Array,
    shares: Array,
    source_weights: Array,
    sums: ScoreSums,
) -> None:
    """Add the dependencies to the sums."""
    fill_rows(member, shares, reached, all_open(shares))
    for hops in range(depth - 1, 0, -1):
        level, nearer = level_at(strip, hops), level_at(strip, hops - 1)
        settle_shares(member, weights, level, hops, counts, shares, source_weights, sums)
        if hops > 1:
            takers, givers = Side(nearer.vertex[: nearer.inner], out), Side(level.vertex, into)
            plan = cheapest_plan(takers, into, shares, None, SHARE_PUSH_COST * strip.arc_ratio[hops])
            multiply(member, others, takers, givers, plan, shares, None)
    if len(sums.reach) and member.number == 0:
        add_reach(out, strip, shares, sums)
