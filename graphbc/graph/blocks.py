"""The adjacency matrix in blocks on a grid.

A seeded permutation deals the vertices into one piece for each rank of a copy. The rank in row i
and column j holds the arcs from the pieces of row i to those of column j. Within a piece the hubs
come first and isolated vertices are left out. Nothing on a rank has the length of the whole graph.
"""

from typing import NamedTuple

import numpy as np

from graphbc.formats.edges import EdgeChunk
from graphbc.graph.collecting import EdgeStore
from graphbc.graph.parallel_builder import send_edges
from graphbc.graph.slabs import ARCS_PER_ROUND, Slabs
from graphbc.graph.sorting import LISTED, SortedArcs
from graphbc.graph.whole import in_degrees, transposed
from graphbc.kernels.arrays import Array, Csr
from graphbc.kernels.hashing import stream_key
from graphbc.kernels.spreading import spread_vertices
from graphbc.runtime.grid import Grid
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team


class Blocks(NamedTuple):
    """Tails are numbered through the pieces of this rank's row, and heads through those of its column."""

    by_tail: Csr
    by_head: Csr
    positions: Array  # in the graph, of this rank's piece. All pieces are equally long, and -1 pads them


def make_blocks(job: Job, grid: Grid, graph: Slabs, seed: int) -> Blocks:
    """Collective."""
    if grid.shape.ranks == 1:
        positions = np.arange(len(graph.vertex))
        alone = Grid(Team(), grid.shape)
        return job.team.on_leader(lambda: _renumber(job, alone, graph.csr, positions, not graph.header.directed))
    dealer = _Dealer(grid, graph.header.vertices, seed)
    return _renumber(job, grid, _deal_arcs(job, grid, graph, dealer), dealer.own_positions(), symmetric=False)


class _Dealer:
    def __init__(self, grid: Grid, vertices: int, seed: int) -> None:
        self._key, self._grid, self._vertices = stream_key(seed, "grid"), grid, vertices
        self.length = -(-vertices // grid.shape.ranks)

    def place(self, positions: Array) -> tuple[Array, Array, Array]:
        """The row and the column of each vertex's piece, and its place in it."""
        piece, place = np.empty((2, len(positions)), np.uint32)
        spread_vertices(self._key, positions.astype(np.uint32, copy=False), self._grid.shape.ranks, piece, place)
        row = piece // self._grid.shape.columns
        return row, piece - row * self._grid.shape.columns, place

    def own_positions(self) -> Array:
        ranks, columns = self._grid.shape.ranks, self._grid.shape.columns
        starts = np.arange(self.length) * ranks
        row, column, _ = self.place(starts)
        positions = starts + (self._grid.copy.rank - (row * columns + column).astype(np.int64)) % ranks
        return np.where(positions < self._vertices, positions, -1)


def _deal_arcs(job: Job, grid: Grid, graph: Slabs, dealer: _Dealer) -> Csr:
    """Each rank sends its slab's arcs within its own copy, and the copies then pool what they got."""
    store = EdgeStore()
    for first, rows in graph.rounds(max(ARCS_PER_ROUND // grid.copies, 1024)):
        tail_row, tail_column, tail = dealer.place(np.arange(first, first + rows.vertices))
        head_row, head_column, head = dealer.place(rows.indices)
        tails, degrees = tail_column * dealer.length + tail, rows.degrees()
        arcs = EdgeChunk(np.column_stack([np.repeat(tails, degrees), head_row * dealer.length + head]), rows.weights)
        ranks = np.repeat(tail_row * grid.shape.columns, degrees) + head_column
        arrived = send_edges(grid.copy, ranks, arcs, graph.header.weighted)
        store.add(EdgeChunk(grid.across.gather(arrived.ends), grid.across.gather(arrived.weights)))
    sided = [(chunk, LISTED) for chunk in store.chunks()]
    return SortedArcs(job, sided, grid.row.size * dealer.length).finish(mirrors=False)


def _renumber(job: Job, grid: Grid, block: Csr, positions: Array, symmetric: bool) -> Blocks:
    length = len(positions)
    out_degrees = block.degrees()
    degrees_in = out_degrees if symmetric else in_degrees(block, grid.column.size * length)
    degrees = _own_total(grid.row, out_degrees) + _own_total(grid.column, degrees_in)
    order = np.argsort(-degrees, kind="stable")[: max(grid.copy.most(np.count_nonzero(degrees)), 1)].astype(np.uint32)
    tails, heads = (team.gather(order + np.uint32(team.rank * length)) for team in (grid.row, grid.column))
    by_head = transposed(job, block, degrees_in, (tails, heads))
    del block
    by_tail = by_head if symmetric else transposed(job, by_head, out_degrees[tails])
    return Blocks(by_tail, by_head, np.where(degrees[order] > 0, positions[order], -1))


def _own_total(team: Team, partial: Array) -> Array:
    """This rank's piece of the sum of vectors that span the team's pieces."""
    total: Array = team.reduce(partial.copy()).reshape(team.size, -1)[team.rank]
    return total
