"""The two passes of `brandes/level_search.py` on a block, one level at a time, so that messages can come in between.

A level is a product, which leaves plain sums in `arriving`, and then a step that settles the rank's own entries.
"""

from graphbc.kernels.brandes import level_edges, level_search
from graphbc.kernels.brandes.credit import credit_at
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_credited, leaf_share
from graphbc.kernels.brandes.level_edges import Sieve
from graphbc.kernels.common.arrays import Array, Csr, unsigned
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.search.strip_levels import StripLevels, inner, leaves, level_at
from graphbc.kernels.simd.lanes import lane_max, load, masked, splat, splat_like, store
from graphbc.kernels.simd.neighbour_rows import pull_rows, push_row


@kernel
def clear_outside(rows: Array, vertices: Array, low: int, high: int) -> None:
    """Rows low..high are left untouched, and so take no memory."""
    for v in vertices:
        if not low <= v < high:
            store(rows, v, splat_like(rows, 0.0))


@kernel
def push(graph: Csr, vertices: Array, rows: Array, arriving: Array) -> None:
    for v in vertices:
        push_row(graph, v, load(rows, v), arriving)


@kernel
def pull(graph: Csr, vertices: Array, rows: Array, arriving: Array) -> None:
    for v in vertices:
        store(arriving, v, pull_rows(graph, v, rows))


@kernel
def pull_and_score_arcs(
    out: Csr,
    strip: StripLevels,
    level: int,
    shift: float,
    sieve: Sieve,
    counts: Array,
    shares: Array,
    arriving: Array,
    sums: ScoreSums,
) -> None:
    credit, tails, heads = credit_at(shift, level).arc, level_at(strip, level), level_at(strip, level + 1)
    level_edges.mark(sieve, heads, True)
    for entry in inner(tails):
        v, lanes = tails.vertex[entry], tails.lanes[entry]
        paths = masked(lanes, load(counts, v))
        store(arriving, v, level_edges.score_arcs(out, sieve, v, lanes, paths, shares, credit, sums))
    level_edges.mark(sieve, heads, False)


@kernel
def settle_counts(weights: VertexWeights, strip: StripLevels, level: int, counts: Array, arriving: Array) -> float:
    """Returns the largest count."""
    entries = level_at(strip, level)
    places = range(unsigned(0), unsigned(len(entries.vertex)))
    return float(lane_max(level_search.settle_counts(weights, entries, places, level == 0, counts, arriving)))


@kernel
def settle_shares(
    weights: VertexWeights,
    strip: StripLevels,
    level: int,
    counts: Array,
    arriving: Array,
    shares: Array,
    source_weights: Array,
    sums: ScoreSums,
) -> None:
    credit, own, entries = credit_at(weights.shift, level), len(weights.target), level_at(strip, level)
    starting = load(source_weights, 0) * splat(credit.ending)
    for entry in inner(entries):
        v, lanes = entries.vertex[entry], entries.lanes[entry]
        if v < own:
            paths, share_sum = load(counts, v), load(arriving, v)
            store(shares, v, accumulate_credited(weights, credit, v, lanes, paths, share_sum, starting, sums))
    for entry in leaves(entries):
        v = entries.vertex[entry]
        if v < own:
            store(shares, v, leaf_share(weights, v, entries.lanes[entry], load(counts, v), starting))
