"""A rank's block of the adjacency matrix, as a directed graph of its own.

Its vertices are the rank's own, then *ghosts* of the foreign tails of its arcs, then ghosts of their foreign heads.
So a rank has a row only for what it owns or has an arc at. Each rank's vertices are in descending order of degree,
here and wherever they are ghosts, and isolated ones are left out. A whole graph is the block that has no ghosts.
"""

from typing import NamedTuple

import numpy as np

from graphbc.graph.distributed.dealing import DealtBlock
from graphbc.graph.rearranging import by_falling_degree, is_large, renumbered, renumbered_both_ways, transposed
from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.graph import partition
from graphbc.kernels.product.messages import Links
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.grid import Grid
from graphbc.runtime.mpi.team import Team

IMBALANCE = 1.1  # the assumed ratio of the largest block to the mean
_ALIGNMENT = 64  # own vertices and each kind of ghost start at a multiple of this, so they share no word of bits


class Halo(NamedTuple):
    """The links between own vertices and their ghosts on other ranks, along one axis of the grid."""

    team: Team
    owned: Links
    ghosts: Links


class Block(NamedTuple):
    out: Csr  # if the block is cut into parts, this rank's part
    into: Csr  # it has no arcs if the block is kept one way
    positions: Array  # per vertex, its position in the graph, or -1 for padding
    own: int  # the number of this rank's own vertices, with padding
    tails: Halo | None = None  # along the grid's row, unless that has a single rank
    heads: Halo | None = None

    @property
    def tail_ghosts(self) -> tuple[int, int]:
        """The range of the ghosts of foreign tails, which have no incoming arcs."""
        return self.tails.ghosts.span if self.tails else (0, 0)

    def transposed(self) -> "Block":
        return self._replace(out=self.into, into=self.out, tails=self.heads, heads=self.tails)


def whole_block(job: Job, arcs: Csr, directed: bool, *, consume: bool = False) -> Block:
    into = transposed(job, arcs) if directed else arcs
    order = by_falling_degree(arcs.degrees() + into.degrees())
    out, into = renumbered_both_ways(job, arcs, into, order, consume=consume)
    return Block(out, into, order.astype(np.int64), len(order))


def grid_block(job: Job, grid: Grid, dealt: DealtBlock, *, one_way: bool = False) -> Block:
    """Build this rank's block from the `dealt` arcs, and free those. Collective."""
    length, tails, arcs = len(dealt.piece), dealt.tails, dealt.arcs
    del dealt.arcs
    tail_ends = _Ends(grid.row, grid.other_parts, length, tails)
    head_ends = _Ends(grid.column, grid.other_parts, length, arcs.indices)
    degrees_out = np.bincount(tails, arcs.degrees(), tail_ends.count + 1).astype(np.int64)
    degrees_in = np.append(head_ends.times, 0)
    order = by_falling_degree((tail_ends.sum_on_owners(degrees_out) + head_ends.sum_on_owners(degrees_in)).astype(int))
    number, own = np.zeros(length, np.uint32), _aligned(len(order))
    number[order] = np.arange(len(order))
    tail_number, tail_halo, end = tail_ends.link(number, own, own)
    head_number, head_halo, end = head_ends.link(number, own, end)

    rows = np.full(end, arcs.vertices, np.uint32)  # an empty one, after the others, fills the gaps
    rows[tail_number[tails]] = np.arange(len(tails))
    arcs = arcs._replace(indptr=np.append(arcs.indptr, arcs.indptr[-1]))
    out = renumbered(job, arcs, rows, head_number, consume=is_large(arcs))
    del arcs

    positions = np.full(end, -1)
    positions[: len(order)] = dealt.piece[order]
    for team, owned, ghosts in filter(None, (tail_halo, head_halo)):
        (at_ghosts,), _ = team.alltoallv([positions[owned.vertex]], np.diff(owned.start)[None])
        positions[ghosts.vertex] = at_ghosts
    into = Csr(np.zeros(end + 1, np.uint64), out.indices[:0], out.weights[:0]) if one_way else transposed(job, out)
    return Block(out, into, positions, own, tail_halo, head_halo)


class _Ends:
    """The vertices of one axis at which a block has arcs, in any of its parts. Methods are collective."""

    def __init__(self, team: Team, parts: Team, piece_length: int, ends: Array) -> None:
        """List the distinct vertices among `ends`, and replace each end by its index in that list."""
        self._team, self._parts, self._piece_length = team, parts, piece_length
        members = vertex_set.allocate(team.size * piece_length)
        vertex_set.insert_all(members, ends)
        for bits in members:
            parts.allreduce(bits, "BOR")
        before = offsets(np.bitwise_count(members.words.view(np.uint64)))
        self.count = int(before[-1])
        self.times, listed = np.zeros(self.count, np.int64), np.empty(self.count, np.uint32)
        partition.number_members(members, before, ends, self.times)
        vertex_set.drain_all(members, listed)
        self._owner = listed // np.uint32(piece_length)
        self._sent = np.bincount(self._owner, minlength=team.size)[None]
        (self._offsets,), self._received = team.alltoallv([listed % np.uint32(piece_length)], self._sent)

    def sum_on_owners(self, values: Array) -> Array:
        """Per vertex of this rank's piece, the sum of all blocks' `values` for it."""
        (arrived,), _ = self._team.alltoallv([self._parts.allreduce(values.astype(np.uint32))], self._sent)
        return np.bincount(self._offsets, arrived[: len(self._offsets)], self._piece_length)

    def link(self, number: Array, own: int, low: int) -> tuple[Array, Halo | None, int]:
        """Number the ghosts from `low` on, given the `number` of each vertex of this rank's piece.

        Returns the numbers of the listed vertices, their links, and the end of the ghosts.
        """
        team, linked = self._team, number[self._offsets]
        (numbers,), _ = team.alltoallv([linked], self._received)
        if team.is_single:
            return numbers, None, low
        ghosts, peers = self._foreign(self._owner, numbers)
        numbers[ghosts] = low + np.arange(len(ghosts))
        owned, their_peers = self._foreign(np.repeat(np.arange(team.size, dtype=np.uint32), self._received[0]), linked)
        at_ghosts = self._links(numbers[ghosts], peers, low, len(ghosts))
        halo = Halo(team, self._links(linked[owned], their_peers, 0, own), at_ghosts)
        return numbers, halo, _aligned(low + len(ghosts))

    def _foreign(self, peers: Array, numbers: Array) -> tuple[Array, Array]:
        """Return the indices of the vertices shared with other ranks, in an order both agree on, and those ranks."""
        places = np.flatnonzero(peers != self._team.rank)
        places = places[np.argsort(peers[places].astype(np.uint64) << 32 | numbers[places])]
        return places, peers[places]

    def _links(self, vertex: Array, peers: Array, low: int, vertices: int) -> Links:
        start, first = (
            offsets(np.bincount(*ends)) for ends in ((peers, None, self._team.size), (vertex - low, None, vertices))
        )
        return Links(vertex, peers, start, low, first, np.argsort(vertex, kind="stable").astype(np.uint32))


def _aligned(vertices: int) -> int:
    return -(-vertices // _ALIGNMENT) * _ALIGNMENT
