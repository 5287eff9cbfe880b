"""Scores onto the file that their graph was read from: its own rows or its own XML, or a map of it."""

import functools
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, UsageError, printable
from graphbc.formats.edges import ReadOptions
from graphbc.formats.hdf5.declared_tables import EDGE
from graphbc.formats.output import write_bytes
from graphbc.formats.readers.named.gexf import GexfReader
from graphbc.formats.readers.named.xml_edges import XmlEdges
from graphbc.formats.readers.named.xml_items import Item, read_items
from graphbc.formats.text.opening import TextInput
from graphbc.formats.writers import annotated_xml, result_table
from graphbc.formats.writers.graph_text import format_suffix
from graphbc.graph.api import InputOptions
from graphbc.graph.loading import is_graph_file, load_whole
from graphbc.graph.whole import WholeGraph
from graphbc.kernels.common.arrays import Array
from graphbc.plots import maps
from graphbc.plots.canvas import render
from graphbc.plots.files import picture_format
from graphbc.runtime.job import Job
from graphbc.tools.export.joining import Scored, count_neighbours, read_scored
from graphbc.tools.export.listing import as_cells, list_edges, table_columns, unused_name

_XML_SUFFIXES = {".graphml": False, ".gexf": True}  # whether each is GEXF's


class Onto:
    """The `results` matched with the file at `path`, which is read as each run read it, or else as is `given`."""

    def __init__(self, job: Job, results: list[Scored], path: str, given: dict[str, Any]) -> None:
        if path == "-" or is_graph_file(path):
            raise UsageError("--onto takes the table of edges, GraphML or GEXF file that the graph was read from")
        self._path, self._results, self._of_edges = path, results, dict[str, Array]()
        matches = [_match(job, result, path, given) for result in results]
        self._options, graph = matches[0]
        self._listing = listing = list_edges(job, path, self._options)
        for result, (options, own) in zip(results, matches, strict=True):
            if not np.array_equal(own.vertex, listing.labels):
                raise GraphbcError(f"{results[0].name} and {result.name} have different vertices. Export each alone")
            if result.of_edges:
                rows = listing if options == self._options else list_edges(job, path, options)
                tails, heads = (result.stored.datasets[end] for end in EDGE)
                for name, column in result.of_edges.items():
                    self._of_edges[name] = rows.edge_scores(
                        tails, heads, column, directed=own.directed, weighted=own.weighted
                    )
        degrees = count_neighbours(graph.csr.tails(), graph.csr.indices, len(graph.vertex))
        self._degree = {"degree": degrees} if len(results) > 1 else {}

    @classmethod
    def of(cls, files: Sequence[str], path: str, given: dict[str, Any]) -> "Onto":
        """The runs have already given the notes on reading the file."""
        with Job() as job:
            job.is_silent = True
            return cls(job, read_scored(files), path, given)

    @property
    def is_xml(self) -> bool:
        return isinstance(self._listing.reader, XmlEdges)

    @functools.cached_property
    def _items(self) -> dict[str, list[Item]]:
        with TextInput(self._path, self._options.format) as text:
            return read_items(text)

    def _of_vertices(self, results: list[Scored], vertices: Array) -> dict[str, Array]:
        columns = self._degree | {
            name: each for result in results for name, each in result.at(self._listing.labels).items()
        }
        return {name: column[vertices] for name, column in columns.items()} if results else {}

    def _node_vertices(self) -> Array:
        return np.array([self._listing.vertex_of_id[node["id"]] for node in self._items["node"]], np.int64)

    def wants_xml(self, output: str) -> bool:
        """Whether the `output` is to be the file's own XML. Raises if its name asks for another kind."""
        is_gexf, suffix = isinstance(self._listing.reader, GexfReader), format_suffix(output)
        if suffix in _XML_SUFFIXES and not (self.is_xml and _XML_SUFFIXES[suffix] == is_gexf):
            raise UsageError(
                f"--onto writes {suffix} only onto such a file. End the name with .csv, .tsv, .parquet or .xlsx, "
                f"or as that of {printable(self._path)}"
            )
        return self.is_xml and (output == "-" or suffix in (*_XML_SUFFIXES, ".xml"))

    def xml(self, edges: bool | None) -> Iterator[bytes]:
        self._require_edges(edges)
        of_nodes = self._of_vertices([] if edges else self._results, self._node_vertices())
        scores = {"node": of_nodes, "edge": {} if edges is False else self._of_edges}
        with TextInput(self._path, self._options.format) as text:
            yield from annotated_xml.annotated(text, isinstance(self._listing.reader, GexfReader), scores)

    def _require_edges(self, edges: bool | None) -> None:
        if edges and not self._of_edges:
            raise UsageError("no result has scores of edges: `graphbc brandes --edges` computes them")

    def table(self, output: str, edges: bool | None) -> dict[str, Any]:
        """A row for each edge. A result that has no scores of edges gives those of their two ends."""
        self._require_edges(edges)
        typed = result_table.is_typed(output)
        if self.is_xml and not (edges or (edges is None and self._of_edges)):
            own, scores = (
                _as_columns(self._items["node"], typed),
                self._of_vertices(self._results, self._node_vertices()),
            )
        else:
            own, scores = (
                self._rows(typed, output.lower().endswith(".parquet")),
                {} if edges is False else dict(self._of_edges),
            )
            by_ends = [result for result in self._results if edges is False or not (edges or result.of_edges)]
            for end, vertices in zip(("source", "target"), self._listing.row_ends.T, strict=True):
                scores |= {f"{end}_{name}": column for name, column in self._of_vertices(by_ends, vertices).items()}
        for name, column in scores.items():
            own[unused_name(name, own)] = column
        return own

    def _rows(self, typed: bool, as_arrow: bool) -> dict[str, Any]:
        if self.is_xml:
            return _as_columns(self._items["edge"], typed)
        return table_columns(self._listing, self._path, typed=typed, as_arrow=as_arrow)

    def draw(self, output: str, edges: bool | None) -> None:
        """A map of the first scores: those of the edges, if there are any."""
        extension = picture_format(output, self._path)
        self._require_edges(edges)
        ends, points = self._listing.row_ends, np.full((len(self._listing.labels), 2), np.nan)
        rows = self._rows(typed=False, as_arrow=False)
        if self.is_xml and (found := maps.points_in(_as_columns(self._items["node"], False), "")) is not None:
            points[self._node_vertices()] = found
        for vertices, end in zip(ends.T, maps.END_WORDS, strict=True) if not self.is_xml else ():
            if (found := maps.points_in(rows, end)) is not None:
                points[vertices] = found
        if np.isnan(points).all():
            raise GraphbcError(
                f"{printable(self._path)} has no coordinates to draw a map by: x and y, or lon and lat, of its nodes, "
                "or columns such as x1, y1, x2 and y2. `graphbc show --plot` without --onto draws the scores"
            )
        by_edge = bool(self._of_edges) and edges is not False
        name, scores = next(iter((self._of_edges if by_edge else self._results[0].at(self._listing.labels)).items()))
        figure = maps.map_figure(self._path, points, ends, name, scores, by_edge=by_edge, shapes=rows.get("geometry"))
        write_bytes(output, render(figure, extension))


