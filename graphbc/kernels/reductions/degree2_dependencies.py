"""The dependencies of the sources on a chain, from the searches of its two ends.

A source leaves its chain by the end that makes the shorter way, or by both as their path counts
compare. Sources nearer the first end prefer it, so each target splits the chain in two, and the
weight that leaves by each end is a prefix sum. That weight joins the target's in the end's own
backward pass. Only what happens on the chain itself is scored here.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes.dependency import Tally, VertexWeights
from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.common.ties import TOLERANCE, ties
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.reductions.degree2_chains import Chains
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import load, splat, store

_BLOCK = 512  # targets whose rows stay in cache while each chain takes its turn


class ChainScratch(NamedTuple):
    """One thread's working figures, by slot. A chain's places have a spare slot on either side.

    Two columns stand for the chain's two ends.
    """

    lean: Array  # the distance to the first end less that to the second, from minus to plus infinity
    source: Array
    preferring: Array  # the source weight before this slot, and from it on
    split: Array  # the weight of the targets for which the first end's sources stop here, and the second's start
    leaving: Array  # the weight of further pairs that go from this slot to each end
    inside: Array  # the weight of the pairs that pass this slot and no end


class Searches(NamedTuple):
    """A batch between its passes."""

    sources: Array
    reached: Array  # the vertices
    distance: Array  # rows
    paths: Array
    ending: Array  # rows: the weight of the pairs that end at a vertex


def allocate_sheet(chains: Chains) -> ChainScratch:
    slots = len(chains.vertex) + 2 * len(chains.ends)
    return ChainScratch(*(np.empty(shape) for shape in (slots, slots, (slots, 2), (slots, 2), (slots, 2), slots)))


@helper
def shares(first: float, second: float, first_paths: float, second_paths: float) -> tuple[float, float]:
    """How the shortest paths divide between two ways of these lengths."""
    if ties(max(first, second), min(first, second)):
        each = 1.0 / (first_paths + second_paths)
        return first_paths * each, second_paths * each
    return (1.0, 0.0) if first < second else (0.0, 1.0)


@helper
def extent(chains: Chains, chain: int) -> tuple[int, int, int]:
    """A chain's first place, the end of its places, and what takes a place to its slot."""
    return chains.start[chain], chains.start[chain + 1], 2 * chain + 1


@helper
def open_sheet(chains: Chains, chain: int, weights: Array, sheet: ChainScratch) -> None:
    (first, end, shift), before = extent(chains, chain), 0.0
    sheet.lean[first + shift - 1], sheet.lean[end + shift], sheet.source[end + shift] = -np.inf, np.inf, 0.0
    for place in range(first, end):
        sheet.lean[place + shift] = chains.to_ends[place, 0] - chains.to_ends[place, 1]
        sheet.source[place + shift] = weights[chains.vertex[place]]
    for slot in range(first + shift, end + shift + 1):
        sheet.preferring[slot, 0], before = before, before + sheet.source[slot]
        sheet.split[slot, 0] = sheet.split[slot, 1] = sheet.leaving[slot, 0] = sheet.leaving[slot, 1] = 0.0
        sheet.inside[slot] = 0.0
    for slot in range(first + shift, end + shift + 1):
        sheet.preferring[slot, 1] = before - sheet.preferring[slot, 0]


@helper
def lanes_of_ends(chains: Chains, chain: int, sources: Array) -> tuple[int, int]:
    a = b = 0
    for lane in range(len(sources)):
        a = lane if sources[lane] == chains.ends[chain, 0] else a
        b = lane if sources[lane] == chains.ends[chain, 1] else b
    return unsigned(a), unsigned(b)


