"""The 2D block distribution of the adjacency matrix over a grid of ranks.

A seeded permutation partitions the vertices into one piece for each rank of a copy of the graph. The rank in row i
and column j holds the arcs from the pieces of row i to those of column j. Within a piece the vertices are in
descending order of degree, and isolated ones are left out. No array on a rank has the length of the whole graph.

For the products that communicate the adjacency matrix, each piece is cut again into equal ranges, and a rank keeps
only the part of its block whose tails, or heads, lie in one of them.
"""

from typing import NamedTuple

import numpy as np

from graphbc.formats.edges import EdgeChunk
from graphbc.graph.building.edge_store import EdgeStore
from graphbc.graph.building.sorting import LISTED, SortedArcs
from graphbc.graph.distributed.parallel_builder import send_edges
from graphbc.graph.distributed.slabs import ARCS_PER_ROUND, Slabs
from graphbc.graph.whole import in_degrees, transposed
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.hashing import stream_key
from graphbc.kernels.graph.partition import assign_pieces
from graphbc.runtime.grid import Grid
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team

IMBALANCE = 1.1  # the assumed ratio of the largest block to the mean


class Blocks(NamedTuple):
    """This rank's block of the matrix, and its transpose.

    Tails are numbered consecutively through the pieces of this rank's grid row, and heads through those of its
    column.
    """

    by_tail: Csr  # a row for each tail
    by_head: Csr  # a row for each head
    positions: Array  # the graph positions of this rank's piece, padded with -1 so that all pieces are equally long
    split: str = ""  # "tails" or "heads" for a part of a block: that side covers only one range of each piece


def make_blocks(job: Job, grid: Grid, graph: Slabs, seed: int, split: str = "") -> Blocks:
    """Redistribute a graph from slabs to blocks, and return this rank's block. Collective."""
    if grid.shape.ranks == 1:
        positions = np.arange(len(graph.vertex))
        alone = Grid(Team(), grid.shape)
        return job.share_arrays(lambda: _renumber(job, alone, graph.csr, positions, "", not graph.header.directed))
    partition = _VertexPartition(grid, graph.header.vertices, seed)
    # No variable holds the block here, so that `_renumber` can free it.
    return _renumber(
        job,
        grid,
        _distribute_arcs(job, grid, graph, partition, split),
        partition.own_positions(),
        split,
        symmetric=False,
    )


class _VertexPartition:
    """The seeded assignment of vertices to equally long pieces, one for each rank of the grid."""

    def __init__(self, grid: Grid, vertices: int, seed: int) -> None:
        self._key = stream_key(seed, "grid")
        self._grid = grid
        self._vertices = vertices
        parts = grid.other_parts.size
        self.piece_length = -(-vertices // (grid.shape.ranks * parts)) * parts

    def locate(self, positions: Array) -> tuple[Array, Array, Array]:
        """Return the grid row and grid column of each vertex's piece, and the vertex's offset in the piece."""
        piece, offset = np.empty((2, len(positions)), np.uint32)
        assign_pieces(self._key, positions.astype(np.uint32, copy=False), self._grid.shape.ranks, piece, offset)
        row = piece // self._grid.shape.columns
        return row, piece - row * self._grid.shape.columns, offset

    def own_positions(self) -> Array:
        """Return the graph positions of the vertices in this rank's piece, with -1 for padding."""
        ranks, columns = self._grid.shape.ranks, self._grid.shape.columns
        starts = np.arange(self.piece_length) * ranks
        row, column, _ = self.locate(starts)
        positions = starts + (self._grid.copy.rank - (row * columns + column).astype(np.int64)) % ranks
        return np.where(positions < self._vertices, positions, -1)


def _distribute_arcs(job: Job, grid: Grid, graph: Slabs, partition: _VertexPartition, split: str) -> Csr:
    """Return this rank's block. Each rank sends its slab's arcs within its own copy, and the copies then pool them."""
    store = EdgeStore()
    for first, rows in graph.row_chunks(max(ARCS_PER_ROUND // grid.same_part.size, 1024)):
        tail_row, tail_column, tail = partition.locate(np.arange(first, first + rows.vertices))
        head_row, head_column, head = partition.locate(rows.indices)
        degrees = rows.degrees()
        tails = tail_column * partition.piece_length + tail
        heads = head_row * partition.piece_length + head
        arcs = EdgeChunk(np.column_stack([np.repeat(tails, degrees), heads]), rows.weights)
        ranks = np.repeat(tail_row * grid.shape.columns, degrees) + head_column
        arrived = send_edges(grid.copy, ranks, arcs, graph.header.weighted)
        if split:
            side = 1 if split == "heads" else 0
            parts = arrived.ends[:, side] % grid.other_parts.size
            arrived = send_edges(grid.other_parts, parts, arrived, graph.header.weighted)
        store.add(EdgeChunk(grid.same_part.allgatherv(arrived.ends), grid.same_part.allgatherv(arrived.weights)))
    oriented_chunks = [(chunk, LISTED) for chunk in store.chunks()]
    return SortedArcs(job, oriented_chunks, grid.row.size * partition.piece_length).finish(mirrors=False)


def _renumber(job: Job, grid: Grid, block: Csr, positions: Array, split: str, symmetric: bool) -> Blocks:
    """Order each piece by descending degree, drop its isolated vertices, and store the block both ways."""
    piece_length = len(positions)
    out_degrees = block.degrees()
    degrees_in = out_degrees if symmetric else in_degrees(block, grid.column.size * piece_length)
    degrees = _reduce_scatter(grid.row, out_degrees) + _reduce_scatter(grid.column, degrees_in)
    degrees = grid.other_parts.allreduce(degrees)
    ranges = _order_by_degree(grid, degrees)

    def gather_order(team: Team, side: str) -> Array:
        order = ranges[grid.other_parts.rank] if side == split else ranges.ravel()
        return team.allgatherv(order + np.uint32(team.rank * piece_length))

    tails = gather_order(grid.row, "tails")
    heads = gather_order(grid.column, "heads")
    order = ranges.ravel()
    by_head = transposed(job, block, degrees_in, (tails, heads))
    del block
    by_tail = by_head if symmetric else transposed(job, by_head, out_degrees[tails])
    return Blocks(by_tail, by_head, np.where(degrees[order] > 0, positions[order], -1), split)


def _order_by_degree(grid: Grid, degrees: Array) -> Array:
    """Return the offsets in this rank's piece by descending degree, with one row for each part.

    Isolated vertices are dropped, except for those needed to make all rows on all ranks equally long.
    """
    parts = grid.other_parts.size
    by_part = degrees.reshape(-1, parts).T
    longest = max(grid.copy.allreduce_max(np.count_nonzero(by_part, axis=1).max()), 1)
    piece_offsets = np.argsort(-by_part, axis=1, kind="stable")[:, :longest] * parts + np.arange(parts)[:, None]
    return piece_offsets.astype(np.uint32, order="C")


def _reduce_scatter(team: Team, partial: Array) -> Array:
    """Sum a vector over the ranks of `team`, and return the equal slice of it that belongs to this rank."""
    total: Array = team.allreduce(partial.copy()).reshape(team.size, -1)[team.rank]
    return total
