"""Finding the chains of degree-2 vertices, and packing them into batches with both their ends."""

from typing import NamedTuple

from graphbc.kernels.common.arrays import LANES, Array, Csr, signed
from graphbc.kernels.common.csr import degree, length
from graphbc.kernels.compile.jit import helper, kernel

LONGEST = 1024  # vertices of a chain, whose pairs are taken one by one. A longer one is cut
END, LOOSE = -1, -2


class Chains(NamedTuple):
    """Chain c has the places `start[c]` up to `start[c + 1]`, in order from its first end to its second."""

    of: Array  # per vertex, its chain or `END`
    start: Array
    ends: Array
    vertex: Array  # per place
    to_ends: Array  # per place, its distance along the chain to each end


class Batches(NamedTuple):
    sources: Array  # batch after batch
    start: Array
    of_vertex: Array  # the batch that answers for a source
    of_chain: Array  # 0 for a chain that waits for its batch, which is then noted from 1


@helper
def follow(graph: Csr, chains: Chains, chain: int, end: int, arc: int) -> int:
    """List the chain that leaves `end` along `arc`. Returns its other end."""
    previous, v, place, distance = end, signed(graph.indices[arc]), chains.start[chain], length(graph, arc)
    while chains.of[v] == LOOSE and place - chains.start[chain] < LONGEST:
        arc = signed(graph.indptr[v]) + (graph.indices[graph.indptr[v]] == previous)
        chains.of[v], chains.vertex[place] = chain, v
        chains.to_ends[place, 0], chains.to_ends[place, 1] = distance, length(graph, arc)
        previous, v, place, distance = v, signed(graph.indices[arc]), place + 1, distance + length(graph, arc)
    chains.of[v], chains.start[chain + 1], chains.ends[chain, 0], chains.ends[chain, 1] = END, place, end, v
    for earlier in range(place - 2, chains.start[chain] - 1, -1):
        chains.to_ends[earlier, 1] += chains.to_ends[earlier + 1, 1]
    return v


@helper
def loose_arc(graph: Csr, chains: Chains, v: int) -> int:
    """The arc on which a chain goes on from a cut at v, or -1."""
    if degree(graph, v) == 2:
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            if chains.of[graph.indices[arc]] == LOOSE:
                return signed(arc)
    return -1


@kernel
def find_chains(graph: Csr, chains: Chains) -> int:
    """`chains.of` comes in as `LOOSE` for the vertices that may lie on a chain. Returns the number of chains."""
    count = 0
    for cycles in range(2):  # what is loose after the first pass is a cycle, which needs an end
        for end in range(len(chains.of)):
            if chains.of[end] != (LOOSE if cycles else END):
                continue
            chains.of[end] = END
            for first in range(graph.indptr[end], graph.indptr[end + 1]):
                v, arc = end, signed(first) if chains.of[graph.indices[first]] == LOOSE else -1
                while arc >= 0:
                    v, count = follow(graph, chains, count, v, arc), count + 1
                    arc = loose_arc(graph, chains, v)
    return count


@helper
def admit(batches: Batches, batch: int, v: int) -> bool:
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
def grow(graph: Csr, chains: Chains, weights: Array, batches: Batches, batch: int, v: int) -> None:
    """Take in the waiting chains and sources next to v, as far as there is room."""
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        w = signed(graph.indices[arc])
        chain = chains.of[w]
        if chain == END:
            if weights[w] and batches.of_vertex[w] < 0:
                admit(batches, batch, w)
        elif batches.of_chain[chain] == 0 and admit(batches, batch, chains.ends[chain, 0] + chains.ends[chain, 1] - v):
            batches.of_chain[chain] = batch + 1


@helper
def waits(graph: Csr, chains: Chains, weights: Array, batches: Batches, v: int) -> bool:
    if chains.of[v] != END:
        return False
    for arc in range(graph.indptr[v], graph.indptr[v + 1]):
        chain = chains.of[graph.indices[arc]]
        if chain != END and batches.of_chain[chain] == 0:
            return True
    return bool(weights[v] and batches.of_vertex[v] < 0)


@kernel
def pack_chains(graph: Csr, chains: Chains, weights: Array, batches: Batches) -> int:
    """Grow each batch outward from a waiting vertex, so that its chains share ends. Returns the number of batches."""
    batch = grown = 0
    for seed in range(len(chains.of)):
        while waits(graph, chains, weights, batches, seed):
            admit(batches, batch, seed)
            while grown < batches.start[batch + 1]:
                grow(graph, chains, weights, batches, batch, signed(batches.sources[grown]))
                grown += 1
            if grown - batches.start[batch] == LANES:
                batch += 1
                batches.start[batch + 1] = grown
    return batch + signed(batches.start[batch + 1] > batches.start[batch])
