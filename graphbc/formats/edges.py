"""`EdgeStream`, the interface through which every reader and generator hands its edges to the graph builder."""

import enum
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats.text.label_decoding import LabelRules
from graphbc.formats.weights import REPEATS, WeightRule
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.runtime.job import Job
from graphbc.runtime.units import number_between

MAX_VERTICES = 2**32 - 1
CHUNK_EDGES = 1 << 18
UNUSED_WEIGHTS = "weights unused"  # in the load report
TABLE_OPTIONS = ("columns", "header", "weight")  # those that name or find columns


def check_vertex_count(origin: str, count: int) -> None:
    if count > MAX_VERTICES:
        raise GraphbcError(f"{origin} has more than the limit of {MAX_VERTICES:,} vertices")


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices on how to read a graph. An option that is None is detected from the file."""

    directed: bool | None = None
    weighted: bool | None = None
    invert_weights: bool = False
    columns: Sequence[str | int] | str | None = None
    format: str | None = None
    header: bool | None = None
    weight: str | None = None
    repeats: str | None = None
    drop_below: float | None = None
    zero_as: float | None = None
    label: str | None = None
    two_mode: bool = False

    def __post_init__(self) -> None:
        self._check_columns()
        self._check_weight_rule()
        if not isinstance(self.label, str | None):
            raise UsageError(f"{option('label')} takes the name of an attribute, not a {type(self.label).__name__}")
        if not (self.invert_weights or len(self.columns or ()) == 3 or self.weight is not None):
            return
        if self.weighted is not False:
            object.__setattr__(self, "weighted", True)
        elif self.invert_weights or (self.drop_below is None and self.weight is None):
            cause = option("invert_weights", True) if self.invert_weights else f"a weight in {option('columns')}"
            raise UsageError(f"{cause} contradicts {option('weighted', False)}: leave one out")
        elif self.drop_below is None:
            raise UsageError(
                f"{option('weight')} has no effect with {option('weighted', False)}, unless you also give "
                f"{option('drop_below')}. Add that, or leave one out"
            )

    def _check_columns(self) -> None:
        if self.columns is not None:
            columns = self.columns.split(",") if isinstance(self.columns, str) else self.columns
            object.__setattr__(self, "columns", tuple(str(column).strip() for column in columns))
            if len(self.columns) not in (2, 3) or not all(self.columns):
                raise UsageError(
                    f"{option('columns')} takes source, target and perhaps weight, such as 2,3 or from,to,km"
                )
        if self.weight is not None:
            if not isinstance(self.weight, str | numbers.Integral | tuple):
                raise UsageError(
                    f"{option('weight')} takes the name of the weights, not a {type(self.weight).__name__}"
                )
            object.__setattr__(self, "weight", str(self.weight))
            if len(self.columns or ()) == 3:
                raise UsageError(f"{option('weight')} and {option('columns')} both name the weights: leave one out")

    def _check_weight_rule(self) -> None:
        if self.repeats not in (None, *REPEATS):
            raise UsageError(f"{option('repeats')} takes {', '.join(REPEATS)}, not {quote(self.repeats)}")
        if self.drop_below is not None:
            if not isinstance(self.drop_below, numbers.Real) or not math.isfinite(self.drop_below):
                raise UsageError(f"{option('drop_below')} takes a finite number, not {quote(self.drop_below)}")
            object.__setattr__(self, "drop_below", float(self.drop_below))
        if self.zero_as is not None:
            object.__setattr__(self, "zero_as", number_between(self.zero_as, option("zero_as"), 0))
            if self.invert_weights:
                raise UsageError(
                    f"{option('zero_as')} is for lengths, and {option('invert_weights', True)} for strengths. "
                    f"To leave out the edges of no strength, give {option('drop_below')}"
                )

    @property
    def weight_rule(self) -> WeightRule:
        return WeightRule(self.zero_as, self.repeats, self.drop_below, self.invert_weights)

    def refuse(self, subject: str, *names: str) -> None:
        """Raise if one of the options with these `names` is given, since they do not apply to `subject`.

        `--weight weight` passes: it is what NetworkX's users write for a graph's only weights.
        """
        for name in names:
            if getattr(self, name) not in (None, {"weight": "weight", "two_mode": False}.get(name)):
                raise UsageError(f"{option(name)} does not apply to {subject}: leave it out")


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

    def part(self, start: int, stop: int) -> "EdgeChunk":
        return EdgeChunk(self.ends[start:stop], self.weights[start:stop], self.interned)

    def with_reverses(self, flags: Array) -> "EdgeChunk":
        """Return this chunk with the reverse of each flagged edge added, unless it is a loop."""
        if not len(more := np.flatnonzero(flags & (self.ends[:, 0] != self.ends[:, 1]))):
            return self
        weights = np.concatenate([self.weights, self.weights[more]]) if len(self.weights) else self.weights
        return EdgeChunk(np.concatenate([self.ends, self.ends[more, ::-1]]), weights, self.interned)


class EdgeStream(ABC):
    """A source of edges, with what is known about the graph that they form.

    The attributes may change during reading. They are final once `chunks` is exhausted.
    """

    when_empty = "has no edges. Is it the right file, and whole?"  # ends the message that refuses it
    is_sure_to_end = False  # as a regular file is, and a pipe is not
    keys: Any = None  # the `CallerKeys` of a graph from another library
    sides: tuple[Sequence[Any], Sequence[Any]] = (), ()  # the labels of all rows and columns of a two-mode matrix
    # Is told of each chunk which of its edges, as listed, also have their reverses at its end, and the lines, if any.
    observer: Callable[[Array, Any], None] | None = None
    notes: Sequence[str] = ()  # on how such a graph was converted, which every run on it repeats

    def __init__(self, origin: str) -> None:
        self.origin = origin  # the file name or generator spec, for messages
        self.weighted = False  # whether the graph is to have lengths
        self.weight_rule = WeightRule()
        self.direction = Direction.UNSTATED
        self.direction_reason = ""  # if the stream has decided the direction, rather than been told it
        self.lists_both_ways = False  # whether each edge comes as two arcs
        self.is_matrix = False  # if so, an arc equals a reverse from which only rounding sets it apart
        self.symmetric = False  # whether each edge stands for two arcs, even under --directed
        self.declared_labels: range | Array | None = None  # all labels, ascending, if the source lists them
        self.promised_edges: int | None = None  # the number of edges that the source announces
        self.needs_decoding = False  # whether labels must go through `decode_labels`
        self.label_rules: LabelRules | None = None  # lets any rank decode the names from `take_names`
        self.memory_bytes = 0  # the memory that the stream itself holds
        self.may_be_empty = True  # whether it may have no edges, provided that it declares its vertices
        self.decisions: dict[str, str] = {}  # what was detected about the input, for the load report

    @property
    def has_weights(self) -> bool:
        """Whether weights are read: as lengths, or only to leave out light edges."""
        return self.weighted or self.weight_rule.drop_below is not None

    def leave_unused(self, weights: str, remedy: str) -> None:
        """Name in the load report the `weights` that the input has, if none were asked for."""
        if not self.has_weights:
            self.decisions[UNUSED_WEIGHTS] = f"{weights}. For lengths, give {remedy}"

    def do_without_weights(self, cause: str) -> None:
        """Raise if weights are needed, which the input lacks as `cause` says. With --repeats, rows count 1 each."""
        if self.has_weights and not self.weight_rule.repeats:
            given = option("weighted", True) if self.weighted else option("drop_below")
            raise GraphbcError(f"{self.origin} {cause}. Leave out {given}")

    @abstractmethod
    def chunks(self, job: Job) -> Iterator[EdgeChunk]: ...

    def take_names(self) -> bytes | None:
        """Hand over the zero-terminated names that were interned since the last call, and start their ids anew.

        None if the stream must keep them.
        """
        return None

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        """Return the interned labels in order of id, then the labels for `numbers`, which come from other chunks."""
        return numbers
