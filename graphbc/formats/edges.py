"""`EdgeStream`, the interface through which every reader and generator hands its edges to the graph builder."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphbc.errors import UsageError
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.runtime.job import Job

MAX_VERTICES = 2**32 - 1
CHUNK_EDGES = 1 << 18


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices on how to read a graph. An option that is None is detected from the file."""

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

    def refuse_text_options(self, subject: str, *, format_too: bool = False) -> None:
        """Raise if --columns or --header was given for `subject`, or, with `format_too`, --format."""
        given = {
            "--columns": self.columns,
            "--header": self.header,
            "--format": self.format if format_too else None,
        }
        for option, value in given.items():
            if value is not None:
                raise UsageError(f"{option} does not apply to {subject}: leave it out")


class Direction(enum.Enum):
    """What the input itself says about whether the graph is directed."""

    UNSTATED = enum.auto()
    UNDIRECTED = enum.auto()
    DIRECTED_UNLESS_SYMMETRIC = enum.auto()  # undirected if every arc has a reverse of equal weight
    DIRECTED = enum.auto()


class EdgeChunk(NamedTuple):
    """A batch of edges, as read or generated."""

    ends: Array  # a (tail, head) row per edge: labels, or indices into the stream's `declared_labels`
    weights: Array = NO_WEIGHTS
    interned: bool = False  # whether `ends` holds the ids that the stream gave to text labels


class EdgeStream(ABC):
    """A source of edges, with what is known about the graph that they form.

    The attributes may change during reading. They are final once `chunks` is exhausted.
    """

    def __init__(self, origin: str) -> None:
        self.origin = origin  # the file name or generator spec, for messages
        self.weighted = False
        self.direction = Direction.UNSTATED
        self.symmetric = False  # whether each edge stands for two arcs, even under --directed
        self.declared_labels: range | Array | None = None  # all labels, ascending, if the source lists them
        self.promised_edges: int | None = None  # the number of edges that the source announces
        self.needs_decoding = False  # whether labels must go through `decode_labels`
        self.memory_bytes = 0  # the memory that the stream itself holds
        self.may_be_empty = True  # whether it may have no edges, provided that it declares its vertices
        self.decisions: dict[str, str] = {}  # what was detected about the input, for the load report

    @abstractmethod
    def chunks(self, job: Job) -> Iterator[EdgeChunk]: ...

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        """Return the interned labels in order of id, then the labels for `numbers`, which come from other chunks."""
        return numbers


def first_bad_length(lengths: Array) -> int | None:
    """Return the index of the first length that is not finite and positive, or None if all are."""
    good = (lengths > 0) & (lengths < np.inf)
    return None if good.all() else int(np.argmin(good))


def to_lengths(weights: Array, invert: bool) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return 1.0 / weights if invert else weights
