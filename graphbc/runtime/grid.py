"""The one picture of the machine: ranks = copies × rows × columns."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from graphbc.errors import UsageError, quote
from graphbc.runtime.team import Team
from graphbc.runtime.units import counted


class Shape(NamedTuple):
    rows: int
    columns: int

    @property
    def ranks(self) -> int:
        return self.rows * self.columns

    def __str__(self) -> str:
        return f"{self.rows}x{self.columns}"


WHOLE = Shape(1, 1)


def divisors(number: int) -> list[int]:
    small = [factor for factor in range(1, math.isqrt(number) + 1) if number % factor == 0]
    return sorted({*small, *(number // factor for factor in small)})


def squarest(ranks: int) -> Shape:
    columns = max(factor for factor in divisors(ranks) if factor * factor <= ranks)
    return Shape(ranks // columns, columns)


def parse_shape(grid: str | Sequence[int], ranks: int) -> Shape:
    text = "x".join(map(str, grid)) if isinstance(grid, tuple | list) else str(grid)
    match = re.fullmatch(r"\s*([1-9]\d{0,8})\s*[xX×]\s*([1-9]\d{0,8})\s*", text)
    if not match:
        raise UsageError(f"--grid takes rows and columns, such as 2x3, not {quote(grid)}")
    shape = Shape(int(match[1]), int(match[2]))
    if ranks % shape.ranks:
        fitting = ", ".join(str(squarest(size)) for size in divisors(ranks)[-8:])
        raise UsageError(
            f"--grid {shape} takes {shape.ranks} ranks a copy, "
            f"which does not divide this job's {counted(ranks, 'rank')}. "
            f"Choose from such grids as {fitting}, or launch with mpiexec -n {shape.ranks}"
        )
    return shape


class Grid:
    """Making one is collective. A copy's ranks are consecutive, row after row.

    Where blocks come in several `parts`, so many copies hold one part each and work in step.
    """

    def __init__(self, team: Team, shape: Shape, parts: int = 1) -> None:
        self.shape = shape
        self.copies = team.size // shape.ranks
        self.copy_index, place = divmod(team.rank, shape.ranks)
        self.copy = team.split(self.copy_index)
        self.across = team.split(place)  # the ranks that hold the same block
        self.row = self.copy.split(place // shape.columns)
        self.column = self.copy.split(place % shape.columns)
        self.other_parts, self.same_part, self.in_step = Team(None, team.traffic), self.across, self.copy
        if parts > 1:
            group, part = divmod(self.copy_index, parts)
            self.other_parts, self.same_part = self.across.split(group), self.across.split(part)
            self.in_step = team.split(group)
