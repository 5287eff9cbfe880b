"""Choosing the grid: whole copies where they fit, and else the smallest grid that does."""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.errors import GraphbcError
from graphbc.formats.graph_file import GraphHeader
from graphbc.graph.parallel_builder import sorting_bytes
from graphbc.runtime.grid import WHOLE, Shape, divisors, squarest
from graphbc.runtime.job import Job
from graphbc.runtime.team import agreed
from graphbc.runtime.units import counted, format_size

Appetite = Callable[[GraphHeader, Shape], float]
"""The least memory that an analysis needs on a rank, the graph included."""

_IMBALANCE = 1.1


class Layout(NamedTuple):
    shape: Shape
    reason: str


def graph_bytes(header: GraphHeader) -> int:
    return header.arcs * (12 if header.weighted else 4) + 16 * header.vertices


def share_bytes(header: GraphHeader, shape: Shape) -> float:
    """One copy of the arcs that fall to a rank."""
    return _IMBALANCE * graph_bytes(header) / shape.ranks


def dealing_bytes(header: GraphHeader, shape: Shape) -> float:
    """A rank's peak while its share arrives."""
    arriving = sorting_bytes(
        header.arcs // shape.ranks, header.vertices // shape.rows + header.vertices // shape.columns, header.weighted
    )
    return share_bytes(header, shape) + _IMBALANCE * arriving


def choose_layout(job: Job, header: GraphHeader, appetite: Appetite, asked: Shape | None) -> Layout:
    """Refuses a job that cannot fit, with what it would take. All ranks come to the same end."""

    def need(shape: Shape) -> float:
        return appetite(header, shape) if shape == WHOLE else max(appetite(header, shape), dealing_bytes(header, shape))

    shapes = [asked] if asked else [squarest(ranks) for ranks in divisors(job.team.size)]
    budget = format_size(job.memory)
    for shape in shapes:
        if need(shape) <= job.memory:
            if asked or shape == WHOLE:
                return Layout(shape, "as asked" if asked else "a whole copy fits")
            return Layout(
                shape, f"the smallest that fits, as a whole copy needs {format_size(need(WHOLE))} of {budget}"
            )
    best = min(shapes, key=need)
    enough = next((shape for power in range(1, 21) if need(shape := squarest(1 << power)) <= job.memory), None)
    spread = f", or run {counted(enough.ranks, 'rank')} with --grid {enough}" if enough else ""
    raise agreed(
        GraphbcError(
            f"{header.origin} needs {format_size(need(best))} of memory on a grid of {best}, "
            f"but the budget is {budget} per rank. Raise --memory{spread}"
        )
    )
