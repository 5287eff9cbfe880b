"""Estimating an upper bound on a graph's size from its header or file size, without loading it."""

import os
from typing import Any, NamedTuple

from graphbc.formats.edges import Direction, EdgeStream, ReadOptions
from graphbc.formats.hdf5 import graph_file, hdf5_file
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.readers.detect import make_reader
from graphbc.formats.text.opening import TextInput, display_name
from graphbc.graph import degrees
from graphbc.graph.building.edge_store import building_bytes
from graphbc.graph.degrees import Degrees
from graphbc.graph.loading import as_path
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.graph.sources.in_memory import changes
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job


class SizeEstimate(NamedTuple):
    degrees: Degrees
    declared: bool  # whether the source states its size; if not, it is guessed from the size of the file
    loading_bytes: int  # the memory needed to load it whole on one rank


def estimate_size(job: Job, source: Any, options: ReadOptions) -> SizeEstimate | None:
    """Return the estimate, or None for a pipe, which cannot be read twice."""
    if isinstance(source, WholeGraph):
        return SizeEstimate(degrees.of_whole(job, source)._replace(is_sorted=False), declared=True, loading_bytes=0)
    path = as_path(source)
    if is_spec(path):
        generator = parse_spec(path, options)
        estimate = _from_stream(generator, 0)
        return estimate._replace(
            degrees=degrees.of_generator(generator, estimate.degrees.header)._replace(is_sorted=False)
        )
    if path == "-" or not os.path.isfile(path):
        return None
    if hdf5_file.is_hdf5(path):
        with hdf5_file.reading(path, hdf5_file.GRAPH) as file:
            header = graph_file.read_header(file)
        is_sorted, weighted = not changes(header, options), header.weighted and options.weighted is not False
        header = header._replace(origin=display_name(path), weighted=weighted)
        return SizeEstimate(degrees.of_file(path, header)._replace(is_sorted=is_sorted), declared=True, loading_bytes=0)
    with TextInput(path, options.format) as text:
        reader = make_reader(text, options)
        # A line has at least four bytes, and compression seldom gets it under one.
        min_line_bytes = 4 if text.is_splittable else 1
        return _from_stream(reader, (text.size or 0) // min_line_bytes)


def _from_stream(stream: EdgeStream, max_lines: int) -> SizeEstimate:
    edges = max_lines if stream.promised_edges is None else stream.promised_edges
    vertices = 2 * edges if stream.declared_labels is None else len(stream.declared_labels)
    directed = stream.direction in (Direction.DIRECTED, Direction.DIRECTED_UNLESS_SYMMETRIC)
    header = GraphHeader(vertices, edges, directed, stream.weighted, "", stream.origin)
    return SizeEstimate(
        degrees.of_even_graph(header)._replace(is_sorted=False),
        declared=stream.declared_labels is not None and stream.promised_edges is not None,
        loading_bytes=building_bytes(edges, vertices, stream.has_weights),
    )
