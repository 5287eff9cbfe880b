"""The adjacency matrix in blocks on a grid.

A seeded permutation deals the vertices into one piece for each rank of a copy. The rank in row i
and column j holds the arcs from the pieces of row i to those of column j. Within a piece the hubs
come first and isolated vertices are left out. Nothing on a rank has the length of the whole graph.

Where the adjacency travels, each piece is cut again into equal ranges, and a rank keeps only the part
of its block whose tails, or heads, lie in one of them.
"""

from typing import NamedTuple

import numpy as np

from graphbc.formats.edges import EdgeChunk
from graphbc.graph.build.edge_store import EdgeStore
from graphbc.graph.build.sorting import LISTED, SortedArcs
from graphbc.graph.distributed.parallel_builder import send_edges
from graphbc.graph.distributed.slabs import ARCS_PER_ROUND, Slabs
from graphbc.graph.whole import in_degrees, transposed
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.hashing import stream_key
from graphbc.kernels.graph.partition import spread_vertices
from graphbc.runtime.grid import Grid
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team

IMBALANCE = 1.1  # of the largest block, against the mean


class Blocks(NamedTuple):
    """Tails are numbered through the pieces of this rank's row, and heads through those of its column."""

    by_tail: Csr
    by_head: Csr
    positions: Array  # in the graph, of this rank's piece. All pieces are equally long, and -1 pads them
    split: str = ""  # "tails" or "heads", if this is a part: that side is numbered through one range of each piece


def make_blocks(job: Job, grid: Grid, graph: Slabs, seed: int, split: str = "") -> Blocks:
    """Collective."""
    if grid.shape.ranks == 1:
        positions = np.arange(len(graph.vertex))
        alone = Grid(Team(), grid.shape)
        return job.share_arrays(lambda: _renumber(job, alone, graph.csr, positions, "", not graph.header.directed))
    dealer = _Dealer(grid, graph.header.vertices, seed)
    return _renumber(
        job, grid, _deal_arcs(job, grid, graph, dealer, split), dealer.own_positions(), split, symmetric=False
    )


class _Dealer:
    def __init__(self, grid: Grid, vertices: int, seed: int) -> None:
        self._key, self._grid, self._vertices = stream_key(seed, "grid"), grid, vertices
        self.length = -(-vertices // (grid.shape.ranks * grid.other_parts.size)) * grid.other_parts.size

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


def _deal_arcs(job: Job, grid: Grid, graph: Slabs, dealer: _Dealer, split: str) -> Csr:
    """Each rank sends its slab's arcs within its own copy, and the copies then pool what they got."""
    store = EdgeStore()
    for first, rows in graph.row_chunks(max(ARCS_PER_ROUND // grid.same_part.size, 1024)):
        tail_row, tail_column, tail = dealer.place(np.arange(first, first + rows.vertices))
        head_row, head_column, head = dealer.place(rows.indices)
        tails, degrees = tail_column * dealer.length + tail, rows.degrees()
        arcs = EdgeChunk(np.column_stack([np.repeat(tails, degrees), head_row * dealer.length + head]), rows.weights)
        ranks = np.repeat(tail_row * grid.shape.columns, degrees) + head_column
        arrived = send_edges(grid.copy, ranks, arcs, graph.header.weighted)
        if split:
            parts = arrived.ends[:, int(split == "heads")] % grid.other_parts.size
            arrived = send_edges(grid.other_parts, parts, arrived, graph.header.weighted)
        store.add(EdgeChunk(grid.same_part.allgatherv(arrived.ends), grid.same_part.allgatherv(arrived.weights)))
    sided = [(chunk, LISTED) for chunk in store.chunks()]
    return SortedArcs(job, sided, grid.row.size * dealer.length).finish(mirrors=False)


def _renumber(job: Job, grid: Grid, block: Csr, positions: Array, split: str, symmetric: bool) -> Blocks:
    length, out_degrees = len(positions), block.degrees()
    degrees_in = out_degrees if symmetric else in_degrees(block, grid.column.size * length)
    degrees = grid.other_parts.allreduce(_own_total(grid.row, out_degrees) + _own_total(grid.column, degrees_in))
    ranges = _hubs_first(grid, degrees)

    def along(team: Team, side: str) -> Array:
        order = ranges[grid.other_parts.rank] if side == split else ranges.ravel()
        return team.allgatherv(order + np.uint32(team.rank * length))

    tails, heads, order = along(grid.row, "tails"), along(grid.column, "heads"), ranges.ravel()
    by_head = transposed(job, block, degrees_in, (tails, heads))
    del block
    by_tail = by_head if symmetric else transposed(job, by_head, out_degrees[tails])
    return Blocks(by_tail, by_head, np.where(degrees[order] > 0, positions[order], -1), split)


def _hubs_first(grid: Grid, degrees: Array) -> Array:
    """The places of this rank's piece, with a row for each part, and no more isolated ones than pad the rows."""
    parts = grid.other_parts.size
    by_part = degrees.reshape(-1, parts).T
    longest = max(grid.copy.allreduce_max(np.count_nonzero(by_part, axis=1).max()), 1)
    places = np.argsort(-by_part, axis=1, kind="stable")[:, :longest] * parts + np.arange(parts)[:, None]
    return places.astype(np.uint32, order="C")


def _own_total(team: Team, partial: Array) -> Array:
    """This rank's piece of the sum of vectors that span the team's pieces."""
    total: Array = team.allreduce(partial.copy()).reshape(team.size, -1)[team.rank]
    return total
