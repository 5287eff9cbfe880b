"""Hashes of what the ranks hold between them, by which a run knows its own checkpoint."""

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.common.hashing import random_words
from graphbc.runs.run import Run
from graphbc.runtime.mpi.team import Team

_DIGEST_ROWS = 1 << 14


def digest(team: Team, first: int, *columns: Array) -> str:
    """A hash of columns of numbers, whose rows on this rank start at `first`. It is the same on any ranks."""
    total = np.zeros(1, np.uint64)
    for start in range(0, len(columns[0]), _DIGEST_ROWS):
        pieces = [column[start : start + _DIGEST_ROWS] for column in columns]
        # Rows of zeros are left out, since most of a sample's are.
        rows = np.flatnonzero(np.logical_or.reduce([piece != 0 for piece in pieces]))
        words = random_words(np.uint64(0), rows + (first + start))
        for piece in pieces:
            words = random_words(np.uint64(1), words ^ _as_words(piece[rows]))
        total += words.sum()
    return f"{int(team.allreduce(total)[0]):016x}"


def _as_words(numbers: Array) -> Array:
    """A whole number is the same word in any type."""
    if numbers.dtype.kind != "f":
        return numbers.astype(np.int64).view(np.uint64)
    whole = np.minimum(numbers, 2.0**62).astype(np.int64)
    return np.where(whole == numbers, whole, numbers.view(np.int64)).view(np.uint64)


def describe_vertices(run: Run, flags: Array) -> str:
    """The number and the hash of the flagged vertices, as text for a run's identity. Collective."""
    (count,) = run.team.allreduce_sum(np.count_nonzero(flags))
    return f"{count:,} vertices, of hash {digest(run.team, run.graph.first, flags)}"
