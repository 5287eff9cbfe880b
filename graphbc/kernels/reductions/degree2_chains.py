"""Finding the chains of degree-2 vertices, and packing them into batches with both their ends."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import LANES, Array, Csr, signed
from graphbc.kernels.common.csr import degree, length
from graphbc.kernels.compile.jit import helper, kernel

LONGEST = 1024  # vertices. A longer chain is cut, because the pairs within one take quadratic time
NO_CHAIN, UNASSIGNED = -1, -2


class Chains(NamedTuple):
    """Chain c has the places `start[c]` up to `start[c + 1]`, in order from its first end to its second."""

    chain_of: Array  # per vertex, its chain or `NO_CHAIN`
    start: Array
    ends: Array
    vertex: Array  # per place
    to_ends: Array  # per place, its distance along the chain to each end


class ChainBatches(NamedTuple):
    sources: Array  # batch after batch
    start: Array
    of_vertex: Array  # the batch that adds a source's dependencies, or -1
    of_chain: Array  # its batch, `UNASSIGNED` until it has one, or -1 if it needs none


@helper
def follow(graph: Csr, chains: Chains, chain: int, end: int, arc: int) -> int:
    """List the chain that leaves `end` along `arc`. Returns its other end."""
    previous, v, place, distance = end, signed(graph.indices[arc]), chains.start[chain], length(graph, arc)
    while chains.chain_of[v] == UNASSIGNED and place - chains.start[chain] < LONGEST:
        arc = signed(graph.indptr[v]) + (graph.indices[graph.indptr[v]] == previous)
        chains.chain_of[v], chains.vertex[place] = chain, v
        chains.to_ends[place, 0], chains.to_ends[place, 1] = distance, length(graph, arc)
        previous, v, place, distance = v, signed(graph.indices[arc]), place + 1, distance + length(graph, arc)
    chains.chain_of[v], chains.start[chain + 1], chains.ends[chain, 0], chains.ends[chain, 1] = NO_CHAIN, place, end, v
    for earlier in range(place - 2, chains.start[chain] - 1, -1):
        chains.to_ends[earlier, 1] += chains.to_ends[earlier + 1, 1]
    return v


@helper
def continuing_arc(graph: Csr, chains: Chains, v: int) -> int:
    """The arc on which a chain goes on from a cut at v, or -1."""
    if degree(graph, v) == 2:
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            if chains.chain_of[graph.indices[arc]] == UNASSIGNED:
                return signed(arc)
    return -1


@kernel
def find_chains(graph: Csr, chains: Chains) -> int:
    """Make chains of the vertices whose `chain_of` is `UNASSIGNED`. Returns the number of chains."""
    count = 0
    for cycles in range(2):  # what is unassigned after the first pass is a cycle, where any vertex serves as the end
        for end in range(len(chains.chain_of)):
            if chains.chain_of[end] != (UNASSIGNED if cycles else NO_CHAIN):
                continue
            chains.chain_of[end] = NO_CHAIN
            for first in range(graph.indptr[end], graph.indptr[end + 1]):
                v, arc = end, signed(first) if chains.chain_of[graph.indices[first]] == UNASSIGNED else -1
                while arc >= 0:
                    v, count = follow(graph, chains, count, v, arc), count + 1
                    arc = continuing_arc(graph, chains, v)
    return count


@helper
def add_source(batches: ChainBatches, batch: int, v: int) -> bool:
    """Give v a lane in the batch, unless it has one. Returns whether there was room."""
    first, end = batches.start[batch], batches.start[batch + 1]
    for place in range(first, end):
        if batches.sources[place] == v:
            return True
    if end - first == LANES:
        return False
    batches.sources[end], batches.start[batch + 1] = v, end + 1
    if batches.of_vertex[v] < 0:
        batches.of_vertex[v] = batch
    return True


@helper
def grow(graph: Csr, chains: Chains, weights: Array, batches: ChainBatches, batch: int, v: int) -> None:
    """Take in the waiting chains and sources next to v, as far as there is room."""
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        w = signed(graph.indices[arc])
        chain = chains.chain_of[w]
        if chain == NO_CHAIN:
            if weights[w] and batches.of_vertex[w] < 0:
                add_source(batches, batch, w)
        elif batches.of_chain[chain] == UNASSIGNED and add_source(
            batches, batch, chains.ends[chain, 0] + chains.ends[chain, 1] - v
        ):
            batches.of_chain[chain] = batch


@helper
def needs_batch(graph: Csr, chains: Chains, weights: Array, batches: ChainBatches, v: int) -> bool:
    """Whether v is a source without a batch, or the end of a chain without one."""
    if chains.chain_of[v] != NO_CHAIN:
        return False
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        chain = chains.chain_of[graph.indices[arc]]
        if chain != NO_CHAIN and batches.of_chain[chain] == UNASSIGNED:
            return True
    return bool(weights[v] and batches.of_vertex[v] < 0)


@kernel
def batch_chains(graph: Csr, chains: Chains, weights: Array, batches: ChainBatches) -> int:
    """Grow each batch outward from a waiting vertex, so that its chains share ends. Returns the number of batches."""
    batch = grown = 0
    for seed in range(len(chains.chain_of)):
        while needs_batch(graph, chains, weights, batches, seed):
            add_source(batches, batch, seed)
            while grown < batches.start[batch + 1]:
                grow(graph, chains, weights, batches, batch, signed(batches.sources[grown]))
                grown += 1
            if grown - batches.start[batch] == LANES:
                batch += 1
                batches.start[batch + 1] = grown
    return batch + signed(batches.start[batch + 1] > batches.start[batch])
