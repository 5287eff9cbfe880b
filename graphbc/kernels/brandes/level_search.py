"""Brandes's two passes from sixteen sources at once over known levels, for graphs without weights.

Each vertex has a row with one lane per source. A lane stays zero until the pass has come to its vertex, so the
plain sum of *all* a vertex's neighbours is right in the lanes of its entry, and no arc needs a test or a mask.
What such sums leave in lanes that the pass is done with is never read. Nothing keeps predecessor lists, so memory
is O(n). That follows O. Green and D. Bader, "Faster Betweenness Centrality Based on Data Structure Experimentation"
(2013).
"""

from graphbc.kernels.brandes.credit import credit_at
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_credited, leaf_share
from graphbc.kernels.brandes.level_product import Side, cheapest_plan, multiply, pushing_all
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.crew import Member, claimed, claims
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.strip_levels import Level, StripLevels, inner, leaves, level_at
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import (
    Row,
    lane_max,
    lane_sum,
    load,
    masked,
    maximum,
    product,
    splat,
    splat_like,
    store,
    times,
)
from graphbc.kernels.simd.neighbour_rows import clear_rows, pull_rows, push_row

COUNT_PUSH_COST, SHARE_PUSH_COST = 1.0, 1.3  # of an arc, against that of pulling along it


@helper
def fill_rows(member: Member, rows: Array, vertices: Array, row: Row) -> None:
    while claims(member, len(vertices)):
        for place in claimed(member):
            store(rows, vertices[place], row)


@helper
def settle_counts(
    weights: VertexWeights, level: Level, places: range, is_first: bool, counts: Array, arriving: Array
) -> Row:
    """Keep the sums of some entries, in their lanes. Returns the largest. A block's ghosts have no `weights`."""
    largest = one = splat_like(counts, 1.0)
    for entry in places:
        v = level.vertex[entry]
        if v < len(weights.multiplicity):
            paths = masked(level.lanes[entry], one if is_first else load(arriving, v))
            if weights.multiplicity[v] != 1.0 and not is_first:
                paths = times(paths, weights.multiplicity[v])
            store(counts, v, load(counts, v) + paths)
            largest = maximum(largest, paths)
    return largest


@kernel
def count_paths(
    member: Member,
    others: int | None,
    out: Csr,
    into: Csr,
    weights: VertexWeights,
    strip: StripLevels,
    depth: int,
    reached: Array,
    counts: Array,
    arriving: Array,
) -> float:
    """Fill `counts`, which must be zero, with the numbers of shortest paths. Returns the largest that it saw."""
    # A crew gains less from pushing than from pulling. Counts have the same bits by any plan, so it may heed that.
    push_cost, largest = COUNT_PUSH_COST * (1 + member.members) / 2, splat_like(counts, 0.0)
    fill_rows(member, arriving, reached, largest)
    for hops in range(depth):
        level = level_at(strip, hops)
        if hops:
            nearer = level_at(strip, hops - 1)
            takers, givers = Side(level.vertex, into), Side(nearer.vertex[: nearer.inner], out)
            plan = cheapest_plan(takers, out, counts, arriving, push_cost / strip.arc_ratio[hops])
            if hops == 1:  # `into` may lack the arcs out of a source
                plan = pushing_all(counts)
            multiply(member, others, takers, givers, plan, counts, arriving)
        while claims(member, len(level.vertex)):
            largest = maximum(largest, settle_counts(weights, level, claimed(member), hops == 0, counts, arriving))
    return float(lane_max(largest))


@kernel
def clear(rows: Array, vertices: Array) -> None:
    clear_rows(rows, vertices)


@helper
def hand_back(into: Csr, v: int, share: Row, shares: Array, pushing: bool) -> None:
    """Add v's share to its predecessors' rows, or leave it in its own for them to pull."""
    if pushing:
        push_row(into, v, share, shares)
    else:
        store(shares, v, share)


@helper
def add_reach(out: Csr, strip: StripLevels, shares: Array, sums: ScoreSums) -> None:
    """What a source reaches is the sum of its successors' shares."""
    for entry in inner(level_at(strip, 0)):
        source = strip.vertex[entry]
        reach = product(splat_like(shares, 1.0), pull_rows(out, source, shares))
        add_to(sums.reach, source, lane_sum(masked(strip.lanes[entry], reach)))


@kernel
def accumulate(
    out: Csr,
    into: Csr,
    weights: VertexWeights,
    strip: StripLevels,
    depth: int,
    reached: Array,
    counts: Array,
    shares: Array,
    pending_shares: Array,
    source_weights: Array,
    sums: ScoreSums,
) -> None:
    """Add the dependencies to the sums. A level's shares stay pending while its entries may read each other's."""
    clear_rows(shares, reached)
    pushing = False
    for hops in range(depth - 1, 0, -1):
        level, credit = level_at(strip, hops), credit_at(weights.shift, hops)
        starting = load(source_weights, 0) * splat(credit.ending)
        were_pushed, pushing = pushing, hops > 1 and SHARE_PUSH_COST * strip.arc_ratio[hops] < 1
        is_pending = pushing or not were_pushed
        for entry in inner(level):
            v, lanes = level.vertex[entry], level.lanes[entry]
            share_sum = load(shares, v) if were_pushed else pull_rows(out, v, shares)
            share = accumulate_credited(weights, credit, v, lanes, load(counts, v), share_sum, starting, sums)
            if is_pending:
                store(pending_shares, entry, share)
            else:
                store(shares, v, share)
        if is_pending:
            for entry in inner(level):
                hand_back(into, level.vertex[entry], load(pending_shares, entry), shares, pushing)
        for entry in leaves(level):
            v = level.vertex[entry]
            hand_back(into, v, leaf_share(weights, v, level.lanes[entry], load(counts, v), starting), shares, pushing)
    if len(sums.reach):
        add_reach(out, strip, shares, sums)
