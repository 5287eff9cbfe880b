"""Loading a whole graph on one rank, from a text file, a graph file, a generator spec or a graph in memory."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

from graphbc.errors import UsageError
from graphbc.formats.edges import EdgeStream, ReadOptions
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.output import identity
from graphbc.formats.readers.detect import make_reader
from graphbc.formats.text.opening import TextInput
from graphbc.graph.building.builder import build
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.graph.sources.in_memory import changes, stream_of_rows
from graphbc.graph.sources.other_libraries import from_foreign, is_foreign
from graphbc.graph.sources.stored import read_graph_file
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team

Built = TypeVar("Built", WholeGraph, Slabs)


def as_path(source: Any) -> str:
    """Return a path or generator spec as a string, and raise for any other kind of source."""
    if not isinstance(source, str | bytes | os.PathLike):
        raise UsageError(
            "a graph is a graphbc.Graph, a NetworkX or igraph graph, a matrix, a DataFrame of edges, a path or a "
            f"generator spec, not {type(source).__name__}. Graph.from_edges takes columns of labels"
        )
    return os.fsdecode(source)


def load_whole(job: Job, source: Any, options: ReadOptions) -> WholeGraph:
    """Load `source` on this rank alone. Not collective."""
    if isinstance(source, WholeGraph):
        return _apply_options(job, source, options)
    if is_foreign(source):
        return build(job, from_foreign(source, options), options.directed)
    if not is_graph_file(path := as_path(source)):
        return build_from(job, path, options, build)
    with job.profile.phase("read"):
        stored = read_graph_file(job, Team(), path).whole()
    assert stored
    graph = _apply_options(job, stored, options)
    graph.source_file = identity(path)
    return graph


def is_graph_file(path: str) -> bool:
    return path != "-" and not is_spec(path) and hdf5_file.is_hdf5(path)


def build_from(
    job: Job, path: str, options: ReadOptions, builder: Callable[[Job, EdgeStream, bool | None], Built]
) -> Built:
    """Give the edges of a generator spec or a text file to the `builder`."""
    if is_spec(path):
        return builder(job, parse_spec(path, options), None)
    with job.profile.phase("read"), TextInput(path, options.format) as text:
        graph = builder(job, make_reader(text, options), options.directed)
    graph.source_file = identity(path)
    return graph


def _apply_options(job: Job, graph: WholeGraph, options: ReadOptions) -> WholeGraph:
    """Rebuild `graph` if `options` ask for another direction or other weights."""
    header = graph.header(job)
    if not changes(header, options):
        return graph
    changed = build(job, stream_of_rows(header, graph.csr, 0, graph.vertex, options), options.directed)
    changed.keys = graph.keys
    return changed
