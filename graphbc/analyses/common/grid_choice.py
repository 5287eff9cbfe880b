"""Choosing the grid: whole copies where they fit, and else the smallest grid that does."""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.errors import GraphbcError
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.degrees import Degrees
from graphbc.graph.distributed.blocks import IMBALANCE
from graphbc.graph.distributed.parallel_builder import sorting_bytes
from graphbc.runtime.grid import WHOLE, Shape, divisors, squarest
from graphbc.runtime.job import Job
from graphbc.runtime.team import on_all_ranks
from graphbc.runtime.units import counted, format_size


class MemoryEstimate(NamedTuple):
    """The least memory that an analysis takes on a rank."""

    graph: float  # where it is whole, the ranks of a node share it
    work: float

    def on_rank(self, shape: Shape, ranks_per_node: int) -> float:
        return self.graph / (ranks_per_node if shape == WHOLE else 1) + self.work


MemoryModel = Callable[[GraphHeader, Shape], MemoryEstimate]


class Layout(NamedTuple):
    shape: Shape
    reason: str
    parts: int = 1  # that the copies cut each block into, where the adjacency travels


Chooser = Callable[[Degrees, bool], Layout]
"""From what is known of a graph, and whether that is final. Refuses a job that cannot fit."""


def share_bytes(header: GraphHeader, shape: Shape) -> float:
    """One copy of the arcs that fall to a rank."""
    return IMBALANCE * header.nbytes / shape.ranks


def dealing_bytes(header: GraphHeader, shape: Shape) -> float:
    """A rank's peak while its share arrives."""
    arriving = sorting_bytes(
        header.arcs // shape.ranks, header.vertices // shape.rows + header.vertices // shape.columns, header.weighted
    )
    return share_bytes(header, shape) + IMBALANCE * arriving


def peak_bytes(header: GraphHeader, shape: Shape, need: MemoryEstimate, ranks_per_node: int) -> float:
    return max(need.on_rank(shape, ranks_per_node), 0 if shape == WHOLE else dealing_bytes(header, shape))


def choose_layout(
    job: Job, header: GraphHeader, memory_required: MemoryModel, asked: Shape | None, whole_for: str
) -> Layout:
    """Refuses a job that cannot fit, with what it would take. All ranks come to the same end."""

    def need(shape: Shape) -> float:
        return peak_bytes(header, shape, memory_required(header, shape), job.ranks_per_node)

    shapes = [asked or WHOLE] if asked or whole_for else [squarest(ranks) for ranks in divisors(job.team.size)]
    budget = format_size(job.memory)
    for shape in shapes:
        if need(shape) <= job.memory:
            if asked or shape == WHOLE:
                return Layout(shape, "as asked" if asked else "a whole copy fits")
            return Layout(
                shape, f"the smallest that fits, as whole copies need {format_size(need(WHOLE))} of {budget} a rank"
            )
    best = min(shapes, key=need)
    enough = next((shape for power in range(1, 21) if need(shape := squarest(1 << power)) <= job.memory), None)
    spread = f", or run {counted(enough.ranks, 'rank')} with --grid {enough}" if enough else ""
    spread = f": {whole_for} does not work on a grid" if whole_for else spread
    raise on_all_ranks(
        GraphbcError(
            f"{header.origin} needs {format_size(need(best))} of memory on a grid of {best}, "
            f"but the budget is {budget} per rank. Raise --memory{spread}"
        )
    )