def _as_columns(items: list[Item], typed: bool) -> dict[str, Any]:
    names = dict.fromkeys(name for item in items for name in item) or ["id"]
    return {name: as_cells([item.get(name, "") for item in items], typed=typed) for name in names}


def _match(job: Job, result: Scored, path: str, given: dict[str, Any]) -> tuple[ReadOptions, WholeGraph]:
    """The options with which the file gives the result's graph. Its direction is stored only as it was decided."""
    stored = {name: result.stored.parameters.get(name) for name in InputOptions.__annotations__}
    asked = {name: _plain(value) for name, value in stored.items() if value is not None} | given
    refusal = None
    for settings in {name: value for name, value in asked.items() if name != "directed" or name in given}, asked:
        try:
            graph = load_whole(job, path, options := ReadOptions(**settings))
        except GraphbcError as error:
            refusal = error
            continue
        if graph.header(job).fingerprint == result.stored.provenance["fingerprint"]:
            return options, graph
        refusal = None
    if refusal and not os.path.exists(path):
        raise refusal
    origin = printable(result.stored.summary["graph"]) + (f" ({refusal})" if refusal else "")
    raise GraphbcError(
        f"{printable(path)} is not the graph of {result.name}, which came from {origin}. "
        "Give that file, and if it was converted first, the input options of that step"
    )


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
