"""Mapping labels to vertex positions when every rank holds some of the edges."""

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import MAX_VERTICES, EdgeChunk, EdgeStream
from graphbc.graph.building.labels import number_integers, relabel, sort_distinct
from graphbc.kernels.common.arrays import Array, distinct, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team, on_all_ranks

_SAMPLES = 32  # from each rank, to choose the splitters


def resolve_in_parallel(job: Job, stream: EdgeStream, chunks: list[EdgeChunk]) -> Array:
    """Return this rank's slab of the ascending labels, and replace those in `chunks` by their positions. Collective.

    Text labels, and labels that are declared as an array, need only be known to rank 0's `stream`.
    """
    team = job.team
    if isinstance(stream.declared_labels, range):
        low, high = (len(stream.declared_labels) * rank // team.size for rank in (team.rank, team.rank + 1))
        return np.arange(low, high) + stream.declared_labels.start
    if stream.declared_labels is not None:
        return stream.declared_labels
    with team.propagate_errors():
        numbers = number_integers(job, stream.origin, chunks)
    labels, positions = _sample_sort(team, numbers, stream.origin)
    integer_ends = [chunk.ends for chunk in chunks if not chunk.interned]
    job.map(lambda ends: relabel(ends, positions), integer_ends)
    return _decode_on_root(job, stream, chunks, labels) if stream.needs_decoding else labels


def _sample_sort(team: Team, numbers: Array, origin: str) -> tuple[Array, Array]:
    """Merge the ranks' distinct, ascending `numbers`.

    Returns this rank's slab of the merged labels, and the global position of each of its own `numbers`.
    """
    samples = np.sort(team.allgatherv(numbers[:: max(len(numbers) // _SAMPLES, 1)].copy()))
    splitters = samples[len(samples) * np.arange(1, team.size) // team.size] if len(samples) else samples
    slab = numbers

    def locate(requested: Array) -> Array:
        nonlocal slab
        slab = distinct(requested)
        bounds = offsets(np.array(team.allgather(len(slab))))
        if bounds[-1] > MAX_VERTICES:
            raise on_all_ranks(GraphbcError(f"{origin} has more than the limit of {MAX_VERTICES:,} vertices"))
        return np.asarray(bounds[team.rank] + np.searchsorted(slab, requested), np.uint32)

    positions = team.request(np.searchsorted(splitters, numbers, "right"), numbers, locate)
    return slab, positions


def _decode_on_root(job: Job, stream: EdgeStream, chunks: list[EdgeChunk], numbers: Array) -> Array:
    """Have rank 0, which holds the names, decode and sort all labels. The others then ask it for their positions.

    Returns all labels on rank 0, and none elsewhere.
    """
    team = job.team
    (numbers,) = team.alltoallv_by_rank(np.zeros(len(numbers), np.int64), numbers)
    with team.propagate_errors():
        labels, positions = sort_distinct(stream.decode_labels(job, numbers) if team.is_root else numbers)
    name_count, no_labels = team.bcast((len(positions) - len(numbers), labels[:0]))
    for chunk in chunks:
        if not chunk.interned:  # `decode_labels` puts the numbers after the names
            chunk.ends[...] += np.uint32(name_count)
    id_chunks = [chunk._replace(interned=False) for chunk in chunks]
    with team.propagate_errors():
        used = number_integers(job, stream.origin, id_chunks)
    used_positions = team.request(np.zeros(len(used), np.int64), used, lambda requested: positions[requested])
    job.map(lambda chunk: relabel(chunk.ends, used_positions), id_chunks)
    chunks[:] = id_chunks
    return labels if team.is_root else no_labels
