"""The dependencies of the sources on a chain of degree-2 vertices, from the searches of its two ends.

A path from such a source to a target off the chain leaves by the end that gives the shorter way, or on a tie
by both, in proportion to their path counts. So each target splits the chain in two: the sources before the
split leave by the first end, and the rest by the second. The weight that leaves by each end is then a prefix
sum. It is added to the target's weight in that end's backward pass, which scores the vertices off the chain.
The vertices on the chain are scored here.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.common.ties import TOLERANCE, ties
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.reductions.degree2_chains import Chains
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import load, splat, store

_BLOCK = 512  # targets whose rows stay in cache while each chain takes its turn


class ChainScratch(NamedTuple):
    """The arrays that a thread reuses for each chain: a slot for each of its vertices, and a sentinel at each end.

    Where an array has two columns, they are for the chain's first and second end.
    """

    imbalance: Array  # the distance to the first end less that to the second. It rises along the chain
    source: Array  # the vertex's weight as a source
    preferring: Array  # the source weight before this slot, and from it on
    split: Array  # the weight of the targets that split the chain at this slot
    leaving: Array  # the weight of the other pairs that start here and leave by each end: ties, and detours
    inside: Array  # the weight of the pairs that pass this slot without leaving the chain


class EndSearches(NamedTuple):
    """The searches from the chains' ends, after their forward pass."""

    sources: Array
    reached: Array  # the vertices
    distance: Array  # rows
    paths: Array
    ending: Array  # rows: the weight of the pairs that end at a vertex


def allocate_scratch(chains: Chains) -> ChainScratch:
    slots = len(chains.vertex) + 2 * len(chains.ends)
    return ChainScratch(*(np.empty(shape) for shape in (slots, slots, (slots, 2), (slots, 2), (slots, 2), slots)))


@helper
def path_shares(first: float, second: float, first_paths: float, second_paths: float) -> tuple[float, float]:
    """How the shortest paths divide between two ways of these lengths."""
    if ties(max(first, second), min(first, second)):
        each = 1.0 / (first_paths + second_paths)
        return first_paths * each, second_paths * each
    return (1.0, 0.0) if first < second else (0.0, 1.0)


@helper
def extent(chains: Chains, chain: int) -> tuple[int, int, int]:
    """A chain's first place, the end of its places, and the offset from a place to its slot."""
    return chains.start[chain], chains.start[chain + 1], 2 * chain + 1


@helper
def clear_scratch(chains: Chains, chain: int, weights: Array, scratch: ChainScratch) -> None:
    (first, end, shift), before, after = extent(chains, chain), 0.0, 0.0
    scratch.imbalance[first + shift - 1], scratch.imbalance[end + shift], scratch.source[end + shift] = (
        -np.inf,
        np.inf,
        0.0,
    )
    for place in range(first, end):
        scratch.imbalance[place + shift] = chains.to_ends[place, 0] - chains.to_ends[place, 1]
        scratch.source[place + shift] = weights[chains.vertex[place]]
    for slot in range(first + shift, end + shift + 1):
        scratch.preferring[slot, 0], before = before, before + scratch.source[slot]
        scratch.split[slot, 0] = scratch.split[slot, 1] = scratch.leaving[slot, 0] = scratch.leaving[slot, 1] = 0.0
        scratch.inside[slot] = 0.0
    for slot in range(end + shift, first + shift - 1, -1):
        scratch.preferring[slot, 1] = after = after + scratch.source[slot]


@helper
def lanes_of_ends(chains: Chains, chain: int, sources: Array) -> tuple[int, int]:
    a = b = 0
    for lane in range(len(sources)):
        a = lane if sources[lane] == chains.ends[chain, 0] else a
        b = lane if sources[lane] == chains.ends[chain, 1] else b
    return unsigned(a), unsigned(b)


