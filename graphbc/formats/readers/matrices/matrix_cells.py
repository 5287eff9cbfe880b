"""The rule that all adjacency matrices share: a cell that is not zero is an arc from its row to its column."""

import numpy as np

from graphbc.errors import option
from graphbc.formats.edges import Direction, EdgeStream
from graphbc.kernels.common.arrays import ROUNDING, Array
from graphbc.kernels.common.hashing import random_words
from graphbc.runtime.job import Job

MOST_DENSE_ROWS = 1 << 22  # the cells of a larger matrix would fill over 32 TB
UNNAMED_ROWS = "the rows have no names, and count from 0"  # for the load report
_BUCKETS, _FACTORS = 1 << 16, 1 << 10
SINGLE_ROUNDING = 1e-6  # the relative difference that rounding to float32 may explain


def six_digits_doubt(matrix: str) -> str:
    remedy = f"To make it so, give {option('directed', False)}"
    return f"{matrix} was read as directed, but is symmetric to six digits. {remedy}"


def two_mode_remedy() -> str:
    return f"If its rows and columns are different kinds of vertex, give {option('two_mode', True)}"


class Triangles:
    """Compares a matrix with its transpose as its cells stream by, without keeping them.

    A hash deals each cell and its mirror image to one of many buckets. Read as integers, two doubles differ by the
    steps between them. So a bucket adds its cells above the diagonal and subtracts those below, each pair with a
    random factor, and what is left must be no more than rounding explains.
    """

    def __init__(self) -> None:
        self._cells, self._hashes = np.zeros(2, np.int64), np.zeros(2, np.uint64)
        self._differences, self._factors = np.zeros((2, _BUCKETS), np.int64)

    def add(self, rows: Array, columns: Array, values: Array) -> None:
        """Add cells that are not zero, given by their rows, columns and values."""
        low, high = np.minimum(rows, columns).astype(np.uint64), np.maximum(rows, columns).astype(np.uint64)
        pair = random_words(np.uint64(0), (low << 32 | high).view(np.int64))
        is_above, is_below = rows < columns, rows > columns
        for side, is_inside in enumerate((is_above, is_below)):
            self._cells[side] += np.count_nonzero(is_inside)
            self._hashes[side : side + 1] += pair[is_inside].sum()
        bucket, factor = (pair % _BUCKETS).view(np.int64), ((pair >> 32) % _FACTORS + _FACTORS | 1).view(np.int64)
        np.add.at(self._differences, bucket, (factor * is_above - factor * is_below) * values.view(np.int64))
        np.add.at(self._factors, bucket, factor * is_above)

    def _is_symmetric(self, rounding: float) -> bool:
        allowed = rounding * 2**53 * self._factors  # in steps from one double to the next
        return bool(self._hashes[0] == self._hashes[1] and np.all(np.abs(self._differences.astype(float)) <= allowed))

    def set_direction(self, job: Job, stream: EdgeStream, asked: bool | None) -> None:
        stream.direction = Direction.UNDIRECTED
        if self._is_symmetric(ROUNDING):
            how = " up to rounding" if self._differences.any() else ""
            stream.direction_reason, stream.lists_both_ways = f"the matrix equals its transpose{how}", True
        elif not self._cells.all():
            stream.direction_reason = "the matrix is triangular"
        else:
            stream.direction, stream.direction_reason = Direction.DIRECTED, "the matrix differs from its transpose"
            if asked is None and self._is_symmetric(SINGLE_ROUNDING):
                job.note(six_digits_doubt(stream.origin))
