"""Dealing the arcs of the slabs to the ranks of a grid.

A seeded permutation partitions the vertices into one piece for each rank of a copy of the graph. The rank in row i
and column j gets the arcs from the pieces of row i to those of column j. For the products that communicate the
adjacency matrix, each such block is cut again, and a rank gets only one part of it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graphbc.graph.distributed.slabs import ARCS_PER_ROUND, Slabs
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.common.hashing import stream_key
from graphbc.kernels.graph import partition as kernels
from graphbc.kernels.graph.partition import DealtRows, Partition
from graphbc.runtime.mpi.grid import Grid


@dataclass
class DealtBlock:
    """A rank's arcs as they arrive. Their ends are numbered through the pieces of its row, and of its column."""

    tails: Array  # per row of `arcs`
    arcs: Csr
    piece: Array  # the graph positions of this rank's own vertices, with -1 for padding


def deal_arcs(grid: Grid, graph: Slabs, seed: int, measure: Callable[[Csr], Csr]) -> DealtBlock:
    """Send each arc to the rank whose block it lies in, with the lengths that `measure` gives it. Collective."""
    pieces = np.arange(grid.shape.ranks, dtype=np.int64)
    length = -(-graph.header.vertices // len(pieces))
    partition = Partition(
        stream_key(seed, "grid"), *np.divmod(pieces, grid.shape.columns), length, grid.other_parts.size
    )
    columns = bytearray(), bytearray(), bytearray()  # many small arrays would stay in the heap once they were joined
    for first, rows in graph.row_chunks(max(ARCS_PER_ROUND // grid.same_part.size, 1024)):
        # Each rank sends within its own copy, and the copies then pool what they have received.
        arrived, _ = grid.in_step.alltoallv(*_cut_rows(partition, first, measure(rows), grid.in_step.size))
        for column, array in zip(columns, arrived, strict=True):
            column.extend(grid.same_part.allgatherv(array).data)
    tails, heads, weights = (
        np.frombuffer(column, like.dtype).reshape(-1, *like.shape[1:])
        for column, like in zip(columns, arrived, strict=True)
    )
    arcs = Csr(offsets(tails[:, 1]).view(np.uint64), heads, weights)
    return DealtBlock(tails[:, 0].copy(), arcs, _piece(partition, grid.copy.rank, graph.header.vertices))


def _cut_rows(partition: Partition, first: int, rows: Csr, ranks: int) -> tuple[DealtRows, Array]:
    """Sort the arcs of `rows` by the rank that gets them. Also returns how much of each array goes to each."""
    (rank_of_arc, heads), counts = np.empty((2, len(rows.indices)), np.uint32), np.zeros((3, ranks), np.int64)
    kernels.address_arcs(partition, first, rows, rank_of_arc, heads, counts)
    dealt = DealtRows(np.zeros((counts[0].sum(), 2), np.uint32), np.empty_like(heads), np.empty_like(rows.weights))
    cursor = np.array([offsets(counts[0])[:-1], offsets(counts[1])[:-1], np.zeros(ranks, np.int64)])
    kernels.deal_arcs(partition, first, rows, rank_of_arc, heads, cursor, dealt)
    return dealt, np.array([counts[0], counts[1], counts[1] * rows.weighted])


def _piece(partition: Partition, piece: int, vertices: int) -> Array:
    starts = np.arange(partition.piece_length) * len(partition.row)
    of_start = np.empty_like(starts)
    kernels.find_pieces(partition, starts, of_start)
    positions = starts + (piece - of_start) % len(partition.row)
    return np.where(positions < vertices, positions, -1)
