"""Building a graph that does not fit the memory, for `load` and `generate`.

The edges wait on disk until their labels are numbered. They are then written again as runs that are sorted by slab,
a range of rows that is small enough for the usual builder. Slab after slab is gathered from all runs, and built.
"""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from graphbc.formats.edges import CHUNK_EDGES, EdgeChunk, EdgeStream
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.spill import Spilled, SpillFile, require_room
from graphbc.graph.building import assembly
from graphbc.graph.building.assembly import EdgeCounts
from graphbc.graph.building.builder import build_in_memory, drop_loops, orientations_needed, require_building_memory
from graphbc.graph.building.edge_store import Chunks, EdgeStore, building_bytes, narrowed
from graphbc.graph.building.labels import resolve_labels
from graphbc.graph.building.sorting import PairCounts, SortedArcs
from graphbc.graph.distributed.parallel_builder import sorting_bytes
from graphbc.graph.distributed.slabs import ARCS_PER_ROUND, NO_ROWS, Slabs
from graphbc.graph.whole import hash_slab, make_fingerprint
from graphbc.kernels.common.arrays import Array, Csr, even_ranges, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team

SLAB_ARCS = 1 << 16, 1 << 26  # the fewest and the most
_MOST_BINS = 1 << 18  # of rows, in which slabs are cut
_RUN_SHARE = 8  # the runs that threads sort at one time hold one part in so many of a slab's arcs


class SpilledChunks:
    """A list of chunks on disk."""

    def __init__(self, file: SpillFile, chunks: Iterable[EdgeChunk]) -> None:
        self._file = file
        filled = (narrowed(chunk) for chunk in chunks if len(chunk.ends))
        self._stored = [(file.write(chunk.ends), file.write(chunk.weights), chunk.interned) for chunk in filled]

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, index: int) -> EdgeChunk:
        ends, weights, interned = self._stored[index]
        return EdgeChunk(self._file.read(ends), self._file.read(weights), interned)

    def __setitem__(self, index: int, chunk: EdgeChunk) -> None:
        ends, weights, _ = self._stored[index]
        self._stored[index] = (
            self._file.write(chunk.ends, ends),
            self._file.write(chunk.weights, weights),
            chunk.interned,
        )


@dataclass
class SpilledGraph(Slabs):
    """A graph on one rank, whose rows can be read only in order."""

    file: SpillFile | None = None
    pieces: list[tuple[int, list[Spilled]]] = field(default_factory=list)  # each one's first row, and its arrays

    def labelled_row_chunks(self) -> Iterator[tuple[Array, Csr]]:
        assert self.file
        for first, arrays in self.pieces:
            rows = Csr(*map(self.file.read, arrays))
            yield self.vertex[first : first + rows.vertices], rows


class _Run(NamedTuple):
    orientation: int
    starts: Array  # of each slab's edges
    ends: Spilled
    weights: Spilled


def build_within_budget(
    files: contextlib.ExitStack, folder: str, job: Job, stream: EdgeStream, directed: bool | None
) -> Slabs:
    """Build in memory where that fits, and else through `files` in the `folder`, which last until those are closed."""
    with contextlib.ExitStack() as edges_file:
        with job.profile.phase("read"):
            chunks = _read(job, stream, edges_file, folder)
        with job.profile.phase("build"):
            job.report("build", 0, None, "edges")
            vertex = resolve_labels(job, stream, chunks)
            edges = drop_loops(job, Team(), stream, chunks, len(vertex))
            if isinstance(chunks, list) and building_bytes(edges.read, len(vertex), stream.has_weights) <= job.memory:
                return Slabs.of_whole(job, build_in_memory(job, stream, directed, chunks, vertex, edges))
            require_building_memory(job, stream, 0, len(vertex))
            with SpillFile(folder) as runs_file:
                runs = _Runs(job, stream, runs_file, chunks, orientations_needed(stream, directed), len(vertex))
                del chunks
                edges_file.close()
                return _build_slabs(job, stream, directed, runs, vertex, edges, files.enter_context(SpillFile(folder)))


def _read(job: Job, stream: EdgeStream, files: contextlib.ExitStack, folder: str) -> Chunks:
    vertices = 0 if stream.declared_labels is None else len(stream.declared_labels)
    require_building_memory(job, stream, 0, vertices)
    store, arriving = EdgeStore(), stream.chunks(job)
    may_fit = building_bytes(stream.promised_edges or 0, vertices, stream.has_weights) <= job.memory
    if may_fit and store.fill(arriving, lambda: job.memory - stream.memory_bytes):
        return store.chunks()
    if stream.declared_labels is not None:
        require_room(folder, 2 * (stream.promised_edges or 0) * (16 if stream.has_weights else 8))

    def checked(chunk: EdgeChunk) -> EdgeChunk:
        job.require_memory(stream.memory_bytes, f"Keeping the labels of {stream.origin}")
        return chunk

    return SpilledChunks(
        files.enter_context(SpillFile(folder)), map(checked, itertools.chain(store.chunks(), arriving))
    )


