"""An input file as it lists its edges: row by row, with the vertices of each and all its other columns."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.errors import UsageError
from graphbc.formats.edges import EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.readers.delimited.edge_list import EdgeListReader
from graphbc.formats.readers.detect import make_reader
from graphbc.formats.readers.named.xml_edges import XmlEdges
from graphbc.formats.sniff.separators import is_number
from graphbc.formats.text.label_spelling import unquote
from graphbc.formats.text.lines import Lines
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.quoted_lines import LINE_BREAK
from graphbc.formats.text.table_files import open_parquet
from graphbc.formats.writers.result_table import Numeral
from graphbc.graph.building.labels import resolve_labels
from graphbc.graph.caller_keys import CallerKeys
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,17})(\.\d+)?([eE][+-]?\d+)?", re.ASCII)


@dataclass
class Listing:
    """Vertices are places in `labels`."""

    reader: EdgeListReader | XmlEdges
    labels: Array
    ends: Array  # of the rows, and then the reverses of those that stand for two arcs
    row_of: Array  # for each of those
    ranking: Array | None
    rows: list[list[str]]  # the fields, if it is a table
    vertex_of_id: dict[str, int]  # if it is XML

    @property
    def row_ends(self) -> Array:
        return self.ends[: self.row_of.max(initial=-1) + 1]

    def edge_scores(self, tails: Array, heads: Array, scores: Array, *, directed: bool, weighted: bool) -> Array:
        """Per row, as a result's `to_dict` has them. A loop and an edge that was left out score 0."""
        keys = CallerKeys(self.labels.tolist(), self.labels, self.ends, self.ranking, directed)
        by_arc = np.nan_to_num(keys.edge_scores(tails, heads, scores, directed=directed, weighted=weighted))
        return np.bincount(self.row_of, by_arc, len(self.row_ends)).astype(np.float64)


def list_edges(job: Job, path: str, options: ReadOptions) -> Listing:
    both_ways, rows = list[Array](), list[list[str]]()

    def observe(flags: Array, lines: Lines | None) -> None:
        both_ways.append(flags)
        if lines:
            for line in np.flatnonzero(lines.count > 0).tolist():
                rows.append([unquote(field).replace(LINE_BREAK, "\n") for field in lines.row(line)])

    with TextInput(path, options.format) as text:
        stream = make_reader(text, options)
        reader, stream.observer = getattr(stream, "inner", stream), observe
        if not isinstance(reader, EdgeListReader | XmlEdges):
            raise UsageError(
                f"--onto takes a table of edges, GraphML or GEXF, and {text.name} is none: its format is "
                f"{reader.decisions['format']}. Export the result without it"
            )
        chunks = [chunk._replace(ends=chunk.ends.copy()) for chunk in stream.chunks(job)]
    ids = list(reader.number) if isinstance(reader, XmlEdges) else []
    chunks.append(EdgeChunk(np.repeat(np.arange(len(ids), dtype=np.uint32), 2).reshape(-1, 2), interned=bool(ids)))
    labels = resolve_labels(job, stream, chunks)
    vertex_of_id = dict(zip(ids, chunks.pop().ends[:, 0].tolist(), strict=True))
    return Listing(reader, labels, *_rows_first(stream, chunks, both_ways), rows, vertex_of_id)


def _rows_first(
    stream: EdgeStream, chunks: list[EdgeChunk], both_ways: list[Array]
) -> tuple[Array, Array, Array | None]:
    own = [chunk.part(0, len(flags)) for chunk, flags in zip(chunks, both_ways, strict=True)]
    ends, weights = (np.concatenate([getattr(chunk, name) for chunk in own]) for name in ("ends", "weights"))
    row_of = np.append(np.arange(len(ends)), np.flatnonzero(np.concatenate(both_ways)))
    ranking = stream.weight_rule.ranking(weights[row_of]) if stream.weighted and len(weights) else None
    return np.concatenate([ends, ends[row_of[len(ends) :], ::-1]]).astype(np.int64), row_of, ranking


def table_columns(listing: Listing, path: str, *, typed: bool, as_arrow: bool) -> dict[str, Any]:
    """The columns of a table of edges. If they are to be `typed`, one that holds only numbers is no longer text."""
    reader = listing.reader
    assert isinstance(reader, EdgeListReader)
    if reader.text.signature == "parquet":
        return _parquet_columns(path, len(listing.rows), as_arrow)
    header, (source, target, _) = reader.layout.header, reader.layout.columns
    width = max([len(header), *map(len, listing.rows)])
    roles = {source: "source", target: "target"}
    names = [*header, *(roles.get(column, f"column{column + 1}") for column in range(len(header), width))]
    columns: dict[str, Any] = {}
    for place, name in enumerate(names):
        is_text = place in roles and listing.labels.dtype == object and not reader.options.two_mode
        cells = [row[place] if place < len(row) else "" for row in listing.rows]
        columns[unused_name(name, columns)] = as_cells(cells, typed=typed and not is_text)
    return columns


def as_cells(texts: list[str], *, typed: bool) -> Array:
    filled = [text for text in texts if text]
    if typed and filled and all(map(_PLAIN_NUMBER.fullmatch, filled)):
        number = int if all(text.lstrip("-").isdecimal() for text in filled) else float
        return np.array([number(text) if text else None for text in texts], object)
    are_numbers = all(map(is_number, filled))
    return np.array([(Numeral(text) if are_numbers else text) if text else None for text in texts], object)


def unused_name(name: str, taken: dict[str, Any]) -> str:
    """As pandas names a repeated column."""
    return next(each for each in (name, *(f"{name}.{count + 1}" for count in range(len(taken)))) if each not in taken)


def _parquet_columns(path: str, rows: int, as_arrow: bool) -> dict[str, Any]:
    """From the file itself, so that each keeps its type. A row with nothing in it is no edge."""
    import pyarrow

    with TextInput(path) as text:
        schema, batches = open_parquet(text.name, text.binary)
        table = pyarrow.Table.from_batches(list(batches), schema)
    if len(table) > rows:
        table = table.filter(np.any([column.is_valid().to_numpy() for column in table.columns], axis=0))
    columns: dict[str, Any] = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        columns[unused_name(name, columns)] = column if as_arrow else _plain_cells(column.to_pylist())
    return columns


def _plain_cells(cells: list[Any]) -> Array:
    return np.array([cell if isinstance(cell, int | float | None) else str(cell) for cell in cells], object)
