"""The rule that all adjacency matrices share: a cell that is not zero is an arc from its row to its column."""

import numpy as np

from graphbc.errors import option
from graphbc.formats.edges import Direction, EdgeStream
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.common.hashing import random_words
from graphbc.runtime.job import Job

MOST_DENSE_ROWS = 1 << 22  # the cells of a larger matrix would fill over 32 TB
UNNAMED_ROWS = "the rows have no names, and count from 0"  # for the load report
_ROUNDING = 1e-13


class Triangles:
    """Compares a matrix with its transpose as its cells stream by, through a sum of hashes for each triangle."""

    def __init__(self) -> None:
        self._cells, self._hashes, self._sums = np.zeros(2, np.int64), np.zeros(2, np.uint64), np.zeros(2)

    def add(self, rows: Array, columns: Array, values: Array) -> None:
        """Add cells that are not zero, given by their rows, columns and values."""
        low, high = np.minimum(rows, columns).astype(np.uint64), np.maximum(rows, columns).astype(np.uint64)
        pair = random_words(np.uint64(0), (low << 32 | high).view(np.int64))
        hashes = random_words(np.uint64(1), (pair ^ values.view(np.uint64)).view(np.int64))
        for side, is_inside in enumerate((rows < columns, rows > columns)):
            self._cells[side] += np.count_nonzero(is_inside)
            self._hashes[side : side + 1] += hashes[is_inside].sum()
            with np.errstate(all="ignore"):
                self._sums[side] += np.abs(values[is_inside]) @ (1 + pair[is_inside] / 2.0**64)

    def set_direction(self, job: Job, stream: EdgeStream, asked: bool | None) -> None:
        stream.direction = Direction.UNDIRECTED
        if self._hashes[0] == self._hashes[1]:
            stream.direction_reason, stream.lists_both_ways = "the matrix equals its transpose", True
        elif not self._cells.all():
            stream.direction_reason = "the matrix is triangular"
        else:
            stream.direction, stream.direction_reason = Direction.DIRECTED, "the matrix differs from its transpose"
            if asked is None and abs(self._sums[0] - self._sums[1]) <= _ROUNDING * self._sums[0]:
                job.note(
                    f"{stream.origin} was read as directed, though it differs from its transpose only by rounding. "
                    f"If it is meant to be symmetric, give {option('directed', False)}"
                )
