"""Brandes's two passes from sixteen sources at once over known levels, for graphs without weights.

Each vertex has a row with one lane per source. A lane stays zero until the pass has come to its vertex, so the
plain sum of *all* a vertex's neighbours is right in the lanes of its entry, and no arc needs a test or a mask.
What such sums leave in lanes that the pass is done with is never read. Each step scans the side with fewer arcs,
and nothing keeps predecessor lists, so memory is O(n). That follows O. Green and D. Bader, "Faster Betweenness
Centrality Based on Data Structure Experimentation" (2013).
"""

from graphbc.kernels.brandes.credit import credit_at
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_credited, leaf_share
from graphbc.kernels.common.arrays import Array, Csr, signed
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.strip_levels import StripLevels, inner, leaves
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

COUNT_PUSH_COST = 1.0  # of an arc, against that of pulling along it
_CACHED_BYTES = 8 << 20


def share_push_cost(shares: Array) -> float:
    """Past the cache, pushing has to write rows back to memory, and pulling only reads them."""
    return 1.3 if shares.nbytes < _CACHED_BYTES else 2.2


@helper
def sum_predecessors(out: Csr, into: Csr, strip: StripLevels, level: int, counts: Array, arriving: Array) -> None:
    """Leave the paths to the entries of `level` in `arriving`."""
    if level == 1 or strip.arc_ratio[level] > COUNT_PUSH_COST:  # `into` may lack the arcs out of a source
        for entry in inner(strip, level - 1):
            push_row(out, strip.vertex[entry], load(counts, strip.vertex[entry]), arriving)
    else:
        for listed in inner(strip, level), leaves(strip, level):
            for entry in listed:
                store(arriving, strip.vertex[entry], pull_rows(into, strip.vertex[entry], counts))


@helper
def settle_counts(weights: VertexWeights, strip: StripLevels, level: int, counts: Array, arriving: Array) -> Row:
    """Keep the sums of a level's entries, in their lanes. Returns the largest. A block's ghosts have no `weights`."""
    largest = one = splat_like(counts, 1.0)
    for listed in inner(strip, level), leaves(strip, level):
        for entry in listed:
            v = strip.vertex[entry]
            if v < len(weights.multiplicity):
                paths = masked(strip.lanes[entry], load(arriving, v) if level else one)
                if weights.multiplicity[v] != 1.0 and level:
                    paths = times(paths, weights.multiplicity[v])
                store(counts, v, load(counts, v) + paths)
                largest = maximum(largest, paths)
    return largest


@kernel
def count_paths(
    out: Csr,
    into: Csr,
    weights: VertexWeights,
    strip: StripLevels,
    depth: int,
    reached: Array,
    counts: Array,
    arriving: Array,
) -> float:
    """Fill `counts`, which must be zero, with the numbers of shortest paths. Returns the largest."""
    clear_rows(arriving, reached)
    largest = settle_counts(weights, strip, signed(0), counts, arriving)
    for level in range(1, depth):
        sum_predecessors(out, into, strip, level, counts, arriving)
        largest = maximum(largest, settle_counts(weights, strip, level, counts, arriving))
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
    for entry in inner(strip, 0):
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
    push_cost: float,
) -> None:
    """Add the dependencies to the sums. A level's shares stay pending while its entries may read each other's."""
    clear_rows(shares, reached)
    pushing = False
    for level in range(depth - 1, 0, -1):
        credit = credit_at(weights.shift, level)
        starting = load(source_weights, 0) * splat(credit.ending)
        first, were_pushed = strip.inner_start[level], pushing
        pushing = level > 1 and push_cost * strip.arc_ratio[level] < 1
        is_pending = pushing or not were_pushed
        for entry in inner(strip, level):
            v, lanes = strip.vertex[entry], strip.lanes[entry]
            share_sum = load(shares, v) if were_pushed else pull_rows(out, v, shares)
            share = accumulate_credited(weights, credit, v, lanes, load(counts, v), share_sum, starting, sums)
            if is_pending:
                store(pending_shares, entry - first, share)
            else:
                store(shares, v, share)
        if is_pending:
            for entry in inner(strip, level):
                hand_back(into, strip.vertex[entry], load(pending_shares, entry - first), shares, pushing)
        for entry in leaves(strip, level):
            v = strip.vertex[entry]
            hand_back(into, v, leaf_share(weights, v, strip.lanes[entry], load(counts, v), starting), shares, pushing)
    if len(sums.reach):
        add_reach(out, strip, shares, sums)
