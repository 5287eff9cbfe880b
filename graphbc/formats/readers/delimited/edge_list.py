"""Delimited edge lists: SNAP, CSV, TSV, KONECT, Network Repository, NetworkX's, and those that graphbc writes."""

import re
from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, option, quote
from graphbc.formats.edges import Direction, EdgeChunk, ReadOptions
from graphbc.formats.readers.delimited.edge_types import EdgeTypes
from graphbc.formats.readers.delimited.labelled_text import LabelledReader
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.sample import Sample
from graphbc.formats.sniff.separators import DESCRIPTIONS, is_number
from graphbc.formats.sniff.table_layout import detect_layout
from graphbc.formats.text import label_spelling
from graphbc.formats.text.label_decoding import LabelRules
from graphbc.formats.text.lines import Lines
from graphbc.formats.text.number_style import NumberStyle
from graphbc.formats.text.opening import TextInput
from graphbc.formats.weights import WeightRule
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.kernels.parse import fields
from graphbc.runtime.job import Job

_RECURRENCES = "labels of the first row"


class ParsedEdges(NamedTuple):
    """The edges of one block of lines."""

    labels: Array  # source and target in turn: integers, or the hash keys of names
    weights: Array
    text: Array  # the bytes of the block
    spans: Array | None  # where the names are in `text`, or None if all labels are integers
    both_ways: Array | None  # the edges that also need their reverse
    lines: Lines


