"""Lines that list a vertex and then its neighbours. In Cytoscape's SIF, the kind of their edges stands between."""

from typing import NamedTuple

import numpy as np

from graphbc.errors import option
from graphbc.formats.edges import EdgeChunk, ReadOptions
from graphbc.formats.readers.delimited.labelled_text import LabelledReader
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.neighbour_rows import has_colons
from graphbc.formats.sniff.sample import Sample, line_after
from graphbc.formats.sniff.separators import DESCRIPTIONS, is_number
from graphbc.formats.text.lines import Lines, dialect
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.job import Job


class ParsedLists(NamedTuple):
    keys: Array  # of each line's vertex and its neighbours, line after line
    text: Array
    spans: Array
    is_first: Array  # per key, whether it starts a line


class AdjacencyListReader(LabelledReader[ParsedLists]):
    def __init__(self, text: TextInput, options: ReadOptions, sample: Sample, *, is_sif: bool) -> None:
        by_colons = not is_sif and has_colons(sample)
        delimiter = "" if by_colons else _delimiter(text, sample, is_sif)
        name = "SIF" if is_sif else "adjacency lists"
        super().__init__(text, options, name if text.is_table else f"{name}, split at {DESCRIPTIONS[delimiter]}")
        self.do_without_weights(f"is read as {name}, and so has no weights")
        self.dialect = dialect(delimiter, comments_need_blank=sample.hashtags, blanks=b":,[]" * by_colons)
        self.direction, self._is_sif = sample.preamble.direction, is_sif
        self.needs_decoding = self.may_be_empty = True
        self.first_data_line = sample.first_line
        if sample.rows and (_is_header(sample) if options.header is None else options.header):
            self.first_data_line = line_after(sample.rows[0])
            self.decisions["header"] = f"line {sample.rows[0].line + 1} names the columns"

    def parse(self, lines: Lines) -> ParsedLists:
        rows = np.flatnonzero(lines.count > 0)
        counts = lines.count[rows]
        column = np.arange(counts.sum()) - np.repeat(offsets(counts)[:-1], counts)
        field_ids = (np.repeat(lines.first[rows], counts) + column).astype(np.int32)
        is_label = (column == 0) | ~lines.are_empty(field_ids)
        if self._is_sif:
            lines.refuse(
                counts == 2,
                f"names a kind of edge, but no target. If it is an edge, give {option('format', 'edgelist')}",
                rows,
            )
            is_label &= column != 1
        keys = np.empty(np.count_nonzero(is_label), np.int64)
        return ParsedLists(keys, lines.text, self.read_names(lines, field_ids[is_label], keys), column[is_label] == 0)

    def to_chunk(self, job: Job, parsed: ParsedLists) -> EdgeChunk:
        ids, is_first = self.intern(parsed.keys, parsed.text, parsed.spans), parsed.is_first
        tails = ids[is_first][np.cumsum(is_first) - 1]
        return EdgeChunk(np.column_stack([tails, ids])[~is_first], interned=True)


def _delimiter(text: TextInput, sample: Sample, is_sif: bool) -> str:
    """Return the separator. The sample's guess misses it if most lines hold a vertex with no neighbours."""
    if sample.delimiter or text.is_table:
        return sample.delimiter
    if is_sif:
        return "\t" if b"\t" in sample.raw else ""
    is_split = any(len(row.fields) > 1 for row in sample.rows)
    return "" if is_split else next((mark for mark in ";,|" if mark.encode() in sample.raw), "")


def _is_header(sample: Sample) -> bool:
    top, *rest = (row.fields for row in sample.rows)
    labels = {label for row in rest for label in row}
    is_over_numbers = all(map(is_number, labels)) and not any(map(is_number, top))
    has_names = (
        columns.is_column_word(top[0]) or columns.find_endpoint_columns(top) or columns.find_paired_columns(top[::2])
    )
    return bool(rest and (has_names or is_over_numbers) and not labels & set(top))
