"""Loading a graph into slabs on all ranks. Where the source allows it, each rank reads or generates its own part."""

import contextlib
import itertools
import os
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.output import identity
from graphbc.formats.readers.detect import make_reader
from graphbc.formats.text.label_numbering import LabelNumbering
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextReader
from graphbc.graph.building.edge_store import EdgeStore, collect_edges
from graphbc.graph.distributed.parallel_builder import build_slabs, sorting_bytes
from graphbc.graph.distributed.slabs import Slabs, more_ranks
from graphbc.graph.loading import as_path
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.graph.sources.in_memory import changes, stream_of_rows
from graphbc.graph.sources.stored import read_graph_file
from graphbc.graph.whole import WholeGraph
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.relay import scatter

_MOST_EDGES_PER_MESSAGE = 1 << 20
_SHARE_OF_INPUT = "A rank's share of the input already"


def load_slabs(job: Job, source: Any, options: ReadOptions) -> Slabs:
    """Load rank 0's `source` into slabs. The `source` of the other ranks is ignored. Collective."""
    team = job.team
    with job.profile.phase("read"):
        path = team.on_root(lambda: None if isinstance(source, WholeGraph) else as_path(source))
        if path is None:
            return _read_on_root(job, lambda _: _stream_of_graph(job, source, options), options)
        if is_spec(path):
            return _generate(job, path, options)
        if team.on_root(lambda: path != "-" and hdf5_file.is_hdf5(path)):
            graph = _read_graph_file(job, path, options)
        else:
            graph = _read_in_parallel(job, path, options) or _read_on_root(
                job, lambda stack: make_reader(stack.enter_context(TextInput(path, options.format)), options), options
            )
        graph.source_file = identity(path)
        return graph


def _stream_of_graph(job: Job, graph: WholeGraph, options: ReadOptions) -> EdgeStream:
    changes(graph.header(job), options)  # raises for options that cannot apply
    return stream_of_rows(graph.header(job), graph.csr, 0, graph.vertex, options)


def _require_memory_per_rank(job: Job, stream: EdgeStream) -> None:
    if stream.declared_labels is not None:
        arcs = 2 * (stream.promised_edges or 0)
        vertices = len(stream.declared_labels)
        job.require_memory(
            sorting_bytes(arcs, vertices, stream.weighted) // job.team.size,
            f"A rank's share of {stream.origin}",
            more_ranks(),
        )


def _generate(job: Job, spec: str, options: ReadOptions) -> Slabs:
    with job.team.propagate_errors():
        generator = parse_spec(spec, options)
        _require_memory_per_rank(job, generator)
        chunks = collect_edges(job, generator, generator.part_chunks(job, job.team))
    return build_slabs(job, generator, chunks, None)


def _read_in_parallel(job: Job, path: str, options: ReadOptions) -> Slabs | None:
    """Have each rank parse its own part of a text file.

    Returns None unless the file is uncompressed, is the same on all ranks, and has only integer labels.
    """
    team = job.team
    if not team.on_root(lambda: path != "-" and os.path.isfile(path)):
        return None
    with contextlib.ExitStack() as stack:
        stream = None
        with contextlib.suppress(GraphbcError):  # the error is raised again when rank 0 reads alone
            stream = make_reader(stack.enter_context(TextInput(path, options.format)), options)
        signature = None
        if isinstance(stream, TextReader) and stream.is_splittable:
            signature = (stream.text.size, zlib.crc32(stream.text.head))
        signatures = set(team.allgather(signature))
        if not isinstance(stream, TextReader) or len(signatures) > 1 or None in signatures:
            return None
        with team.propagate_errors():
            _require_memory_per_rank(job, stream)
            integer_chunks = itertools.takewhile(lambda chunk: not chunk.interned, stream.part_chunks(job, team))
            chunks = collect_edges(job, stream, integer_chunks)
        # Text labels need one reader, and so does a quoted field that may run on into the next rank's part.
        if any(team.allreduce_sum(stream.memory_bytes, stream.has_failed and stream.dialect.delimited)):
            return None
        stream.merge_parts(job, team)
    return build_slabs(job, stream, chunks, options.directed)


class _StreamMetadata(EdgeStream):
    """The attributes of a stream that rank 0 reads, without its edges or labels, to send to the other ranks."""

    def __init__(self, stream: EdgeStream) -> None:
        super().__init__(stream.origin)
        vars(self).update({name: getattr(stream, name) for name in vars(self)})
        if isinstance(stream.declared_labels, np.ndarray):
            self.declared_labels = stream.declared_labels[:0]

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        return iter(())


def _read_on_root(job: Job, open_stream: Callable[[contextlib.ExitStack], EdgeStream], options: ReadOptions) -> Slabs:
    """Have rank 0 read the stream, and deal its chunks to the ranks in turn, each with the names that it uses."""
    team, store, names = job.team, EdgeStore(), LabelNumbering()
    stream: Any = None

    def read() -> Iterator[tuple[EdgeChunk, bytes | None]]:
        nonlocal stream
        with contextlib.ExitStack() as stack:
            stream = open_stream(stack)
            _require_memory_per_rank(job, stream)
            for chunk in stream.chunks(job):
                job.require_memory(store.building_bytes + stream.memory_bytes, _SHARE_OF_INPUT, more_ranks())
                if chunk.interned and (raw := stream.take_names()) is not None:
                    yield chunk, raw
                    continue
                for first in range(0, len(chunk.ends), _MOST_EDGES_PER_MESSAGE):
                    yield chunk.part(first, first + _MOST_EDGES_PER_MESSAGE), None

    def keep(piece: tuple[EdgeChunk, bytes | None]) -> None:
        chunk, raw = piece
        store.add(chunk if raw is None else chunk._replace(ends=names.intern_raw(raw).take(chunk.ends)))
        job.require_memory(store.building_bytes + names.nbytes, _SHARE_OF_INPUT, more_ranks())

    scatter(team, read(), keep)
    metadata = team.bcast(_StreamMetadata(stream) if team.is_root else None)
    return build_slabs(job, stream if team.is_root else metadata, store.chunks(), options.directed, names)


def _read_graph_file(job: Job, path: str, options: ReadOptions) -> Slabs:
    """Have each rank read and validate its slab of a graph file. Rebuild the graph if `options` change it."""
    graph = read_graph_file(job, job.team, path)
    with job.team.propagate_errors():
        if not changes(graph.header, options):
            return graph
        stream = stream_of_rows(graph.header, graph.csr, graph.first, range(graph.header.vertices), options)
        chunks = collect_edges(job, stream, stream.chunks(job))
    stream.declared_labels = graph.vertex
    del graph
    return build_slabs(job, stream, chunks, options.directed)