class EdgeListReader(LabelledReader[ParsedEdges]):
    """Reads one edge a line, from the columns that `detect_layout` chooses."""

    def __init__(self, text: TextInput, options: ReadOptions, sample: Sample) -> None:
        super().__init__(text, options, _describe(text, sample))
        self.preamble = preamble = sample.preamble
        if options.weighted is None:
            self.weighted = "weighted" in preamble.graphbc_flags
        if preamble.dynamic:
            self._replay_additions_and_removals()
        self.layout = layout = detect_layout(text, options, sample, has_weights=self.has_weights)
        self.decisions.update(layout.decisions)
        self.dialect, self.rewrite, self.first_data_line = layout.dialect, sample.rewrite, layout.first_data_line
        self.direction, self.promised_edges = preamble.direction, preamble.edges
        if sample.notation and sample.notation.is_directed:
            self.direction = Direction.DIRECTED_UNLESS_SYMMETRIC
        self.needs_decoding = preamble.bipartite or "text labels" in preamble.graphbc_flags
        self._types = None if options.two_mode else EdgeTypes.of(text, layout, options)
        if names := [title for title in layout.header if columns.is_weight_name(title)]:
            self.leave_unused(f"the column {quote(names[0])}", option("weight", names[0]))
        elif layout.has_dictionaries and any(value != "{}" for value in layout.column(2)):
            self.leave_unused("the attributes of its edges", option("weight", "NAME"))
        elif not layout.header and layout.width == 3 and all(map(is_number, layout.column(2))):
            self.leave_unused("its third column", option("weighted", True))
        labels = layout.column(layout.columns.source) + layout.column(layout.columns.target)
        self._mostly_numbers = 2 * sum(map(is_number, labels)) > len(labels) and not self.needs_decoding
        self.is_splittable = text.is_splittable and self._mostly_numbers
        if (weight := layout.columns.weight) is not None and not layout.has_dictionaries:
            self.number_style = NumberStyle.of(layout.column(weight), comma_is_usual=sample.delimiter == ";")

    def _replay_additions_and_removals(self) -> None:
        """An edge is there in the end if it was added more often than removed, whatever the order of the lines."""
        if self.has_weights or self.weight_rule.repeats or self.options.columns:
            raise GraphbcError(
                f"{self.origin} is a dynamic KONECT file, whose third column adds and removes edges. "
                "Leave out the options for weights and columns"
            )
        self.weight_rule = WeightRule(repeats="sum", drop_below=1.0)
        self.decisions["weights"] = "+1 adds an edge and -1 removes it; the graph is as it was in the end"

    def parse(self, lines: Lines) -> ParsedEdges:
        rows = np.flatnonzero(lines.count > 0)
        first, (source, target, _) = lines.first[rows], self.layout.columns
        self._check_widths(lines, rows)
        field_ids = np.empty(2 * len(rows), np.int32)
        field_ids[0::2], field_ids[1::2] = first + source, first + target
        labels, integers = lines.integers(field_ids)
        spans = None
        if integers < len(field_ids):
            spans = self.read_names(lines, field_ids, labels)
            self._check_names(lines, field_ids[integers])
        elif self.layout.doubtful_row:  # a first row of numbers is in doubt only if it reads 0,1
            lines.tally[_RECURRENCES] += int(np.count_nonzero(labels.view(np.uint64) < 2))
        if (wide := lines.doubts.get("wide")) and (spans is not None or self.has_weights):
            wide.cause += f". Quote a field that holds the separator, or give {option('columns')} to ignore the rest"
            raise wide
        both_ways = self._types.read(lines, rows) if self._types else None
        return ParsedEdges(labels, self._read_weights(lines, rows, field_ids), lines.text, spans, both_ways, lines)

    def _check_widths(self, lines: Lines, rows: Array) -> None:
        """Raise for a line that lacks an end, and flag those of an unusual width."""
        counts, layout = lines.count[rows], self.layout
        split = f"when split at {DESCRIPTIONS[layout.sample.delimiter]}"
        remedy = f"Mend the line, or give {option('format')}, such as adjlist"
        cause = f"is too short: {split}, it lacks a source or a target. {remedy}"
        lines.refuse(counts <= max(layout.columns.source, layout.columns.target), cause, rows)
        if self.options.columns or layout.has_dictionaries:
            return
        may_omit_fields = (bool(layout.sample.delimiter) and not layout.is_ragged) or self.preamble.konect
        for kind, mismatched in (
            ("wide", counts > layout.width),
            ("narrow", counts < layout.width * (not may_omit_fields)),
        ):
            if mismatched.any() and not (kind == "narrow" and self.weight_rule.repeats):
                cause = f"has {counts[np.argmax(mismatched)]} fields {split}, where other lines have {layout.width}"
                if not layout.header:
                    cause += f". If each line lists a vertex's neighbours, give {option('format', 'adjlist')}"
                lines.flag(kind, rows[np.argmax(mismatched)], cause)

    def _read_weights(self, lines: Lines, rows: Array, end_fields: Array) -> Array:
        if (column := self.layout.columns.weight) is None:
            return NO_WEIGHTS
        field_ids, given = lines.first[rows] + column, lines.count[rows] > column
        if self.layout.weight_key is not None:
            given &= _narrow_to_attribute(lines, field_ids, given, self.layout.weight_key)
        if self.weight_rule.repeats:
            given[given] = ~lines.are_empty(field_ids[given])

        def are_loops(edges: Array) -> Array:
            ends = (map(lines.field, end_fields[2 * edge : 2 * edge + 2]) for edge in edges.tolist())
            return np.array([tail == head and not self.options.two_mode for tail, head in ends], np.bool_)

        if given.all():
            return self.read_weights(lines, field_ids, are_loops)
        missing = np.flatnonzero(~given)
        if not self.weight_rule.repeats:
            place = f"in column {column + 1}" if self.layout.weight_key is None else quote(self.layout.weight_key)
            cause = f"has no weight {place}. Mend the line, or read the file without weights"
            lines.refuse(~are_loops(missing), cause, rows[missing])
        values = np.ones(len(rows))
        values[given] = lines.numbers(field_ids[given], self.number_style)
        return self.read_weights(lines, field_ids, are_loops, values)

    def _check_names(self, lines: Lines, field: int) -> None:
        """Flag what is suspicious in a block that has text labels, the first of which is in `field`."""
        label = lines.field(field)
        if label_spelling.whole_number(label) is None:
            if self.preamble.bipartite:
                cause = f"has {quote(label)} where KONECT has the number of a vertex"
                raise lines.error(lines.line_of_field(field), cause)
            if self._mostly_numbers:
                cause = f"has the label {quote(label)}, which is no plain whole number, so all labels are text"
                lines.flag("text", lines.line_of_field(field), cause)
        if not self._mostly_numbers and not self.layout.hashtags:
            cause = "was taken for a comment. If it is an edge, quote its first label"
            for line in np.flatnonzero(lines.count == fields.COMMENT)[:8]:
                if re.match(r"\s*[#%]\w", lines.error(line, cause).text):
                    lines.flag("comment", line, cause)

    def to_chunk(self, job: Job, parsed: ParsedEdges) -> EdgeChunk:
        if parsed.spans is None:
            chunk = EdgeChunk(self._encode_bipartite_sides(parsed.labels.reshape(-1, 2)), parsed.weights)
        elif self.preamble.bipartite:
            raise GraphbcError(f"{self.origin}: a bipartite KONECT file must number its vertices with plain integers")
        else:
            ids = self.intern(parsed.labels, parsed.text, parsed.spans)
            if self.layout.doubtful_row and self.tally[_RECURRENCES] <= 2:  # its labels have the first two ids
                self.tally[_RECURRENCES] += int(np.count_nonzero(ids < 2))
            chunk = EdgeChunk(ids.reshape(-1, 2), parsed.weights, interned=True)
        if self.observer:
            self.observer(
                np.zeros(len(chunk.ends), np.bool_) if parsed.both_ways is None else parsed.both_ways, parsed.lines
            )
        return chunk if parsed.both_ways is None else chunk.with_reverses(parsed.both_ways)

    def _encode_bipartite_sides(self, ends: Array) -> Array:
        """KONECT numbers each side of a bipartite graph from 1, so map left v to 2v and right v to 2v + 1."""
        if not self.preamble.bipartite:
            return ends
        if len(ends) and not 0 <= ends.min() <= ends.max() < 2**62:
            raise GraphbcError(f"{self.origin}: a bipartite KONECT file must number its vertices from 1")
        ends[:] = 2 * ends + (0, 1)
        return ends

    def finish(self, job: Job) -> None:
        for warning in self.layout.warnings:
            job.note(warning)
        if (row := self.layout.doubtful_row) and self.tally[_RECURRENCES] <= 2:
            job.note(
                f"{self.origin}, line {row.line + 1}: {quote(' '.join(row.fields))} was read as an edge, but its "
                f"labels never come again. If it is a header, give {option('header', True)}; "
                f"{option('header', False)} confirms this reading"
            )
        if self._types:
            self.direction = self._types.direction(self.origin, self.tally) or self.direction
        if self.edges_read < (self.promised_edges or 0):
            if self.layout.sample.is_known_format:
                super().finish(job)
            job.note(
                f"{self.origin} has {self.edges_read:,} edges, but its comment says {self.promised_edges:,}. "
                "Is it cut off?"
            )

    def _rules_for_labels(self) -> LabelRules:
        flags, header = self.preamble.graphbc_flags, self.layout.header
        titles = [header[column] for column in self.layout.columns[:2] if column is not None and column < len(header)]
        is_guess = self.options.header is None and not self.text.is_table
        return LabelRules(
            self.origin,
            may_span_lines=bool(self.tally["joined blocks"]),
            titles=tuple(titles) if is_guess and len(titles) == 2 else (),
            has_apostrophes="apostrophes" in flags,
            has_escapes="escapes" in flags,
            is_text="text labels" in flags,
            is_bipartite=self.preamble.bipartite,
        )


def _describe(text: TextInput, sample: Sample) -> str:
    producer = "graphbc " if sample.preamble.graphbc_flags else "KONECT " if sample.preamble.konect else ""
    split = sample.notation.description if sample.notation else f"split at {DESCRIPTIONS[sample.delimiter]}"
    return "edge list" if text.is_table else f"{producer}edge list, {split}"


def _narrow_to_attribute(lines: Lines, field_ids: Array, given: Array, key: str) -> Array:
    """Make each field, which starts a dictionary, span the value of `key` alone. Returns which have that key."""
    pattern = re.compile(rb"""[^\r\n]*?['"]%s['"]: (?:np\.\w+\()?['"]?([^,'"})\s]*)""" % re.escape(key.encode()))
    has_key = np.zeros(len(field_ids), np.bool_)
    for place in np.flatnonzero(given).tolist():
        if found := pattern.match(lines.block, lines.spans[field_ids[place], 0]):
            lines.spans[field_ids[place]], has_key[place] = found.span(1), True
    return has_key
