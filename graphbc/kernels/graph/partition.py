"""The seeded permutation that assigns vertices to the ranks of a grid."""

from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.common.hashing import Word, draw
from graphbc.kernels.compile.jit import kernel


@kernel
def assign_pieces(key: Word, positions: Array, pieces: int, piece: Array, offset: Array) -> None:
    """Compute the piece that each vertex belongs to, and its offset in that piece.

    Each run of `pieces` consecutive vertices is assigned round-robin from a random start, so that the pieces are
    equally large and high-degree vertices land in any of them.
    """
    count = unsigned(pieces)
    for index in range(len(positions)):
        offset[index] = run = positions[index] // count
        piece[index] = (positions[index] + (draw(key, run) >> unsigned(32))) % count
