"""Choosing how a run lies on its ranks: as whole copies of the graph where they fit, and else on a grid."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from graphbc.algebra.cost_model.ranking import MOST_RANKS
from graphbc.algebra.variants import Decomposition
from graphbc.errors import OverBudget, option
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.degrees import Degrees, unknown
from graphbc.graph.distributed.blocks import IMBALANCE
from graphbc.graph.distributed.parallel_builder import sorting_bytes
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.grid import WHOLE, Shape, divisors, squarest
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.units import counted, format_size


class Layout(NamedTuple):
    decomposition: Decomposition
    reason: str  # for the summary
    is_for_speed: bool = False  # a grid where whole copies fit. Callers then count on every rank having the result

    @property
    def shape(self) -> Shape:
        return self.decomposition.shape


class LayoutPolicy(Protocol):
    """What an analysis tells `choose_layout`. Its answers are alike on all ranks."""

    candidates: list[Decomposition]
    is_asked: bool  # whether the user has narrowed the candidates
    preference: str  # a word for what `best` takes

    def needs_degrees(self, header: GraphHeader) -> bool:
        """Or else the header is enough to choose by."""

    def memory(self, degrees: Degrees, layout: Decomposition) -> float:
        """The bytes that a rank needs."""

    def best(self, degrees: Degrees, fitting: list[Decomposition]) -> Decomposition: ...

    def remedy(self, degrees: Degrees) -> str:
        """What follows "Raise --memory" when nothing fits."""


def fitting_layouts(job: Job, degrees: Degrees, policy: LayoutPolicy) -> list[Decomposition]:
    """Refuses a job for which there are none, and says what it would take."""
    if fitting := [layout for layout in policy.candidates if policy.memory(degrees, layout) <= job.memory]:
        return fitting
    least = min(policy.candidates, key=lambda layout: policy.memory(degrees, layout))
    needed = policy.memory(degrees, least)
    raise on_all_ranks(
        OverBudget(
            f"{degrees.header.origin} needs {format_size(needed, up=True)} of memory on a grid of "
            f"{least.shape}, but the budget is {format_size(job.memory)} per rank",
            f"Raise {option('memory')}{policy.remedy(degrees)}",
        )
    )


def best_layout(degrees: Degrees, fitting: list[Decomposition], policy: LayoutPolicy) -> Decomposition:
    return policy.best(degrees, fitting) if len(fitting) > 1 else fitting[0]


def choose_layout(job: Job, degrees: Degrees, policy: LayoutPolicy) -> Layout:
    """Collective."""
    fitting = fitting_layouts(job, degrees, policy)
    chosen = best_layout(degrees, fitting, policy)
    if policy.is_asked:
        return Layout(chosen, "as asked")
    if chosen.shape == WHOLE:
        return Layout(chosen, "a whole copy fits")
    if any(layout.shape == WHOLE for layout in fitting):
        return Layout(chosen, "predicted to be quicker than whole copies, which too few sources keep busy", True)
    whole = format_size(policy.memory(degrees, Decomposition("A", job.team.size, WHOLE)))
    return Layout(
        chosen, f"the {policy.preference} that fits, as whole copies need {whole} of {format_size(job.memory)} a rank"
    )


class MemoryEstimate(NamedTuple):
    """The least memory that an analysis takes on a rank."""

    graph: float  # where the graph is whole, the ranks of a node share this
    work: float  # of one thread
    own: float = 0.0  # of a rank, however many threads it has
    preparing: float = 0.0  # the peak before the threads have their memory, which is shared like the graph

    def searching(self, sharers: int) -> float:
        return self.graph / sharers + self.own + self.work

    def on_rank(self, shape: Shape, ranks_per_node: int) -> float:
        sharers = ranks_per_node if shape == WHOLE else 1
        return max(self.searching(sharers), self.preparing / sharers)


MemoryModel = Callable[[Degrees, Shape], MemoryEstimate]


class SmallestGrid:
    """The policy of an analysis without a cost model."""

    preference = "smallest"

    def __init__(self, job: Job, model: MemoryModel, asked: Shape | None) -> None:
        self._job, self._model = job, model
        self.is_asked = asked is not None
        self.candidates = grids_of(job.team.size, asked)

    def needs_degrees(self, header: GraphHeader) -> bool:
        return bool(self.memory(unknown(header), self.candidates[0]) > self._job.memory)

    def memory(self, degrees: Degrees, layout: Decomposition) -> float:
        working = self._model(degrees, layout.shape).on_rank(layout.shape, self._job.ranks_per_node)
        return max(working, distributing_bytes(degrees.header, layout.shape))

    def best(self, degrees: Degrees, fitting: list[Decomposition]) -> Decomposition:
        return fitting[0]

    def remedy(self, degrees: Degrees) -> str:
        for power in range(1, MOST_RANKS.bit_length()):
            shape = squarest(1 << power)
            if self.memory(degrees, Decomposition("", 1, shape)) <= self._job.memory:
                return f", or run {counted(shape.ranks, 'rank')} with {option('grid', shape)}"
        return ""


def grids_of(ranks: int, asked: Shape | None = None) -> list[Decomposition]:
    """The layouts of an analysis that has no variants, from whole copies to the largest grid."""
    shapes = [asked] if asked else map(squarest, divisors(ranks))
    return [Decomposition("", ranks // shape.ranks, shape) for shape in shapes]


def share_bytes(header: GraphHeader, shape: Shape) -> float:
    """The size of one rank's share of the arcs."""
    return IMBALANCE * header.nbytes / shape.ranks


def distributing_bytes(header: GraphHeader, shape: Shape) -> float:
    """A rank's peak memory while its share of the arcs arrives and is sorted."""
    if shape == WHOLE:
        return 0.0
    vertices = header.vertices // shape.rows + header.vertices // shape.columns
    return share_bytes(header, shape) + IMBALANCE * sorting_bytes(header.arcs // shape.ranks, vertices, header.weighted)
