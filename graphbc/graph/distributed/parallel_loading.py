"""From whatever GRAPH may be, to slabs on all ranks. Each reads or makes its own part where it can."""

import contextlib
import itertools
import os
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, printable
from graphbc.formats.edges import EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.hdf5 import graph_file, hdf5_file
from graphbc.formats.output import identity
from graphbc.formats.readers.detect import read_text
from graphbc.formats.text.opening import TextInput
from graphbc.graph.build.edge_store import EdgeStore, collect
from graphbc.graph.distributed.parallel_builder import MORE_RANKS, add_hashes, build_slabs, sorting_bytes
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.loading import as_path
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.graph.sources.in_memory import changes, reread
from graphbc.graph.sources.stored import check_rows, check_sums
from graphbc.graph.whole import WholeGraph, hash_labels
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team


def load_slabs(job: Job, source: Any, options: ReadOptions) -> Slabs:
    """Collective. Rank 0's `source` is the one that counts."""
    team = job.team
    with job.profile.phase("read"):
        path = team.on_root(lambda: None if isinstance(source, WholeGraph) else as_path(source))
        if path is None:
            return _from_leader(job, lambda _: _arcs_of(job, source, options), options)
        if is_spec(path):
            return _generate(job, path, options)
        if team.on_root(lambda: path != "-" and hdf5_file.is_hdf5(path)):
            graph = _open_slabs(job, path, options)
        else:
            graph = _read_parts(job, path, options) or _from_leader(
                job, lambda stack: read_text(stack.enter_context(TextInput(path)), options), options
            )
        graph.source_file = identity(path)
        return graph


def _arcs_of(job: Job, graph: WholeGraph, options: ReadOptions) -> EdgeStream:
    changes(graph.header(job), options)
    return reread(graph.header(job), graph.csr, 0, graph.vertex, options)


def _require_share(job: Job, stream: EdgeStream) -> None:
    if stream.declared is not None:
        arcs, vertices = 2 * (stream.promised_edges or 0), len(stream.declared)
        job.require_memory(
            sorting_bytes(arcs, vertices, stream.weighted) // job.team.size,
            f"A rank's share of {stream.origin}",
            MORE_RANKS,
        )


def _generate(job: Job, spec: str, options: ReadOptions) -> Slabs:
    with job.team.propagate_errors():
        generator = parse_spec(spec, options)
        _require_share(job, generator)
        chunks = collect(job, generator, generator.part_chunks(job, job.team))
    return build_slabs(job, generator, chunks, None)


def _read_parts(job: Job, path: str, options: ReadOptions) -> Slabs | None:
    """None, unless the file is uncompressed, the same on all ranks, and has integer labels throughout."""
    team = job.team
    if not team.on_root(lambda: path != "-" and os.path.isfile(path)):
        return None
    with contextlib.ExitStack() as stack:
        stream = None
        with contextlib.suppress(GraphbcError):  # rank 0 meets it again when it reads alone
            stream = read_text(stack.enter_context(TextInput(path)), options)
        views = set(team.allgather(stream and stream.is_divisible and (stream.text.size, zlib.crc32(stream.text.head))))
        if stream is None or len(views) > 1 or not all(views):
            return None
        with team.propagate_errors():
            _require_share(job, stream)
            chunks = collect(
                job, stream, itertools.takewhile(lambda chunk: not chunk.named, stream.part_chunks(job, team))
            )
        if team.allreduce_max(stream.held_bytes):  # some rank has met names
            return None
        stream.join_parts(job, team)
    return build_slabs(job, stream, chunks, options.directed)


class _Described(EdgeStream):
    """What the other ranks learn of a stream that rank 0 reads."""

    def __init__(self, stream: EdgeStream) -> None:
        super().__init__(stream.origin)
        vars(self).update({name: getattr(stream, name) for name in vars(self)})
        if isinstance(stream.declared, np.ndarray):
            self.declared = stream.declared[:0]

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        return iter(())


def _from_leader(job: Job, open_stream: Callable[[contextlib.ExitStack], EdgeStream], options: ReadOptions) -> Slabs:
    """Rank 0 parses, and deals the chunks round."""
    team, store = job.team, EdgeStore()
    with contextlib.ExitStack() as stack:
        with team.propagate_errors():
            if team.is_root:
                stream = open_stream(stack)
                _require_share(job, stream)
                pending = stream.chunks(job)
        for turn in itertools.count():
            with team.propagate_errors():
                job.require_memory(
                    store.building_bytes + (stream.held_bytes if team.is_root else 0),
                    "A rank's share of the input already",
                    MORE_RANKS,
                )
                chunk = next(pending, None) if team.is_root else None
            kind = team.bcast(chunk and (chunk.ends.dtype, chunk.named))
            if kind is None:
                break
            store.add(_hand_over(team, chunk or EdgeChunk(np.empty((0, 2), kind[0]), named=kind[1]), turn % team.size))
    described = team.bcast(_Described(stream) if team.is_root else None)
    return build_slabs(job, stream if team.is_root else described, store.chunks(), options.directed)


def _hand_over(team: Team, chunk: EdgeChunk, rank: int) -> EdgeChunk:
    counts = np.zeros((2, team.size), np.int64)
    counts[:, rank] = len(chunk.ends), len(chunk.weights)
    (ends, weights), _ = team.alltoallv(chunk[:2], counts)
    return EdgeChunk(ends, weights, chunk.named)


def _open_slabs(job: Job, path: str, options: ReadOptions) -> Slabs:
    team, name = job.team, printable(path)
    with team.propagate_errors(), hdf5_file.reading(path, hdf5_file.GRAPH) as file:
        header = graph_file.read_header(file)._replace(origin=name)
        first, end = (graph_file.even_cut(file, rank / team.size) for rank in (team.rank, team.rank + 1))
        job.require_memory(
            (header.arcs * (12 if header.weighted else 4) + 40 * header.vertices) // team.size,
            f"A rank's share of {name}",
            MORE_RANKS,
        )
        csr, vertex = graph_file.read_rows(file, first, end), graph_file.read_labels(file, first, end)
        sums: tuple[int, ...] = (hash_labels(vertex, first), *check_rows(job, csr, first, header.vertices))
    sums, bounds = add_hashes(team, sums), np.array([0, *team.allgather(end)])
    with team.propagate_errors(), hdf5_file.blaming(name):
        header = header._replace(fingerprint=check_sums(header, sums))
        stream = reread(header, csr, first, range(header.vertices), options) if changes(header, options) else None
        chunks = collect(job, stream, stream.chunks(job)) if stream else []
    if stream is None:
        return Slabs(team, header, bounds, vertex, csr, {"format": "graph file"})
    del csr
    stream.declared = vertex
    return build_slabs(job, stream, chunks, options.directed)