class _Runs:
    """All arcs on disk, in runs that are sorted by slab."""

    def __init__(
        self,
        job: Job,
        stream: EdgeStream,
        file: SpillFile,
        chunks: Chunks,
        orientations: tuple[int, ...],
        vertices: int,
    ) -> None:
        self._job, self._stream, self._file = job, stream, file
        room = job.memory - building_bytes(0, vertices, False) // 2 - stream.memory_bytes
        slab_arcs = int(np.clip(room // sorting_bytes(2, 0, stream.has_weights), *SLAB_ARCS))
        self._cut_slabs(chunks, orientations, vertices, slab_arcs)
        together = max(slab_arcs // (_RUN_SHARE * job.threads * CHUNK_EDGES), 1)

        def write(first: int) -> list[_Run]:
            some = [chunks[index] for index in range(first, min(first + together, len(chunks)))]
            ends, weights = (np.concatenate([chunk[part] for chunk in some]) for part in (0, 1))
            return [self._write_run(EdgeChunk(ends, weights), orientation) for orientation in orientations]

        self._runs: list[_Run] = []
        for runs in job.stream(write, range(0, len(chunks), together), job.threads):
            self._runs += runs
            job.report("sort", len(self._runs) // len(orientations), -(-len(chunks) // together), "runs")

    def _cut_slabs(self, chunks: Chunks, orientations: tuple[int, ...], vertices: int, slab_arcs: int) -> None:
        self._shift = (vertices // _MOST_BINS).bit_length()
        bins = (vertices >> self._shift) + 1

        def count(index: int) -> Array:
            return np.bincount((chunks[index].ends[:, list(orientations)] >> self._shift).ravel(), minlength=bins)

        arcs = sum(self._job.stream(count, range(len(chunks))), np.zeros(bins, np.int64))
        cuts = np.array([0, *(end for _, end in even_ranges(offsets(arcs + (2 << self._shift)), slab_arcs))])
        self.bounds = np.minimum(cuts << self._shift, vertices).tolist()
        self._slab_of_bin = np.repeat(np.arange(len(cuts) - 1, dtype=np.min_scalar_type(len(cuts))), np.diff(cuts))
        if (most := int(np.diff(offsets(arcs)[cuts]).max())) > 2 * slab_arcs:
            purpose = f"Sorting the edges of the busiest vertices of {self._stream.origin}"
            self._job.require_memory(sorting_bytes(most, vertices // 2, self._stream.has_weights), purpose)

    def _write_run(self, chunk: EdgeChunk, orientation: int) -> _Run:
        slabs = self._slab_of_bin.take(chunk.ends[:, orientation] >> self._shift)
        order, starts = np.argsort(slabs, kind="stable"), offsets(np.bincount(slabs, minlength=len(self.bounds) - 1))
        weights = chunk.weights.take(order) if len(chunk.weights) else chunk.weights
        return _Run(orientation, starts, self._file.write(chunk.ends.take(order, axis=0)), self._file.write(weights))

    def sorted_slabs(self) -> Iterator[tuple[int, SortedArcs]]:
        """Each slab's first row and its arcs."""
        for slab, (first, end) in enumerate(itertools.pairwise(self.bounds)):
            self._job.report("build", first, self.bounds[-1], "vertices")
            yield first, assembly.sort_arcs(self._job, self._stream, self._read_slab(slab, first), end - first)

    def _read_slab(self, slab: int, first_row: int) -> list[tuple[EdgeChunk, int]]:
        stores = {run.orientation: EdgeStore() for run in self._runs}
        for run in self._runs:
            ends, weights = (self._file.read(part.rows(*run.starts[slab : slab + 2].tolist())) for part in run[2:])
            ends[:, run.orientation] -= np.uint32(first_row)
            stores[run.orientation].add(EdgeChunk(ends, weights))
        return [(chunk, orientation) for orientation, store in stores.items() for chunk in store.chunks()]


def _build_slabs(
    job: Job, stream: EdgeStream, asked: bool | None, runs: _Runs, vertex: Array, edges: EdgeCounts, file: SpillFile
) -> SpilledGraph:
    mirrors = assembly.foregone_mirrors(stream, asked)
    if mirrors is None:  # it depends on whether the whole input is symmetric, so all slabs are sorted twice
        mirrors = assembly.needs_mirrors(
            stream, asked, PairCounts.total(arcs.pair_counts for _, arcs in runs.sorted_slabs())
        )
    pieces, counts, hashes, arcs, dropped = [], [], np.zeros(3, np.uint64), 0, 0
    for first, slab in runs.sorted_slabs():
        rows = slab.finish(mirrors=mirrors)
        counts.append(slab.pair_counts)
        hashes += np.array(hash_slab(job, Team(), vertex[first : first + rows.vertices], rows, first), np.uint64)
        arcs, dropped = arcs + len(rows.indices), dropped + slab.dropped
        for low, high in rows.row_ranges(4 * ARCS_PER_ROUND):
            pieces.append((first + low, list(map(file.write, rows.rows(low, high)))))
        del slab, rows
    directed, report = assembly.report(job, stream, asked, PairCounts.total(counts), edges, dropped)
    report["built"] = f"on disk, in {len(counts):,} slabs: it does not fit the memory"
    fingerprint = make_fingerprint(hashes.tolist(), directed, stream.weighted)
    header = GraphHeader(
        len(vertex), arcs if directed else arcs // 2, directed, stream.weighted, fingerprint, stream.origin
    )
    return SpilledGraph(job.team, header, np.array([0, len(vertex)]), vertex, NO_ROWS, report, None, file, pieces)
