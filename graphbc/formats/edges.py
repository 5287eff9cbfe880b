"""What a file or a generator hands to the builder: a stream of chunks of edges, and what it knows of them."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphbc.errors import UsageError
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.runtime.job import Job

MOST_VERTICES = 2**32 - 1
CHUNK_EDGES = 1 << 18


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a matter to the file."""

    directed: bool | None = None
    weighted: bool | None = None
    invert_weights: bool = False
    columns: Sequence[str | int] | str | None = None
    format: str | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        if self.columns is not None:
            columns = self.columns.split(",") if isinstance(self.columns, str) else self.columns
            object.__setattr__(self, "columns", tuple(str(column).strip() for column in columns))
            if len(self.columns) not in (2, 3) or not all(self.columns):
                raise UsageError("--columns takes source, target and perhaps weight, such as 2,3 or from,to,km")
        if self.invert_weights or len(self.columns or ()) == 3:
            if self.weighted is False:
                cause = "--invert-weights" if self.invert_weights else "a weight in --columns"
                raise UsageError(f"{cause} contradicts --unweighted: leave one out")
            object.__setattr__(self, "weighted", True)

    def forbid_layout(self, subject: str, *, format_too: bool = False) -> None:
        given = {
            "--columns": self.columns,
            "--header": self.header,
            "--format": self.format if format_too else None,
        }
        for option, value in given.items():
            if value is not None:
                raise UsageError(f"{option} does not apply to {subject}: leave it out")


class Direction(enum.Enum):
    UNSTATED = enum.auto()
    UNDIRECTED = enum.auto()
    CLAIMED = enum.auto()  # directed, unless every arc has an equal reverse
    DIRECTED = enum.auto()


class EdgeChunk(NamedTuple):
    ends: Array  # a row per edge: labels, or positions among the stream's `declared` labels
    weights: Array = NO_WEIGHTS
    named: bool = False  # whether `ends` index the stream's `names`


class EdgeStream(ABC):
    """Attributes are final once `chunks` is exhausted."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.weighted = False
        self.direction = Direction.UNSTATED
        self.implies_reverse = False  # each edge stands for two arcs, even under --directed
        self.declared: range | Array | None = None  # all labels, ascending, where the source says them
        self.promised_edges: int | None = None
        self.spelled = False  # whether labels must go through `spell`
        self.held_bytes = 0  # by the stream itself
        self.may_be_empty = True  # if it declares its vertices
        self.decisions: dict[str, str] = {}

    @abstractmethod
    def chunks(self, job: Job) -> Iterator[EdgeChunk]: ...

    def spell(self, job: Job, numbers: Array) -> Array:
        """The labels of the names met, followed by those of `numbers` from chunks that are not named."""
        return numbers


def first_bad_length(lengths: Array) -> int | None:
    good = (lengths > 0) & (lengths < np.inf)
    return None if good.all() else int(np.argmin(good))


def to_lengths(weights: Array, invert: bool) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return 1.0 / weights if invert else weights
