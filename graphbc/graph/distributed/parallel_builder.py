"""The graph builder for many ranks, none of which ever holds more than its share of the edges."""

from collections.abc import Iterable, Iterator

import numpy as np

from graphbc.formats.edges import EdgeChunk, EdgeStream
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.text.label_numbering import LabelNumbering
from graphbc.graph.building.assembly import assemble
from graphbc.graph.building.builder import drop_loops, orientations_needed
from graphbc.graph.building.edge_store import EdgeStore
from graphbc.graph.distributed.parallel_labels import resolve_in_parallel
from graphbc.graph.distributed.slabs import Slabs, more_ranks, move_slabs
from graphbc.graph.whole import hash_slab, make_fingerprint
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team

_BINS_PER_RANK = 256
NO_EDGES = EdgeChunk(np.empty((0, 2), np.uint32))


def sorting_bytes(arcs: int, vertices: int, weighted: bool) -> int:
    """Estimate a rank's peak memory while it sorts `arcs` arcs: those that it received, and their sorted copy."""
    return arcs * (34 if weighted else 17) + 32 * vertices


def build_slabs(
    job: Job, stream: EdgeStream, chunks: list[EdgeChunk], directed: bool | None, names: LabelNumbering | None = None
) -> Slabs:
    """Build a graph in slabs from the `chunks` of each rank and their `names`, and empty the list. Collective."""
    team = job.team
    with job.profile.phase("build"):
        job.report("build", 0, None, "edges")
        labels = resolve_in_parallel(job, stream, chunks, names)
        label_bounds = offsets(np.array(team.allgather(len(labels))))
        counts = drop_loops(job, team, stream, chunks, int(label_bounds[-1]))
        orientations = orientations_needed(stream, directed)
        bounds, incoming_arcs = _balanced_bounds(team, chunks, orientations, int(label_bounds[-1]))
        rows = int(bounds[team.rank + 1] - bounds[team.rank])
        with team.propagate_errors():
            job.require_memory(
                sorting_bytes(incoming_arcs, rows, stream.has_weights),
                f"A rank's share of {stream.origin}",
                more_ranks(),
            )
        vertex = move_slabs(team, labels, label_bounds, bounds)
        oriented_chunks = send_to_row_owners(
            team, _pop_in_lockstep(team, chunks), orientations, bounds, stream.has_weights
        )
        csr, directed, report = assemble(job, team, stream, oriented_chunks, rows, directed, counts)
        first = int(bounds[team.rank])
        fingerprint = make_fingerprint(hash_slab(job, team, vertex, csr, first), directed, stream.weighted)
        edges = team.allreduce_sum(len(csr.indices))[0] // (1 if directed else 2)
        header = GraphHeader(int(bounds[-1]), edges, directed, stream.weighted, fingerprint, stream.origin)
    return Slabs(team, header, bounds, vertex, csr, team.bcast(report))


def _balanced_bounds(
    team: Team, chunks: list[EdgeChunk], orientations: tuple[int, ...], vertices: int
) -> tuple[Array, int]:
    """Return slab bounds that balance arcs and vertices over the ranks, and how many arcs this rank will receive."""
    shift = (vertices // (_BINS_PER_RANK * team.size)).bit_length()
    arcs = np.zeros((vertices >> shift) + 1, np.int64)
    for chunk in chunks:
        for orientation in orientations:
            arcs += np.bincount(chunk.ends[:, orientation] >> shift, minlength=len(arcs))
    load = offsets(team.allreduce(arcs) + (2 << shift))
    bins = np.searchsorted(load, load[-1] * np.arange(team.size + 1) // team.size)
    incoming_arcs = int(arcs[bins[team.rank] : bins[team.rank + 1]].sum())
    return np.minimum(bins << shift, vertices), incoming_arcs


def _pop_in_lockstep(team: Team, chunks: list[EdgeChunk]) -> Iterator[EdgeChunk]:
    """Pop and yield all `chunks`, then empty ones, so that every rank takes part in equally many exchanges."""
    for _ in range(team.allreduce_max(len(chunks))):
        yield chunks.pop() if chunks else NO_EDGES


def send_to_row_owners(
    team: Team, chunks: Iterable[EdgeChunk], orientations: tuple[int, ...], bounds: Array, weighted: bool
) -> list[tuple[EdgeChunk, int]]:
    """Send each edge, in each of the `orientations`, to the rank that owns its row. Collective.

    Returns what this rank receives, with rows counted from the start of its slab.
    """
    stores = {orientation: EdgeStore() for orientation in orientations}
    cuts = bounds[1:-1].astype(np.uint32)
    for chunk in chunks:
        for orientation, store in stores.items():
            owners = np.searchsorted(cuts, chunk.ends[:, orientation], "right")
            ends, *weights = team.alltoallv_by_rank(owners, chunk.ends, *([chunk.weights] if weighted else []))
            ends[:, orientation] -= np.uint32(bounds[team.rank])
            store.add(EdgeChunk(ends, weights[0] if weighted else NO_WEIGHTS))
    return [(chunk, orientation) for orientation, store in stores.items() for chunk in store.chunks()]
