"""The backward pass of the level search that also scores arcs. An arc carries its tail's paths × its head's share.

Scoring an arc costs far more than adding a row, so here it pays to sift out the arcs that no lane uses.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.credit import credit_at
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights, accumulate_credited, leaf_share
from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.crew import Member, claimed, claims
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.search.strip_levels import Level, StripLevels, level_at
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import Row, lane_sum, load, masked, product, splat, splat_like, store

BYTES_PER_VERTEX = 2


class Sieve(NamedTuple):
    """The arrays with which a thread picks out a vertex's arcs to the next level. Between levels `marked` is zero."""

    marked: Array  # per vertex, its lanes in the next level
    offset: Array  # the arcs of one vertex that some lane uses, counted from its first
    flow: Array  # what each of those carries


def allocate(vertices: int, members: int = 1) -> list[Sieve]:
    """One for each member of a crew. Their lists take memory only as far as the longest row fills them."""
    marked = np.zeros(vertices, np.uint16)
    return [Sieve(marked, np.empty(vertices + 1, np.uint32), np.empty(vertices)) for _ in range(members)]


@helper
def mark(sieve: Sieve, level: Level, on: bool) -> None:
    for entry in range(unsigned(len(level.vertex))):
        sieve.marked[level.vertex[entry]] = level.lanes[entry] * on


@helper
def score_arcs(
    out: Csr, sieve: Sieve, v: int, lanes: int, paths: Row, shares: Array, credit: float, sums: ScoreSums
) -> Row:
    """Score the arcs from v to its successors, and return the sum of their shares."""
    first, count, share_sum = out.indptr[v], unsigned(0), splat_like(shares, 0.0)
    for arc in range(first, out.indptr[v + 1]):
        sieve.offset[count] = arc - first
        count += unsigned(sieve.marked[out.indices[arc]] & lanes != 0)
    for position in range(count):
        share = load(shares, out.indices[first + sieve.offset[position]])
        share_sum, sieve.flow[position] = share_sum + share, lane_sum(product(paths, share))
    for position in range(count):  # apart, because two short chains of instructions overlap better than a long one
        add_to(sums.arc, first + sieve.offset[position], credit * sieve.flow[position])
    return share_sum


@kernel
def accumulate(
    member: Member,
    out: Csr,
    sieve: Sieve,
    weights: VertexWeights,
    strip: StripLevels,
    depth: int,
    counts: Array,
    shares: Array,
    pending_shares: Array,
    source_weights: Array,
    sums: ScoreSums,
) -> None:
    for hops in range(depth - 1, -1, -1):
        level, credit = level_at(strip, hops), credit_at(weights.shift, hops)
        starting = load(source_weights, 0) * splat(credit.ending)
        while claims(member, signed(level.inner)):
            for place in claimed(member):
                v, lanes = level.vertex[place], level.lanes[place]
                paths = masked(lanes, load(counts, v))
                share_sum = score_arcs(out, sieve, v, lanes, paths, shares, credit.arc, sums)
                if hops:
                    share = accumulate_credited(weights, credit, v, lanes, paths, share_sum, starting, sums)
                    store(pending_shares, place, share)
        if member.number == 0:
            if hops + 1 < depth:
                mark(sieve, level_at(strip, hops + 1), False)
            mark(sieve, level, hops > 0)
        while hops and claims(member, len(level.vertex)):
            for place in claimed(member):
                v = level.vertex[place]
                if place < level.inner:
                    store(shares, v, load(pending_shares, place))
                else:
                    store(shares, v, leaf_share(weights, v, level.lanes[place], load(counts, v), starting))
