"""Edges that are already in Python: arrays, columns, and the rows of a built graph."""

import numbers
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, option, quote
from graphbc.formats.edges import CHUNK_EDGES, TABLE_OPTIONS, Direction, EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.text import label_spelling
from graphbc.formats.text.label_numbering import MAX_LABEL_BYTES
from graphbc.formats.weights import WeightRule
from graphbc.graph.building.labels import sort_distinct
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr
from graphbc.runtime.job import Job


class ArrayStream(EdgeStream):
    """Edges from arrays of tails and heads, which index `declared_labels` if given, and are labels otherwise."""

    when_empty = "is empty: a graph needs a vertex"

    def __init__(
        self,
        origin: str,
        tails: Array,
        heads: Array,
        weights: Any,
        directed: bool,
        declared_labels: range | Array | None = None,
        rule: WeightRule | None = None,
    ) -> None:
        super().__init__(origin)
        self.direction = Direction.DIRECTED if directed else Direction.UNDIRECTED
        self.weighted = weights is not None
        self.weight_rule = rule or WeightRule()
        self.declared_labels = declared_labels
        self.promised_edges = len(tails)
        self.notes: list[str] = []
        self._ends = tails, heads
        self._weights = NO_WEIGHTS if weights is None else self._check_weights(weights)

    def _check_weights(self, weights: Any) -> Array:
        try:
            if np.iscomplexobj(weights):
                raise TypeError
            lengths = np.asarray(weights, np.float64)
        except (TypeError, ValueError, OverflowError):
            raise GraphbcError(f"{self.origin}: the weights must be real numbers below 10^308") from None
        kind = getattr(weights, "dtype", None)
        if isinstance(kind, np.dtype) and kind.kind == "m":
            lengths = np.where(np.isnat(weights), np.nan, lengths)
        if kind in (np.float16, np.float32) and np.any(lengths != np.floor(lengths)):
            self.notes.append(f"the weights are {kind}, whose rounding breaks ties such as 0.1 + 0.2 with 0.3")
        if lengths.shape != self._ends[0].shape:
            raise GraphbcError(f"{self.origin}: there are {len(self._ends[0]):,} edges but {lengths.size:,} weights")
        checked = self.weight_rule.check(lengths, as_lengths=True)
        refused = np.union1d(checked.wrong, checked.zeros)
        for wrong in refused[self._ends[0][refused] != self._ends[1][refused]]:  # a loop is dropped anyway
            labels = self.declared_labels
            u, v = (quote(end[wrong] if labels is None else labels[end[wrong]]) for end in self._ends)
            can_mend = lengths[wrong] == 0 and not self.weight_rule.invert
            raise GraphbcError(
                f"{self.origin}: edge {wrong}, from {u} to {v}, has the weight {lengths[wrong]}, "
                "but a length must be a finite number above zero"
                + (
                    f". An analysis or graphbc.load takes a length for such edges as {option('zero_as')}"
                    if can_mend
                    else ""
                )
            )
        return checked.weights

    def ranking_of_parallels(self) -> Array | None:
        return self.weight_rule.ranking(self._weights) if self.weighted else None

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        for start in range(0, len(self._ends[0]), CHUNK_EDGES):
            part = slice(start, start + CHUNK_EDGES)
            ends = np.column_stack([end[part] for end in self._ends])
            yield EdgeChunk(ends.astype(np.int64, copy=False), self._weights[part])


def from_edges(sources: Any, targets: Any, weights: Any, directed: bool) -> EdgeStream:
    """Make a stream from two columns of labels. Labels other than 64-bit integers are numbered here."""
    tails, heads = _column(sources, "sources"), _column(targets, "targets")
    if len(tails) != len(heads):
        raise GraphbcError(f"from_edges: there are {len(tails):,} sources but {len(heads):,} targets")
    if all(np.can_cast(end.dtype, np.int64) for end in (tails, heads)):
        return ArrayStream("from_edges", tails, heads, weights, directed)
    id_of: dict[Any, int] = {}
    hashable = (label if label.__hash__ else str(label) for column in (tails, heads) for label in column.tolist())
    ids = np.array([id_of.setdefault(label, len(id_of)) for label in hashable], np.int64)
    labels, positions = sort_labels("from_edges", list(id_of))
    tails, heads = np.split(positions[ids], 2)
    return ArrayStream("from_edges", tails, heads, weights, directed, labels)


