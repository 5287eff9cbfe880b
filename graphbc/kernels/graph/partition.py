"""Dealing a graph's arcs to the blocks of a grid, by a seeded permutation of its vertices."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.hashing import Word, draw
from graphbc.kernels.common.vertex_set import VertexSet
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import count_bits


class Partition(NamedTuple):
    """The vertices fall into pieces, one for each rank of the grid. An axis numbers its pieces one after another."""

    key: Word
    row: Array  # per piece, its place in the grid
    column: Array
    piece_length: int
    parts: int  # of a block. An arc lies in the part of its head


class DealtRows(NamedTuple):
    """Rows of a graph, cut up and sorted by the ranks that get them."""

    tails: Array  # per cut row: its tail's number on its axis, and its length
    heads: Array
    weights: Array


@helper
def locate(partition: Partition, position: int) -> tuple[int, int, int]:
    """The piece of a vertex, its offset in that piece, and its part.

    Each run of consecutive vertices is dealt round-robin from a random start, so that the pieces are equally large
    and high-degree vertices land in any of them.
    """
    pieces = len(partition.row)
    run = signed(np.uint32(position) // np.uint32(pieces))
    random = draw(partition.key, run)
    piece = signed(position) - run * pieces + (signed(random >> unsigned(32)) * pieces >> 32)
    return unsigned(piece - pieces * (piece >= pieces)), run, signed(np.uint32(random)) * partition.parts >> 32


@kernel
def find_pieces(partition: Partition, positions: Array, pieces: Array) -> None:
    for index in range(len(positions)):
        pieces[index] = locate(partition, positions[index])[0]


@kernel
def address_arcs(partition: Partition, first: int, rows: Csr, ranks: Array, heads: Array, counts: Array) -> None:
    """Give each arc its rank, and its head's number on its axis. Per rank, `counts` gets its rows and its arcs."""
    pieces, columns = len(partition.row), signed(partition.column[-1]) + 1
    for u in range(len(rows.indptr) - 1):
        row_start = signed(partition.row[locate(partition, first + u)[0]]) * columns
        for arc in range(rows.indptr[u], rows.indptr[u + 1]):
            piece, offset, part = locate(partition, rows.indices[arc])
            ranks[arc] = rank = unsigned(part * pieces + row_start + partition.column[piece])
            heads[arc] = partition.row[piece] * partition.piece_length + offset
            counts[0, rank] += counts[2, rank] != u + 1
            counts[1, rank] += 1
            counts[2, rank] = u + 1


@kernel
def deal_arcs(
    partition: Partition, first: int, rows: Csr, ranks: Array, heads: Array, cursor: Array, dealt: DealtRows
) -> None:
    """After `address_arcs`. Per rank, `cursor` has where its rows and its arcs start, and a zero."""
    for u in range(len(rows.indptr) - 1):
        piece, offset, _ = locate(partition, first + u)
        tail = partition.column[piece] * partition.piece_length + offset
        for arc in range(rows.indptr[u], rows.indptr[u + 1]):
            rank = ranks[arc]
            cursor[0, rank] += cursor[2, rank] != u + 1
            row, place = unsigned(cursor[0, rank] - 1), unsigned(cursor[1, rank])
            dealt.tails[row, 0], dealt.heads[place] = tail, heads[arc]
            dealt.tails[row, 1] += 1
            if len(rows.weights):
                dealt.weights[place] = rows.weights[arc]
            cursor[1, rank], cursor[2, rank] = signed(place) + 1, u + 1


@kernel
def number_members(members: VertexSet, before: Array, vertices: Array, times: Array) -> None:
    """Replace `vertices` by their places among the members, and count the `times` that each occurs.

    `before` has the members before each word.
    """
    for index in range(len(vertices)):
        word, bit = unsigned(vertices[index] >> 6), signed(vertices[index]) & 63
        vertices[index] = place = unsigned(before[word] + count_bits(members.words[word] & (1 << bit) - 1))
        times[place] += 1
