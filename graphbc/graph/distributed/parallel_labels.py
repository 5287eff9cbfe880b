"""Resolving labels when every rank holds some of the edges."""

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import MOST_VERTICES, EdgeChunk, EdgeStream
from graphbc.graph.build.labels import number_integers, rename, sort_distinct
from graphbc.kernels.common.arrays import Array, distinct, offsets
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team, on_all_ranks

_SAMPLES = 32  # from each rank, to choose the splitters


def resolve_in_parallel(job: Job, stream: EdgeStream, chunks: list[EdgeChunk]) -> Array:
    """This rank's slab of the ascending labels. Replaces those in `chunks` by their positions. Collective.

    Only rank 0's `stream` need know text labels, or labels that are declared as an array.
    """
    team = job.team
    if isinstance(stream.declared, range):
        low, high = (len(stream.declared) * rank // team.size for rank in (team.rank, team.rank + 1))
        return np.arange(low, high) + stream.declared.start
    if stream.declared is not None:
        return stream.declared
    with team.propagate_errors():
        numbers = number_integers(job, stream.origin, chunks)
    labels, positions = _sort_across(team, numbers, stream.origin)
    plain = [chunk.ends for chunk in chunks if not chunk.named]
    job.map(lambda ends: rename(ends, positions), plain)
    return _spell_on_leader(job, stream, chunks, labels) if stream.spelled else labels


def _sort_across(team: Team, numbers: Array, origin: str) -> tuple[Array, Array]:
    """A sample sort of each rank's distinct, ascending `numbers`: this rank's slab of them all, and their positions."""
    samples = np.sort(team.allgatherv(numbers[:: max(len(numbers) // _SAMPLES, 1)].copy()))
    splitters = samples[len(samples) * np.arange(1, team.size) // team.size] if len(samples) else samples
    slab = numbers

    def locate(asked: Array) -> Array:
        nonlocal slab
        slab = distinct(asked)
        bounds = offsets(np.array(team.allgather(len(slab))))
        if bounds[-1] > MOST_VERTICES:
            raise on_all_ranks(GraphbcError(f"{origin} has more than the limit of {MOST_VERTICES:,} vertices"))
        return np.asarray(bounds[team.rank] + np.searchsorted(slab, asked), np.uint32)

    positions = team.request(np.searchsorted(splitters, numbers, "right"), numbers, locate)
    return slab, positions


def _spell_on_leader(job: Job, stream: EdgeStream, chunks: list[EdgeChunk], numbers: Array) -> Array:
    """Rank 0, which keeps the names, tells the others where theirs stand."""
    team = job.team
    (numbers,) = team.alltoallv_by_rank(np.zeros(len(numbers), np.int64), numbers)
    with team.propagate_errors():
        labels, positions = sort_distinct(stream.spell(job, numbers) if team.is_root else numbers)
    names, no_labels = team.bcast((len(positions) - len(numbers), labels[:0]))
    for chunk in chunks:
        chunk.ends[...] += np.uint32(0 if chunk.named else names)
    plain = [chunk._replace(named=False) for chunk in chunks]
    with team.propagate_errors():
        used = number_integers(job, stream.origin, plain)
    found = team.request(np.zeros(len(used), np.int64), used, lambda asked: positions[asked])
    job.map(lambda chunk: rename(chunk.ends, found), plain)
    chunks[:] = plain
    return labels if team.is_root else no_labels
