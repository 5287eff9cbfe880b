"""Mapping labels to vertex positions when every rank holds some of the edges.

Names go to the rank that their hash picks, which drops the repeats and decodes the rest. A sample sort then orders the
labels. So no rank gets more of them than its share, apart from those on its own edges.
"""

import itertools

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.edges import MAX_VERTICES, EdgeChunk, EdgeStream
from graphbc.formats.text.label_numbering import LabelNumbering, split_names
from graphbc.graph.building.labels import number_integers, relabel, sort_distinct
from graphbc.graph.distributed.slabs import more_ranks, move_slabs, send_runs
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.common.hashing import random_words
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team, on_all_ranks

_SAMPLES = 32  # from each rank, to choose the splitters


def resolve_in_parallel(job: Job, stream: EdgeStream, chunks: list[EdgeChunk], names: LabelNumbering | None) -> Array:
    """Return this rank's slab of the ascending labels, and replace those in `chunks` by their positions. Collective.

    The ids in interned chunks are those of this rank's `names`, or without any those of rank 0's `stream`. Labels that
    are declared as an array need only be known there too.
    """
    team = job.team
    if isinstance(stream.declared_labels, range):
        low, high = (len(stream.declared_labels) * rank // team.size for rank in (team.rank, team.rank + 1))
        return np.arange(low, high) + stream.declared_labels.start
    if stream.declared_labels is not None:
        return stream.declared_labels
    with team.propagate_errors():
        numbers = number_integers(job, stream.origin, chunks)
    numbers, places = _sample_sort(team, numbers, stream.origin)
    job.map(lambda chunk: relabel(chunk.ends, places), [chunk for chunk in chunks if not chunk.interned])
    if not stream.needs_decoding:
        return numbers
    decode = _decode_on_owners if stream.label_rules else _decode_on_root
    decoded, name_count = decode(job, stream, chunks, names or LabelNumbering(), numbers)
    labels, positions = _sample_sort(team, decoded, stream.origin)
    for interned, own_positions in ((True, positions[:name_count]), (False, positions[name_count:])):
        _look_up(job, stream.origin, chunks, interned, own_positions)
    chunks[:] = [chunk._replace(interned=False) for chunk in chunks]
    return labels


def _bounds(team: Team, count: int, origin: str) -> Array:
    """Where each rank's `count` labels start among all. Collective."""
    bounds = offsets(team.allgatherv(np.array([count])))
    if bounds[-1] > MAX_VERTICES:
        raise on_all_ranks(GraphbcError(f"{origin} has more than the limit of {MAX_VERTICES:,} vertices"))
    return bounds


def _sample_sort(team: Team, labels: Array, origin: str) -> tuple[Array, Array]:
    """Merge all ranks' numbers or texts. Returns this rank's slab of them, and the position of each of its `labels`."""
    own, place = sort_distinct(labels)
    samples = np.sort(np.concatenate(team.allgather(own[:: max(len(own) // _SAMPLES, 1)])))
    splitters = samples[len(samples) * np.arange(1, team.size) // team.size] if len(samples) else samples
    cuts = np.full(team.size + 1, len(own))
    cuts[: len(splitters) + 1] = [0, *np.searchsorted(own, splitters)]
    arrived, counts = send_runs(team, own, cuts), team.alltoallv([np.diff(cuts)], np.ones((1, team.size), np.int64))[0]
    slab, positions = sort_distinct(arrived)
    positions += np.uint32(_bounds(team, len(slab), origin)[team.rank])
    (positions,), _ = team.alltoallv([positions], np.array(counts))
    return slab, positions[place]


def _decode_on_owners(
    job: Job, stream: EdgeStream, chunks: list[EdgeChunk], names: LabelNumbering, numbers: Array
) -> tuple[Array, int]:
    """The labels of the names that hash to this rank and of its `numbers`, and how many are names.

    The ids in `chunks` become those among all ranks' names, end to end.
    """
    assert stream.label_rules
    team, owned = job.team, LabelNumbering()
    text, spans, keys = split_names(names.take_raw())
    owners = (random_words(np.uint64(0), keys) % np.uint64(team.size)).astype(np.min_scalar_type(team.size))
    order, counts = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=team.size)
    sizes = np.diff(spans)[:, 0] + 1
    by_owner = text[np.argsort(np.repeat(owners, sizes), kind="stable")]
    (arrived,), byte_counts = team.alltoallv([by_owner], np.bincount(owners, sizes, team.size).astype(np.int64)[None])
    del text, spans, keys, by_owner
    with team.propagate_errors():
        by_sender = [
            owned.intern_raw(arrived[start:end].tobytes()) for start, end in itertools.pairwise(offsets(byte_counts[0]))
        ]
        job.require_memory(owned.nbytes, f"A rank's share of the labels of {stream.origin}", more_ranks())
    name_count = owned.count
    owned_ids = np.concatenate(by_sender) + np.uint32(_bounds(team, name_count, stream.origin)[team.rank])
    ids = np.empty(counts.sum(), np.uint32)
    (ids[order],), _ = team.alltoallv([owned_ids], np.array([list(map(len, by_sender))]))
    job.map(lambda chunk: relabel(chunk.ends, ids), [chunk for chunk in chunks if chunk.interned])
    return stream.label_rules.labels(job, team, owned.take_raw(), numbers, stream.decisions), name_count


def _decode_on_root(
    job: Job, stream: EdgeStream, chunks: list[EdgeChunk], _: LabelNumbering, numbers: Array
) -> tuple[Array, int]:
    """Like `_decode_on_owners`, for a format whose reader holds all labels on rank 0, which deals them out."""
    team = job.team
    with team.propagate_errors():
        labels = stream.decode_labels(job, numbers) if team.is_root else numbers
    count, no_labels = team.bcast((len(labels), labels[:0]))
    on_root, even = np.array([0] + [count] * team.size), count * np.arange(team.size + 1) // team.size
    labels = move_slabs(team, labels if team.is_root else no_labels, on_root, even)
    return labels, len(labels)


def _look_up(job: Job, origin: str, chunks: list[EdgeChunk], interned: bool, positions: Array) -> None:
    """Replace the ends in one kind of `chunks`, which index all ranks' `positions` end to end, by those. Collective."""
    team, bounds = job.team, _bounds(job.team, len(positions), origin)
    places = [place for place, chunk in enumerate(chunks) if chunk.interned == interned]
    chosen = [chunks[place]._replace(interned=False) for place in places]
    with team.propagate_errors():
        used = number_integers(job, origin, chosen)
    found = team.request(
        np.searchsorted(bounds, used, "right") - 1, used, lambda requested: positions[requested - bounds[team.rank]]
    )
    job.map(lambda chunk: relabel(chunk.ends, found), chosen)
    for place, chunk in zip(places, chosen, strict=True):
        chunks[place] = chunk._replace(interned=interned)
