"""The options and results that both s-t engines share. Vertices here are positions in the graph, not labels."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.mpi.team import Team

NO_VERTICES = np.empty(0, np.uint32)


class StconOptions(NamedTuple):
    """What to compute besides distances, and how. A matching set is all vertices halfway along a shortest path."""

    paths: bool
    matching_set: bool
    one_sided: bool  # search from the source only, as the method "naive" does


class PairResults(NamedTuple):
    """The results for some of the pairs. Paths and matching sets are concatenated, and empty unless requested."""

    pair: Array  # each pair's index in the list of all pairs
    distance: Array  # in hops, or -1 if there is no path
    path: Array  # distance + 1 vertices for each pair
    set_size: Array  # of each pair's matching set
    matching: Array  # the vertices of the matching sets
    arcs_scanned: int


def gather_results(team: Team, parts: list[PairResults]) -> PairResults:
    """Gather the `parts` of all ranks of `team` on every rank, sorted by pair. Collective."""
    no_numbers = np.empty(0, np.int64)
    empty = PairResults(no_numbers, no_numbers, NO_VERTICES, no_numbers, NO_VERTICES, 0)
    columns = zip(*(part[:5] for part in [empty, *parts]), strict=True)
    pair, distance, path, set_size, matching = (team.allgatherv(np.concatenate(column)) for column in columns)
    order = np.argsort(pair, kind="stable")
    (arcs_scanned,) = team.allreduce_sum(sum(part.arcs_scanned for part in parts))
    return PairResults(
        pair[order],
        distance[order],
        _reorder_segments(path, distance + 1, order),
        set_size[order],
        _reorder_segments(matching, set_size, order),
        arcs_scanned,
    )


def _reorder_segments(segments: Array, lengths: Array, order: Array) -> Array:
    """Put the concatenated `segments`, which have these `lengths`, into the given `order`."""
    if not len(segments):
        return segments
    shifts = offsets(lengths)[order] - offsets(lengths[order])[:-1]
    reordered: Array = segments[np.arange(len(segments)) + np.repeat(shifts, lengths[order])]
    return reordered