@helper
def send_out(
    chains: Chains, chain: int, targets: Array, roles: VertexWeights, batch: Searches, sheet: ChainScratch, tally: Tally
) -> None:
    """Send the chain's sources to `targets` off it. Neighbours split it alike, so finding the split is a short walk."""
    (first, _, shift), (a, b), one = extent(chains, chain), lanes_of_ends(chains, chain, batch.sources), unsigned(1)
    span, split, past_a, past_b = chains.to_ends[first, 0] + chains.to_ends[first, 1], unsigned(first + shift), 0.0, 0.0
    for t in targets:
        from_a, from_b, weight = batch.distance[t, a], batch.distance[t, b], roles.target[t]
        if chains.of[t] == chain or from_a == np.inf:
            continue
        lean, doubt = from_b - from_a, 4 * TOLERANCE * (from_a + from_b + span)
        while sheet.lean[split - one] >= lean - doubt:
            split -= one
        while sheet.lean[split] < lean - doubt:
            split += one
        slot, by_a, by_b = split, sheet.preferring[split, 0] * weight, 0.0
        while sheet.lean[slot] <= lean + doubt:
            place, pairs = slot - unsigned(shift), sheet.source[slot] * weight
            ways = chains.to_ends[place, 0] + from_a, chains.to_ends[place, 1] + from_b
            part_a, part_b = shares(ways[0], ways[1], batch.paths[t, a], batch.paths[t, b])
            sheet.leaving[slot, 0] += pairs * part_a
            sheet.leaving[slot, 1] += pairs * part_b
            slot, by_a, by_b = slot + one, by_a + pairs * part_a, by_b + pairs * part_b
        by_b += sheet.preferring[slot, 1] * weight
        sheet.split[split, 0] += weight
        sheet.split[slot, 1] += weight
        batch.ending[t, a] += by_a
        batch.ending[t, b] += by_b
        past_a, past_b = past_a + (by_a if from_a else 0.0), past_b + (by_b if from_b else 0.0)
    add_to(tally.vertex, chains.ends[chain, 0], past_a)
    add_to(tally.vertex, chains.ends[chain, 1], past_b)


@helper
def send_along(
    chains: Chains, chain: int, roles: VertexWeights, batch: Searches, sheet: ChainScratch, tally: Tally
) -> None:
    """Join the chain's own pairs: directly, or around through both ends."""
    (first, end, shift), (a, _) = extent(chains, chain), lanes_of_ends(chains, chain, batch.sources)
    near, far, around = chains.ends[chain, 0], chains.ends[chain, 1], 0.0
    for i in range(first, end):
        beyond = 0.0
        for j in range(end - 1, i, -1):
            pairs = sheet.source[i + shift] * roles.target[chains.vertex[j]]
            pairs += sheet.source[j + shift] * roles.target[chains.vertex[i]]
            detour = chains.to_ends[i, 0] + batch.distance[far, a] + chains.to_ends[j, 1]
            direct, outside = shares(chains.to_ends[j, 0] - chains.to_ends[i, 0], detour, 1.0, batch.paths[far, a])
            sheet.inside[j + shift] += beyond
            sheet.leaving[i + shift, 0] += pairs * outside
            sheet.leaving[j + shift, 1] += pairs * outside
            beyond, around = beyond + pairs * direct, around + pairs * outside
    batch.ending[far, a] += around
    add_to(tally.vertex, near, around)
    add_to(tally.vertex, far, around * (near != far))


@helper
def score_places(chains: Chains, chain: int, sheet: ChainScratch, tally: Tally) -> None:
    """Each place carries what the places behind it send toward an end."""
    first, end, shift = extent(chains, chain)
    for side in range(2):
        targets = passing = 0.0
        for step in range(end - first):
            slot = shift + (first + step if side else end - 1 - step)
            add_to(tally.vertex, chains.vertex[slot - shift], passing + side * sheet.inside[slot])
            targets += sheet.split[slot + 1 - side, side]
            passing += sheet.source[slot] * targets + sheet.leaving[slot, side]


@kernel
def share_chains(
    chains: Chains,
    listed: Array,
    roles: VertexWeights,
    weights: Array,
    own: Array,
    batch: Searches,
    sheet: ChainScratch,
    tally: Tally,
) -> None:
    """Fill `batch.ending` for the row of its sources' `own` weights and for the chains `listed`."""
    for chain in listed:
        open_sheet(chains, chain, weights, sheet)
    for start in range(0, len(batch.reached), _BLOCK):
        targets = batch.reached[start : start + _BLOCK]
        for t in targets:
            store(batch.ending, t, load(own, 0) * splat(roles.target[t]))
        for chain in listed:
            send_out(chains, chain, targets, roles, batch, sheet, tally)
    for chain in listed:
        send_along(chains, chain, roles, batch, sheet, tally)
        score_places(chains, chain, sheet, tally)