@helper
def route_to_outside(
    chains: Chains,
    chain: int,
    targets: Array,
    vertex_weights: VertexWeights,
    batch: EndSearches,
    scratch: ChainScratch,
    sums: ScoreSums,
) -> None:
    """Route the chain's sources to `targets` off it. Each target's split is sought from that of the last."""
    (first, _, shift), (a, b), one = extent(chains, chain), lanes_of_ends(chains, chain, batch.sources), unsigned(1)
    span, split, past_a, past_b = chains.to_ends[first, 0] + chains.to_ends[first, 1], unsigned(first + shift), 0.0, 0.0
    for t in targets:
        from_a, from_b, weight = batch.distance[t, a], batch.distance[t, b], vertex_weights.target[t]
        if chains.chain_of[t] == chain or from_a == np.inf:
            continue
        imbalance, margin = from_b - from_a, 4 * TOLERANCE * (from_a + from_b + span)
        while scratch.imbalance[split - one] >= imbalance - margin:
            split -= one
        while scratch.imbalance[split] < imbalance - margin:
            split += one
        slot, by_a, by_b = split, scratch.preferring[split, 0] * weight, 0.0
        while scratch.imbalance[slot] <= imbalance + margin:
            place, pairs = slot - unsigned(shift), scratch.source[slot] * weight
            ways = chains.to_ends[place, 0] + from_a, chains.to_ends[place, 1] + from_b
            part_a, part_b = path_shares(ways[0], ways[1], batch.paths[t, a], batch.paths[t, b])
            scratch.leaving[slot, 0] += pairs * part_a
            scratch.leaving[slot, 1] += pairs * part_b
            slot, by_a, by_b = slot + one, by_a + pairs * part_a, by_b + pairs * part_b
        by_b += scratch.preferring[slot, 1] * weight
        scratch.split[split, 0] += weight
        scratch.split[slot, 1] += weight
        batch.ending[t, a] += by_a
        batch.ending[t, b] += by_b
        past_a, past_b = past_a + (by_a if from_a else 0.0), past_b + (by_b if from_b else 0.0)
    add_to(sums.vertex, chains.ends[chain, 0], past_a)
    add_to(sums.vertex, chains.ends[chain, 1], past_b)


@helper
def route_within(
    chains: Chains,
    chain: int,
    vertex_weights: VertexWeights,
    batch: EndSearches,
    scratch: ChainScratch,
    sums: ScoreSums,
) -> None:
    """Route the pairs that both lie on the chain: along it, or out of one end and in at the other."""
    (first, end, shift), (a, _) = extent(chains, chain), lanes_of_ends(chains, chain, batch.sources)
    near, far, around = chains.ends[chain, 0], chains.ends[chain, 1], 0.0
    for i in range(first, end):
        passing = 0.0
        for j in range(end - 1, i, -1):
            pairs = scratch.source[i + shift] * vertex_weights.target[chains.vertex[j]]
            pairs += scratch.source[j + shift] * vertex_weights.target[chains.vertex[i]]
            detour = chains.to_ends[i, 0] + batch.distance[far, a] + chains.to_ends[j, 1]
            direct, outside = path_shares(chains.to_ends[j, 0] - chains.to_ends[i, 0], detour, 1.0, batch.paths[far, a])
            scratch.inside[j + shift] += passing
            scratch.leaving[i + shift, 0] += pairs * outside
            scratch.leaving[j + shift, 1] += pairs * outside
            passing, around = passing + pairs * direct, around + pairs * outside
    batch.ending[far, a] += around
    add_to(sums.vertex, near, around)
    add_to(sums.vertex, far, around * (near != far))


@helper
def score_places(chains: Chains, chain: int, scratch: ChainScratch, sums: ScoreSums) -> None:
    """Score the chain's vertices. Each carries what the vertices behind it send toward an end."""
    first, end, shift = extent(chains, chain)
    for side in range(2):
        targets = passing = 0.0
        for step in range(end - first):
            slot = shift + (first + step if side else end - 1 - step)
            add_to(sums.vertex, chains.vertex[slot - shift], passing + side * scratch.inside[slot])
            targets += scratch.split[slot + 1 - side, side]
            passing += scratch.source[slot] * targets + scratch.leaving[slot, side]


@kernel
def score_chains(
    chains: Chains,
    listed: Array,
    vertex_weights: VertexWeights,
    weights: Array,
    own: Array,
    batch: EndSearches,
    scratch: ChainScratch,
    sums: ScoreSums,
) -> None:
    """Score the chains `listed`, and fill `batch.ending` with their sources' weight and the searches' `own`."""
    for chain in listed:
        clear_scratch(chains, chain, weights, scratch)
    for start in range(0, len(batch.reached), _BLOCK):
        targets = batch.reached[start : start + _BLOCK]
        for t in targets:
            store(batch.ending, t, load(own, 0) * splat(vertex_weights.target[t]))
        for chain in listed:
            route_to_outside(chains, chain, targets, vertex_weights, batch, scratch, sums)
    for chain in listed:
        route_within(chains, chain, vertex_weights, batch, scratch, sums)
        score_places(chains, chain, scratch, sums)
