"""From whatever GRAPH may be, to a whole graph."""

import os
from typing import Any

from graphbc.errors import UsageError
from graphbc.formats.edges import ReadOptions
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.output import identity
from graphbc.formats.readers.detect import read_text
from graphbc.formats.text.opening import TextInput
from graphbc.graph.build.builder import build
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.graph.sources.in_memory import changes, reread
from graphbc.graph.sources.stored import open_graph
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job


def as_path(source: Any) -> str:
    if not isinstance(source, str | bytes | os.PathLike):
        raise UsageError(
            f"a graph is a graphbc.Graph, a path or a generator spec, not {type(source).__name__}. "
            "Graph.from_edges, from_scipy, from_networkx and from_igraph convert others"
        )
    return os.fsdecode(source)


def load_whole(job: Job, source: Any, options: ReadOptions) -> WholeGraph:
    """On this rank alone."""
    if isinstance(source, WholeGraph):
        return _as_asked(job, source, options)
    path = as_path(source)
    if is_spec(path):
        return build(job, parse_spec(path, options), None)
    if path != "-" and hdf5_file.is_hdf5(path):
        graph = _as_asked(job, open_graph(job, path), options)
    else:
        with job.profile.phase("read"), TextInput(path) as text:
            graph = build(job, read_text(text, options), options.directed)
    graph.source_file = identity(path)
    return graph


def _as_asked(job: Job, graph: WholeGraph, options: ReadOptions) -> WholeGraph:
    header = graph.header(job)
    if not changes(header, options):
        return graph
    return build(job, reread(header, graph.csr, 0, graph.vertex, options), options.directed)
