"""The seeded permutation that deals vertices to the ranks of a grid."""

from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.common.hashing import Word, draw
from graphbc.kernels.compile.jit import kernel


@kernel
def spread_vertices(key: Word, positions: Array, pieces: int, piece: Array, place: Array) -> None:
    """Each run of `pieces` vertices is dealt round from a random start, so hubs land anywhere."""
    count = unsigned(pieces)
    for index in range(len(positions)):
        place[index] = run = positions[index] // count
        piece[index] = (positions[index] + (draw(key, run) >> unsigned(32))) % count
