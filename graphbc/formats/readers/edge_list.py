"""Delimited edge lists: SNAP, CSV, TSV, KONECT, Network Repository, and those that graphbc writes."""

import re
from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, quote
from graphbc.formats.edges import MOST_VERTICES, Direction, EdgeChunk, ReadOptions
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.separators import DESCRIPTIONS, is_number
from graphbc.formats.sniff.table_layout import detect_layout
from graphbc.formats.text import label_numbering, label_spelling
from graphbc.formats.text.lines import LineError, Lines
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextStream
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.kernels.parse import fields, interning
from graphbc.runtime.job import Job


class Rows(NamedTuple):
    labels: Array  # two a row: integers, or the keys of names
    weights: Array
    text: Array
    spans: Array | None  # of the names, if the labels are not all integers
    kinds: set[str]  # the initials of what Gephi's Type column says
    doubts: dict[str, LineError]


class EdgeList(TextStream[Rows]):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        self.layout = layout = detect_layout(text, options)
        preamble = layout.preamble
        flavour = "graphbc" if preamble.own else "KONECT" if preamble.konect else ""
        super().__init__(text, options, f"{flavour} edge list, split at {DESCRIPTIONS[layout.delimiter]}".strip())
        self.decisions.update(layout.decisions)
        self.dialect, self.body_line, self.direction = layout.dialect, layout.body_line, preamble.direction
        self.weighted = layout.columns.weight is not None
        self.promised_edges = preamble.edges
        self.spelled = preamble.bipartite or "text labels" in preamble.own
        self.numbering = label_numbering.Numbering()
        self._kind_column = self._find_kind_column()
        labels = layout.column(layout.columns.source) + layout.column(layout.columns.target)
        self._mostly_numbers = 2 * sum(map(is_number, labels)) > len(labels) and not self.spelled
        self._decimal_comma = self._allows_decimal_comma()

    @property
    def is_divisible(self) -> bool:
        return self.text.is_divisible and self._mostly_numbers

    def _find_kind_column(self) -> int | None:
        column = columns.find(self.layout.header, "type")
        kinds = set() if column is None else set(map(str.casefold, self.layout.column(column)))
        return column if kinds and kinds <= {"directed", "undirected"} else None

    def _allows_decimal_comma(self) -> bool:
        """Not where the commas may as well group thousands."""
        weight = self.layout.columns.weight
        weights = [] if weight is None else self.layout.column(weight)
        if any("." in value for value in weights):
            return False
        unmistakable = any(re.fullmatch(r"(?![1-9]\d{0,2},\d{3}$)[+-]?\d*,\d+\S*", value) for value in weights)
        return unmistakable or self.layout.delimiter == ";"

    def parse(self, lines: Lines) -> Rows:
        rows = np.flatnonzero(lines.count > 0)
        first, (source, target, weight) = lines.first[rows], self.layout.columns
        doubts = self._check_widths(lines, rows)
        picks = np.empty(2 * len(rows), np.int32)
        picks[0::2], picks[1::2] = first + source, first + target
        labels, integers = lines.integers(picks)
        spans = None
        if integers < len(picks):
            spans = self._read_names(lines, picks, labels)
            doubts.update(self._doubt_names(lines, picks[integers]))
        if "wide" in doubts and (spans is not None or self.weighted):
            doubts["wide"].cause += ". Quote a field that holds the separator, or give --columns to ignore the rest"
            raise doubts["wide"]
        weights = NO_WEIGHTS
        if weight is not None:
            weights = lines.lengths(first + weight, invert=self.options.invert_weights, comma=self._decimal_comma)
        return Rows(labels, weights, lines.text, spans, self._read_kinds(lines, rows), doubts)

    def _check_widths(self, lines: Lines, rows: Array) -> dict[str, LineError]:
        counts, width, (source, target, weight) = lines.count[rows], self.layout.width, self.layout.columns
        split = f"when split at {DESCRIPTIONS[self.layout.delimiter]}"
        cause = f"is too short: {split}, it lacks a source or a target. Mend the line, or give --format"
        lines.refuse(counts <= max(source, target), cause, rows)
        if weight is not None:
            cause = f"has no weight in column {weight + 1}. Mend the line, or read the file without weights"
            lines.refuse(counts <= weight, cause, rows)
        doubts = {}
        if not self.options.columns:
            optional = bool(self.layout.delimiter) or self.layout.preamble.konect
            for kind, odd in (("wide", counts > width), ("narrow", counts < (0 if optional else width))):
                if odd.any():
                    cause = f"has {counts[np.argmax(odd)]} fields {split}, where other lines have {width}"
                    doubts[kind] = lines.fault(rows[np.argmax(odd)], cause)
        return doubts

    def _read_names(self, lines: Lines, picks: Array, keys: Array) -> Array:
        spans: Array = np.take(lines.spans, picks, axis=0)
        sizes = spans[:, 1] - spans[:, 0]
        problems = {
            "has an empty label": sizes == 0,
            f"has a label longer than the limit of {label_numbering.LONGEST_LABEL:,} bytes": sizes
            > label_numbering.LONGEST_LABEL,
        }
        for cause, wrong in problems.items():
            if wrong.any():
                raise lines.fault(lines.line_of(picks[np.argmax(wrong)]), f"{cause}. Mend the line, or give --columns")
        interning.name_keys(lines.text, spans, keys)
        return spans

    def _doubt_names(self, lines: Lines, field: int) -> dict[str, LineError]:
        doubts, label = {}, lines.field(field)
        if label_spelling.whole_number(label) is None:
            if self.layout.preamble.bipartite:
                raise lines.fault(lines.line_of(field), f"has {quote(label)} where KONECT has the number of a vertex")
            if self._mostly_numbers:
                cause = f"has the label {quote(label)}, which is no plain whole number, so all labels are text"
                doubts["text"] = lines.fault(lines.line_of(field), cause)
        if not self._mostly_numbers and not self.layout.hashtags:
            for line in np.flatnonzero(lines.count == fields.COMMENT)[:8]:
                comment = lines.fault(line, "was taken for a comment. If it is an edge, quote its first label")
                if re.match(r"\s*[#%]\w", comment.text):
                    doubts.setdefault("comment", comment)
        return doubts

    def _read_kinds(self, lines: Lines, rows: Array) -> set[str]:
        if self._kind_column is None:
            return set()
        picks = lines.first[rows[lines.count[rows] > self._kind_column]] + self._kind_column
        initials = {chr(byte).lower() for byte in np.unique(lines.text[lines.spans[picks, 0]])}
        return initials & {"d", "u"}

    def absorb(self, job: Job, parsed: Rows) -> EdgeChunk:
        self.seen |= parsed.kinds
        for kind, doubt in parsed.doubts.items():
            self.remark(kind, doubt)
        if parsed.spans is None:
            return EdgeChunk(self._tell_sides_apart(parsed.labels.reshape(-1, 2)), parsed.weights)
        if self.layout.preamble.bipartite:
            raise GraphbcError(f"{self.origin}: a bipartite KONECT file must number its vertices with plain integers")
        self.spelled = True
        if self.numbering.count + len(parsed.labels) > MOST_VERTICES:
            raise GraphbcError(f"{self.origin} has more than the limit of {MOST_VERTICES:,} vertices")
        numbers = self.numbering.number(parsed.labels, parsed.text, parsed.spans)
        self.held_bytes = self.numbering.nbytes
        return EdgeChunk(numbers.reshape(-1, 2), parsed.weights, named=True)

    def _tell_sides_apart(self, ends: Array) -> Array:
        if not self.layout.preamble.bipartite:
            return ends
        if len(ends) and not 0 <= ends.min() <= ends.max() < 2**62:
            raise GraphbcError(f"{self.origin}: a bipartite KONECT file must number its vertices from 1")
        ends[:] = 2 * ends + (0, 1)
        return ends

    def finish(self, job: Job) -> None:
        for doubt in self.layout.doubts:
            job.note(doubt)
        if len(self.seen) > 1 and self.options.directed is None:
            raise GraphbcError(f"{self.origin} mixes directed and undirected edges. Give --directed or --undirected")
        if self.seen:
            self.direction = Direction.CLAIMED if "d" in self.seen else Direction.UNDIRECTED
        if self.edges_read < (self.promised_edges or 0):
            if self.layout.preamble.konect or self.layout.preamble.own:
                super().finish(job)
            job.note(
                f"{self.origin} has {self.edges_read:,} edges, but its comment says {self.promised_edges:,}. "
                "Is it cut off?"
            )

    def spell(self, job: Job, numbers: Array) -> Array:
        preamble = self.layout.preamble
        if preamble.bipartite:
            self.decisions["labels"] = "left:N and right:N, because the two sides are numbered apart"
            return label_spelling.as_text(
                [f"{('left', 'right')[number & 1]}:{number >> 1}" for number in numbers.tolist()]
            )
        met = [*self.names_met(job), *map(str, numbers.tolist())]
        return label_spelling.as_text(met) if "text labels" in preamble.own else label_spelling.interpret(met)

    def names_met(self, job: Job) -> list[str]:
        met, encoding = self.numbering.names(self.origin)
        if encoding != "UTF-8":
            self.decisions["encoding"] = encoding
            job.note(f"{self.origin} is not UTF-8 and was read as {encoding}. If labels look wrong, save it as UTF-8")
        return list(map(label_spelling.unescape, met)) if "escapes" in self.layout.preamble.own else met
