"""The options and results that all s-t engines share. Vertices here are positions in the graph, not labels."""

import threading
from typing import NamedTuple

import numpy as np

from graphbc.errors import option
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, offsets
from graphbc.kernels.graph.rows import gather
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team

NO_VERTICES = np.empty(0, np.uint32)
_BYTES_PER_LISTED = 16  # as a position twice, and as a label


class StconOptions(NamedTuple):
    """What to compute besides distances, and how. A matching set is all vertices halfway along a shortest path."""

    paths: bool
    matching_set: bool
    one_sided: bool  # search from the source only, as the method "naive" does
    by_length: bool = False


class PairResults(NamedTuple):
    """The results for some of the pairs. Paths and matching sets are concatenated, and empty unless requested."""

    pair: Array  # each pair's index in the list of all pairs
    distance: Array  # in hops, or -1 if there is no path
    path: Array  # distance + 1 vertices for each pair
    set_size: Array  # of each pair's matching set
    matching: Array  # the vertices of the matching sets
    arcs_scanned: int
    length: Array = NO_WEIGHTS  # of each path, or infinity, if the search was by length


class Findings:
    """The results that a rank has found so far. Any thread may `add` to them.

    Paths that outgrow the budget are no longer kept, but still counted, so that the refusal can name what all need.
    """

    def __init__(self, job: Job, in_use: float) -> None:
        """The graph and the searches have so many bytes `in_use`."""
        self._job, self._in_use, self._lock = job, in_use, threading.Lock()
        self._parts: list[PairResults] = []
        self._listed = 0  # vertices, in paths and matching sets

    def _needed(self, listed: int) -> float:
        return self._in_use + _BYTES_PER_LISTED * listed

    def add(self, part: PairResults) -> None:
        with self._lock:
            self._listed += len(part.path) + len(part.matching)
            if self._listed and self._needed(self._listed) > self._job.memory:
                self._parts.clear()
            else:
                self._parts.append(part)

    def gather(self, team: Team) -> PairResults:
        """Those of all ranks of `team`, on every rank, sorted by pair. Collective in the whole job."""
        (listed,) = team.allreduce_sum(self._listed)
        with self._job.team.propagate_errors():
            if listed:
                purpose = f"Keeping the {listed:,} vertices of all paths and matching sets"
                self._job.require_memory(
                    self._needed(listed), purpose, f"Raise {option('memory')}, or give fewer pairs at a time"
                )
        no_numbers = np.empty(0, np.int64)
        parts = [PairResults(no_numbers, no_numbers, NO_VERTICES, no_numbers, NO_VERTICES, 0), *self._parts]
        (arcs_scanned,) = team.allreduce_sum(sum(part.arcs_scanned for part in parts))
        columns = [np.concatenate(column) for column in zip(*((*part[:5], part.length) for part in parts), strict=True)]
        self._parts.clear()
        del parts
        pair, distance, path, set_size, matching, length = (team.allgatherv(columns.pop(0)) for _ in range(6))
        if not np.all(pair[:-1] < pair[1:]):
            order = np.argsort(pair, kind="stable")
            path, matching = _reordered(path, distance + 1, order), _reordered(matching, set_size, order)
            pair, distance, set_size = pair[order], distance[order], set_size[order]
            length = length[order] if len(length) else length
        return PairResults(pair, distance, path, set_size, matching, arcs_scanned, length)


def _reordered(segments: Array, lengths: Array, order: Array) -> Array:
    """Put the concatenated `segments`, which have these `lengths`, into the given `order`."""
    reordered = np.empty_like(segments)
    if len(segments):
        gather(segments, offsets(lengths)[order].view(np.uint64), lengths[order].view(np.uint64), reordered)
    return reordered
