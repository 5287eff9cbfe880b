"""Delimited edge lists: SNAP, CSV, TSV, KONECT, Network Repository, and those that graphbc writes."""

import re
from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, quote
from graphbc.formats.edges import MAX_VERTICES, Direction, EdgeChunk, ReadOptions
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.separators import DESCRIPTIONS, is_number
from graphbc.formats.sniff.table_layout import detect_layout
from graphbc.formats.text import label_numbering, label_spelling
from graphbc.formats.text.lines import LineError, Lines
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextReader
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.kernels.parse import fields, interning
from graphbc.runtime.job import Job


class ParsedEdges(NamedTuple):
    """The edges of one block of lines."""

    labels: Array  # source and target in turn: integers, or the hash keys of names
    weights: Array
    text: Array  # the bytes of the block
    spans: Array | None  # where the names are in `text`, or None if all labels are integers
    edge_types: set[str]  # "d" for directed and "u" for undirected, if Gephi's Type column has them
    warnings: dict[str, LineError]  # the first suspicious line of each kind


class EdgeListReader(TextReader[ParsedEdges]):
    """Reads one edge a line, from the columns that `detect_layout` chooses."""

    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        self.layout = layout = detect_layout(text, options)
        preamble = layout.preamble
        if preamble.graphbc_flags:
            producer = "graphbc"
        elif preamble.konect:
            producer = "KONECT"
        else:
            producer = ""
        super().__init__(text, options, f"{producer} edge list, split at {DESCRIPTIONS[layout.delimiter]}".strip())
        self.decisions.update(layout.decisions)
        self.dialect = layout.dialect
        self.first_data_line = layout.first_data_line
        self.direction = preamble.direction
        self.weighted = layout.columns.weight is not None
        self.promised_edges = preamble.edges
        self.needs_decoding = preamble.bipartite or "text labels" in preamble.graphbc_flags
        self.numbering = label_numbering.LabelNumbering()
        self._type_column = self._find_type_column()
        labels = layout.column(layout.columns.source) + layout.column(layout.columns.target)
        self._mostly_numbers = 2 * sum(map(is_number, labels)) > len(labels) and not self.needs_decoding
        self._decimal_comma = self._allows_decimal_comma()

    @property
    def is_splittable(self) -> bool:
        return self.text.is_splittable and self._mostly_numbers

    def _find_type_column(self) -> int | None:
        """Find Gephi's Type column, which says of each edge whether it is directed."""
        column = columns.find(self.layout.header, "type")
        edge_types = set() if column is None else set(map(str.casefold, self.layout.column(column)))
        return column if edge_types and edge_types <= {"directed", "undirected"} else None

    def _allows_decimal_comma(self) -> bool:
        """Whether a comma in a weight is a decimal mark. It is not if it could just as well group thousands."""
        weight = self.layout.columns.weight
        weights = [] if weight is None else self.layout.column(weight)
        if any("." in value for value in weights):
            return False
        unmistakable = any(re.fullmatch(r"(?![1-9]\d{0,2},\d{3}$)[+-]?\d*,\d+\S*", value) for value in weights)
        return unmistakable or self.layout.delimiter == ";"

    def parse(self, lines: Lines) -> ParsedEdges:
        rows = np.flatnonzero(lines.count > 0)
        first = lines.first[rows]
        source, target, weight = self.layout.columns
        warnings = self._check_widths(lines, rows)
        field_ids = np.empty(2 * len(rows), np.int32)
        field_ids[0::2], field_ids[1::2] = first + source, first + target
        labels, integers = lines.integers(field_ids)
        spans = None
        if integers < len(field_ids):
            spans = self._read_names(lines, field_ids, labels)
            warnings.update(self._check_names(lines, field_ids[integers]))
        if "wide" in warnings and (spans is not None or self.weighted):
            warnings["wide"].cause += ". Quote a field that holds the separator, or give --columns to ignore the rest"
            raise warnings["wide"]
        weights = NO_WEIGHTS
        if weight is not None:
            weights = lines.lengths(first + weight, invert=self.options.invert_weights, comma=self._decimal_comma)
        return ParsedEdges(labels, weights, lines.text, spans, self._read_edge_types(lines, rows), warnings)

    def _check_widths(self, lines: Lines, rows: Array) -> dict[str, LineError]:
        """Raise for a line that lacks a needed field. Return warnings about lines of an unusual width."""
        counts = lines.count[rows]
        width = self.layout.width
        source, target, weight = self.layout.columns
        split = f"when split at {DESCRIPTIONS[self.layout.delimiter]}"
        cause = f"is too short: {split}, it lacks a source or a target. Mend the line, or give --format"
        lines.refuse(counts <= max(source, target), cause, rows)
        if weight is not None:
            cause = f"has no weight in column {weight + 1}. Mend the line, or read the file without weights"
            lines.refuse(counts <= weight, cause, rows)
        warnings = {}
        if not self.options.columns:
            may_omit_fields = bool(self.layout.delimiter) or self.layout.preamble.konect
            min_width = 0 if may_omit_fields else width
            for kind, mismatched in (("wide", counts > width), ("narrow", counts < min_width)):
                if mismatched.any():
                    cause = f"has {counts[np.argmax(mismatched)]} fields {split}, where other lines have {width}"
                    warnings[kind] = lines.error(rows[np.argmax(mismatched)], cause)
        return warnings

    def _read_names(self, lines: Lines, field_ids: Array, keys: Array) -> Array:
        """Fill `keys` with the hash keys of the given fields, and return their spans."""
        spans: Array = np.take(lines.spans, field_ids, axis=0)
        sizes = spans[:, 1] - spans[:, 0]
        limit = label_numbering.MAX_LABEL_BYTES
        problems = {
            "has an empty label": sizes == 0,
            f"has a label longer than the limit of {limit:,} bytes": sizes > limit,
        }
        for cause, wrong in problems.items():
            if wrong.any():
                line = lines.line_of_field(field_ids[np.argmax(wrong)])
                raise lines.error(line, f"{cause}. Mend the line, or give --columns")
        interning.name_keys(lines.text, spans, keys)
        return spans

    def _check_names(self, lines: Lines, field: int) -> dict[str, LineError]:
        """Return warnings about a block with text labels, the first of which is in `field`."""
        warnings = {}
        label = lines.field(field)
        if label_spelling.whole_number(label) is None:
            if self.layout.preamble.bipartite:
                cause = f"has {quote(label)} where KONECT has the number of a vertex"
                raise lines.error(lines.line_of_field(field), cause)
            if self._mostly_numbers:
                cause = f"has the label {quote(label)}, which is no plain whole number, so all labels are text"
                warnings["text"] = lines.error(lines.line_of_field(field), cause)
        if not self._mostly_numbers and not self.layout.hashtags:
            for line in np.flatnonzero(lines.count == fields.COMMENT)[:8]:
                comment = lines.error(line, "was taken for a comment. If it is an edge, quote its first label")
                if re.match(r"\s*[#%]\w", comment.text):
                    warnings.setdefault("comment", comment)
        return warnings

    def _read_edge_types(self, lines: Lines, rows: Array) -> set[str]:
        if self._type_column is None:
            return set()
        field_ids = lines.first[rows[lines.count[rows] > self._type_column]] + self._type_column
        initials = {chr(byte).lower() for byte in np.unique(lines.text[lines.spans[field_ids, 0]])}
        return initials & {"d", "u"}

    def to_chunk(self, job: Job, parsed: ParsedEdges) -> EdgeChunk:
        self.edge_types |= parsed.edge_types
        for kind, warning in parsed.warnings.items():
            self.record_problem(kind, warning)
        if parsed.spans is None:
            return EdgeChunk(self._encode_bipartite_sides(parsed.labels.reshape(-1, 2)), parsed.weights)
        if self.layout.preamble.bipartite:
            raise GraphbcError(f"{self.origin}: a bipartite KONECT file must number its vertices with plain integers")
        self.needs_decoding = True
        if self.numbering.count + len(parsed.labels) > MAX_VERTICES:
            raise GraphbcError(f"{self.origin} has more than the limit of {MAX_VERTICES:,} vertices")
        ids = self.numbering.intern(parsed.labels, parsed.text, parsed.spans)
        self.memory_bytes = self.numbering.nbytes
        return EdgeChunk(ids.reshape(-1, 2), parsed.weights, interned=True)

    def _encode_bipartite_sides(self, ends: Array) -> Array:
        """KONECT numbers each side of a bipartite graph from 1, so map left v to 2v and right v to 2v + 1."""
        if not self.layout.preamble.bipartite:
            return ends
        if len(ends) and not 0 <= ends.min() <= ends.max() < 2**62:
            raise GraphbcError(f"{self.origin}: a bipartite KONECT file must number its vertices from 1")
        ends[:] = 2 * ends + (0, 1)
        return ends

    def finish(self, job: Job) -> None:
        for warning in self.layout.warnings:
            job.note(warning)
        if len(self.edge_types) > 1 and self.options.directed is None:
            raise GraphbcError(f"{self.origin} mixes directed and undirected edges. Give --directed or --undirected")
        if self.edge_types:
            self.direction = Direction.DIRECTED_UNLESS_SYMMETRIC if "d" in self.edge_types else Direction.UNDIRECTED
        if self.edges_read < (self.promised_edges or 0):
            if self.layout.preamble.konect or self.layout.preamble.graphbc_flags:
                super().finish(job)
            job.note(
                f"{self.origin} has {self.edges_read:,} edges, but its comment says {self.promised_edges:,}. "
                "Is it cut off?"
            )

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        preamble = self.layout.preamble
        if preamble.bipartite:
            self.decisions["labels"] = "left:N and right:N, because the two sides are numbered apart"
            sides = ("left", "right")
            return label_spelling.as_text([f"{sides[number & 1]}:{number >> 1}" for number in numbers.tolist()])
        names = [*self.interned_names(job), *map(str, numbers.tolist())]
        if "text labels" in preamble.graphbc_flags:
            return label_spelling.as_text(names)
        return label_spelling.parse_labels(names)

    def interned_names(self, job: Job) -> list[str]:
        """Return the text labels that were read, in order of id."""
        names, encoding = self.numbering.names(self.origin)
        if encoding != "UTF-8":
            self.decisions["encoding"] = encoding
            job.note(f"{self.origin} is not UTF-8 and was read as {encoding}. If labels look wrong, save it as UTF-8")
        if "escapes" in self.layout.preamble.graphbc_flags:
            return list(map(label_spelling.unescape, names))
        return names
