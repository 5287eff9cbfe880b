"""The builder's steps on many ranks, none of which holds more than its share of the edges."""

from collections.abc import Iterable, Iterator

import numpy as np

from graphbc.formats.edges import EdgeChunk, EdgeStream
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.build.builder import conclude, drop_loops, refuse_empty, sides_needed
from graphbc.graph.build.edge_store import EdgeStore
from graphbc.graph.build.sorting import Census, SortedArcs
from graphbc.graph.distributed.parallel_labels import resolve_in_parallel
from graphbc.graph.distributed.slabs import Slabs, move_slabs
from graphbc.graph.whole import hash_arcs, hash_labels, seal
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team

_BINS_PER_RANK = 256
MORE_RANKS = "Raise --memory, or use more ranks"
NO_EDGES = EdgeChunk(np.empty((0, 2), np.uint32))


def sorting_bytes(arcs: int, vertices: int, weighted: bool) -> int:
    """A rank's peak while it sorts so many arcs: those that arrived, and their sorted copy."""
    return arcs * (34 if weighted else 17) + 32 * vertices


def build_slabs(job: Job, stream: EdgeStream, chunks: list[EdgeChunk], directed: bool | None) -> Slabs:
    """From each rank's `chunks`, which it empties. Collective."""
    team = job.team
    with job.profile.phase("build"):
        job.report("build", 0, None, "edges")
        (lines,) = team.allreduce_sum(sum(len(chunk.ends) for chunk in chunks))
        labels = resolve_in_parallel(job, stream, chunks)
        label_bounds = offsets(np.array(team.allgather(len(labels))))
        with team.propagate_errors():
            refuse_empty(stream, lines, int(label_bounds[-1]))
        chunks[:] = job.map(drop_loops, chunks)
        (kept,) = team.allreduce_sum(sum(len(chunk.ends) for chunk in chunks))
        sides = sides_needed(stream, directed)
        bounds, arriving = _balance(team, chunks, sides, int(label_bounds[-1]))
        rows = int(bounds[team.rank + 1] - bounds[team.rank])
        with team.propagate_errors():
            job.require_memory(
                sorting_bytes(arriving, rows, stream.weighted), f"A rank's share of {stream.origin}", MORE_RANKS
            )
        vertex = move_slabs(team, labels, label_bounds, bounds)
        arcs = SortedArcs(job, send_to_rows(team, _in_rounds(team, chunks), sides, bounds, stream.weighted), rows)
        directed, report = conclude(job, stream, directed, Census(*team.allreduce_sum(*arcs.census)), lines, kept)
        csr = arcs.finish(mirrors=not directed or stream.implies_reverse)
        first = int(bounds[team.rank])
        sums = add_hashes(team, (hash_labels(vertex, first), *hash_arcs(job, csr, first)))
        edges = team.allreduce_sum(len(csr.indices))[0] // (1 if directed else 2)
        header = GraphHeader(
            int(bounds[-1]), edges, directed, stream.weighted, seal(sums, directed, stream.weighted), stream.origin
        )
    return Slabs(team, header, bounds, vertex, csr, team.bcast(report))


def add_hashes(team: Team, sums: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(team.allreduce(np.array(sums, np.uint64)).tolist())


def _balance(team: Team, chunks: list[EdgeChunk], sides: tuple[int, ...], vertices: int) -> tuple[Array, int]:
    """Bounds that give each rank about as many arcs and vertices, and how many arcs this rank will get."""
    shift = (vertices // (_BINS_PER_RANK * team.size)).bit_length()
    arcs = np.zeros((vertices >> shift) + 1, np.int64)
    for chunk in chunks:
        for side in sides:
            arcs += np.bincount(chunk.ends[:, side] >> shift, minlength=len(arcs))
    load = offsets(team.allreduce(arcs) + (2 << shift))
    bins = np.searchsorted(load, load[-1] * np.arange(team.size + 1) // team.size)
    return np.minimum(bins << shift, vertices), int(arcs[bins[team.rank] : bins[team.rank + 1]].sum())


def _in_rounds(team: Team, chunks: list[EdgeChunk]) -> Iterator[EdgeChunk]:
    """Empties `chunks`, in as many rounds on every rank."""
    for _ in range(team.allreduce_max(len(chunks))):
        yield chunks.pop() if chunks else NO_EDGES


def send_to_rows(
    team: Team, chunks: Iterable[EdgeChunk], sides: tuple[int, ...], bounds: Array, weighted: bool
) -> list[tuple[EdgeChunk, int]]:
    """Each arc, or its mirror image, to the rank of its row. There rows count from that rank's first."""
    stores, cuts = {side: EdgeStore() for side in sides}, bounds[1:-1].astype(np.uint32)
    for chunk in chunks:
        for side, store in stores.items():
            arrived = send_edges(team, np.searchsorted(cuts, chunk.ends[:, side], "right"), chunk, weighted)
            arrived.ends[:, side] -= np.uint32(bounds[team.rank])
            store.add(arrived)
    return [(chunk, side) for side, store in stores.items() for chunk in store.chunks()]


def send_edges(team: Team, ranks: Array, chunk: EdgeChunk, weighted: bool) -> EdgeChunk:
    ends, *weights = team.alltoallv_by_rank(ranks, *chunk[:2][: 1 + weighted])
    return EdgeChunk(ends, weights[0] if weighted else NO_WEIGHTS)
