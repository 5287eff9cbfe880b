"""Grouping sources by their hops to 64 landmarks. Sources that agree on those reach most vertices in the same level."""

from graphbc.kernels.common.arrays import Array, signed
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.search.bit_levels import SOURCES, Levels, entries
from graphbc.kernels.simd.lanes import lowest_bit


@kernel
def read_hops(levels: Levels, depth: int, row_of: Array, hops: Array) -> None:
    """Write each entry's level into its lanes of `hops`, for the vertices that have a row there."""
    for level in range(depth):
        for entry in entries(levels, level):
            row, lanes = row_of[levels.vertex[entry]], levels.lanes[entry]
            while row >= 0 and lanes:
                hops[row, lowest_bit(lanes)], lanes = level, lanes & signed(lanes - 1)


@kernel
def project(hops: Array, order: Array, size: int, sums: Array, keys: Array) -> None:
    """Give each row a key along the direction in which its group, of `size` rows in `order`, differs most.

    The group is split at the mean of its most varied column, and the direction leads from the centre of one part
    to that of the other. All is in integers, so that the order is the same on every CPU.
    """
    total, squares, direction = sums[0], sums[1], sums[2]
    for first in range(0, len(order), size):
        group = order[first : first + size]
        for column in range(SOURCES):
            total[column] = squares[column] = direction[column] = 0
        for row in group:
            for column in range(SOURCES):
                total[column] += hops[row, column]
                squares[column] += hops[row, column] * hops[row, column]
        widest, spread, above = 0, 0, 0
        for column in range(SOURCES):
            variance = squares[column] - total[column] * total[column] // len(group)
            if variance > spread:
                widest, spread = column, variance
        for row in group:
            if hops[row, widest] * len(group) > total[widest]:
                above += 1
                for column in range(SOURCES):
                    direction[column] += hops[row, column]
        for column in range(SOURCES):
            direction[column] = (
                64 * (direction[column] * len(group) - above * total[column]) // max(above * len(group), 1)
            )
        for place in range(len(group)):
            key = 0
            for column in range(SOURCES):
                key += direction[column] * hops[group[place], column]
            keys[first + place] = key
