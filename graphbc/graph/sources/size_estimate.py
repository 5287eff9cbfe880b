"""How large a graph will be at most, from a glance at its source."""

import os
from typing import Any, NamedTuple

from graphbc.formats.edges import Direction, EdgeStream, ReadOptions
from graphbc.formats.hdf5 import graph_file, hdf5_file
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.readers.detect import read_text
from graphbc.formats.text.opening import TextInput, display_name
from graphbc.graph import degrees
from graphbc.graph.build.edge_store import building_bytes
from graphbc.graph.degrees import Degrees
from graphbc.graph.loading import as_path
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job


class SizeEstimate(NamedTuple):
    degrees: Degrees
    declared: bool  # whether the source states its size, or it is guessed from its bytes
    loading_bytes: int  # to load it whole


def estimate_size(job: Job, source: Any, options: ReadOptions) -> SizeEstimate | None:
    """None for a pipe, which cannot be read twice."""
    if isinstance(source, WholeGraph):
        return SizeEstimate(degrees.of_whole(job, source), True, 0)
    path = as_path(source)
    if is_spec(path):
        generator = parse_spec(path, options)
        seen = _from_stream(generator, 0)
        return seen._replace(degrees=degrees.of_generator(generator, seen.degrees.header))
    if path == "-" or not os.path.isfile(path):
        return None
    if hdf5_file.is_hdf5(path):
        with hdf5_file.reading(path, hdf5_file.GRAPH) as file:
            header = graph_file.read_header(file)
        return SizeEstimate(
            degrees.of_file(
                path,
                header._replace(origin=display_name(path), weighted=header.weighted and options.weighted is not False),
            ),
            True,
            0,
        )
    with TextInput(path) as text:
        # A line has four bytes at least. Compression seldom gets it under one.
        return _from_stream(read_text(text, options), (text.size or 0) // (4 if text.is_divisible else 1))


def _from_stream(stream: EdgeStream, most_lines: int) -> SizeEstimate:
    edges = most_lines if stream.promised_edges is None else stream.promised_edges
    vertices = 2 * edges if stream.declared is None else len(stream.declared)
    directed = stream.direction in (Direction.DIRECTED, Direction.CLAIMED)
    header = GraphHeader(vertices, edges, directed, stream.weighted, "", stream.origin)
    return SizeEstimate(
        degrees.of_even_graph(header), stream.declared is not None, building_bytes(edges, vertices, stream.weighted)
    )
