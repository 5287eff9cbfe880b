"""The process grid. A job's ranks form copies of the graph, and each copy is a grid of rows × columns of ranks."""

import functools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from graphbc.errors import UsageError, option, quote
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.units import counted


class Shape(NamedTuple):
    """The grid of ranks that holds one copy of the graph."""

    rows: int
    columns: int

    @property
    def ranks(self) -> int:
        return self.rows * self.columns

    def __str__(self) -> str:
        return f"{self.rows}x{self.columns}"


WHOLE = Shape(1, 1)  # every rank holds the whole graph


def divisors(number: int) -> list[int]:
    small = [factor for factor in range(1, math.isqrt(number) + 1) if number % factor == 0]
    return sorted({*small, *(number // factor for factor in small)})


@functools.cache
def squarest(ranks: int) -> Shape:
    """The shape of `ranks` ranks that is closest to a square, with at least as many rows as columns."""
    columns = max(factor for factor in divisors(ranks) if factor * factor <= ranks)
    return Shape(ranks // columns, columns)


def parse_shape(grid: str | Sequence[int], ranks: int) -> Shape:
    """Read --grid, such as "2x3" or (2, 3), and check that its size divides the job's `ranks`."""
    text = "x".join(map(str, grid)) if isinstance(grid, tuple | list) else str(grid)
    match = re.fullmatch(r"\s*([1-9]\d{0,8})\s*[xX×]\s*([1-9]\d{0,8})\s*", text)
    if not match:
        raise UsageError(f"{option('grid')} takes rows and columns, such as 2x3, not {quote(grid)}")
    shape = Shape(int(match[1]), int(match[2]))
    if ranks % shape.ranks:
        fitting = ", ".join(str(squarest(size)) for size in divisors(ranks)[-8:])
        raise UsageError(
            f"{option('grid', shape)} takes {shape.ranks} ranks a copy, which does not divide this job's "
            f"{counted(ranks, 'rank')}. Choose from such grids as {fitting}, or launch with mpiexec -n {shape.ranks}"
        )
    return shape


class Grid:
    """The sub-communicators of the process grid that this rank belongs to. Creating it is collective.

    The ranks of a copy are consecutive, in row-major order. If each block of the adjacency matrix is cut into
    several `parts`, a group of that many copies holds one part each, and runs its products in lockstep.
    """

    def __init__(self, team: Team, shape: Shape, parts: int = 1) -> None:
        self.shape = shape
        self.copies = team.size // shape.ranks
        self.copy_index, rank_in_copy = divmod(team.rank, shape.ranks)
        self.copy = team.split(self.copy_index)  # the ranks that hold one copy of the graph between them
        self.across = team.split(rank_in_copy)  # the ranks that hold the same block, one in each copy
        self.row = self.copy.split(rank_in_copy // shape.columns)
        self.column = self.copy.split(rank_in_copy % shape.columns)
        if parts > 1:
            group, part = divmod(self.copy_index, parts)
            self.other_parts = self.across.split(group)  # the ranks that hold this block's parts, one each
            self.same_part = self.across.split(part)  # the ranks that hold the same part of the same block
            self.in_step = team.split(group)  # the ranks that take part in the same products
        else:
            self.other_parts = Team(None, team.traffic)
            self.same_part = self.across
            self.in_step = self.copy