def _column(values: Any, name: str) -> Array:
    if not hasattr(values, "dtype") and hasattr(values, "__iter__") and not isinstance(values, str):
        values = list(values)  # NumPy would turn a mix of types into strings, and large integers into floats
        fits_int64 = all(type(value) is int and abs(value) < 2**63 for value in values)
        return np.fromiter(values, np.int64 if fits_int64 else object, len(values))
    column = np.asarray(values)
    if column.ndim != 1:
        raise GraphbcError(f"from_edges: {name} must be a sequence of labels, one for each edge")
    return column


def is_missing_label(label: Any) -> bool:
    return label is None or type(label).__name__ in ("NAType", "NaTType") or bool(label != label)


def sort_labels(origin: str, distinct: Sequence[Any]) -> tuple[Array, Array]:
    """Return the labels, ascending, and the position of each of `distinct`. They are integers if all are whole."""
    if isinstance(distinct, range):
        return np.arange(distinct.start, distinct.stop), np.arange(len(distinct))
    for label in distinct:
        if is_missing_label(label):
            raise GraphbcError(f"{origin}: a label is missing ({label}). Drop those rows, or name the vertex")
    whole = all(isinstance(label, numbers.Real) for label in distinct) and all(
        abs(label) < 2**64 and label % 1 == 0 for label in distinct
    )
    labels = label_spelling.as_integers(list(map(int, distinct))) if whole else None
    if labels is None:
        labels = label_spelling.as_text([_as_text(origin, label) for label in distinct])
    ordered, positions = sort_distinct(labels)
    if len(ordered) < len(labels):
        duplicate = ordered[np.argmax(np.bincount(positions))]
        raise GraphbcError(
            f"{origin}: two different labels both read {quote(duplicate)} as text. Give all labels one type"
        )
    return ordered, positions


def _as_text(origin: str, label: Any) -> str:
    try:
        text = label.decode() if isinstance(label, bytes) else str(label)
        if "\0" not in text and len(text.encode()) <= MAX_LABEL_BYTES:
            return text
    except UnicodeError:
        pass
    raise GraphbcError(
        f"{origin}: the label {quote(label)} must be valid text of at most {MAX_LABEL_BYTES:,} bytes, with no zero byte"
    )


def changes(header: GraphHeader, options: ReadOptions) -> bool:
    """Whether `options` give a built graph another direction or other weights. Raises if they cannot apply to it."""
    options.refuse(
        f"{header.origin}, which is loaded already and is no text file", *TABLE_OPTIONS, "format", "label", "two_mode"
    )
    if (options.weighted or options.drop_below is not None) and not header.weighted and not options.repeats:
        raise GraphbcError(f"{header.origin} has no weights as loaded. Ask for none, or load its source with them")
    return (
        options.directed not in (None, header.directed)
        or options.weighted not in (None, header.weighted)
        or options.weight_rule != WeightRule()
    )


def stream_of_rows(
    header: GraphHeader, rows: Csr, first_row: int, declared_labels: range | Array, options: ReadOptions
) -> EdgeStream:
    """Turn rows of a built graph back into a stream of edges, with the weights that `options` ask for."""
    weighted = header.weighted if options.weighted is None else options.weighted
    weights = rows.weights if header.weighted and (weighted or options.drop_below is not None) else None
    tails, heads = rows.tails() + first_row, rows.indices
    if not header.directed:  # the builder mirrors what it gets, so both arcs of an edge would double its memory
        upward = tails < heads
        tails, heads, weights = tails[upward], heads[upward], None if weights is None else weights[upward]
    stream = ArrayStream(header.origin, tails, heads, weights, header.directed, declared_labels, options.weight_rule)
    stream.weighted, stream.symmetric = weighted, not header.directed
    return stream
