"""s-t connectivity on a graph that is partitioned over ranks (Vella's thesis, §3.2).

A batch of pairs advances level by level together, so that the pairs share the latency of each level.
The copies of the graph take batches in turn. Pair p runs two searches: number 2p from its source, and
number 2p + 1 from its target. Frontiers are arrays of visits, which are rows of (search, vertex, parent).
"""

import numpy as np

from graphbc.analyses.common.run import Run
from graphbc.analyses.stcon.results import NO_VERTICES, PairResults, StconOptions, gather_results
from graphbc.graph.distributed.redistribute import for_each_copy, reversed_rows
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.stcon import distributed_search

_BATCH_PAIRS = 512
_ONE_SIDED_BATCH_PAIRS = 4  # fewer, because a one-sided search may visit the whole graph
_ROUND_ARCS = 1 << 17  # the most that a rank sends at a time. Between rounds, pairs that have met drop out
_SEARCH, _VERTEX, _PARENT = range(3)  # the columns of an array of visits


def search_pairs(run: Run, pairs: Array, options: StconOptions) -> PairResults:
    """The results for all `pairs`, on every rank. Collective."""
    grid = run.grid
    with run.profile.phase("prepare"):
        graph = for_each_copy(run.graph, grid)
        rows = graph.csr, reversed_rows(run, graph)
    affordable = 4 * (run.memory // 16 // run.team.allreduce_max(graph.csr.vertices + 1) + 1)
    preferred = _ONE_SIDED_BATCH_PAIRS if options.one_sided else _BATCH_PAIRS
    pairs_per_copy = -(-len(pairs) // grid.copies)
    size = min(preferred, pairs_per_copy, affordable) or 1
    batch = _PairBatchSearch(graph, rows, size)
    parts = []
    with run.profile.phase("search"):
        for start in range(size * grid.copy_index, len(pairs), size * grid.copies):
            parts.append(batch.search(pairs[start : start + size], start, options))
            run.report("search", min(start + size * grid.copies, len(pairs)), len(pairs), "pairs")
    with run.profile.phase("combine"):
        return gather_results(grid.across, parts)


class _PairBatchSearch:
    """Searches one batch of up to `size` pairs after another.

    Methods are collective within a copy. Arrays that are indexed by search or by pair are the same on all its ranks.
    """

    def __init__(self, graph: Slabs, rows: tuple[Csr, Csr], size: int) -> None:
        self._graph, self._team = graph, graph.team
        self._rows = rows  # the arcs out of, and into, this rank's vertices
        self._degrees = np.array([side.degrees() for side in rows])
        self._visited = np.zeros((graph.csr.vertices, -(-size // 4)), np.uint8)  # a bit per vertex and search
        self._visits: list[Array] = []  # all first visits to this rank's vertices
        self._meetings: list[Array] = []  # those of them that found the other side already there

    def search(self, pairs: Array, first_pair: int, options: StconOptions) -> PairResults:
        self._arcs_scanned = 0
        depths, meeting = self._search_until_met(pairs, options.one_sided)
        distance = np.where(meeting >= 0, depths.sum(axis=1), -1)
        (arcs_scanned,) = self._team.allreduce_sum(self._arcs_scanned)
        path = self._trace_paths(depths, meeting, distance) if options.paths else NO_VERTICES
        if options.matching_set:
            sizes, matching = self._matching_sets(pairs, distance)
        else:
            sizes, matching = np.zeros_like(distance), NO_VERTICES
        return PairResults(first_pair + np.arange(len(pairs)), distance, path, sizes, matching, arcs_scanned)

    def _search_until_met(self, pairs: Array, one_sided: bool) -> tuple[Array, Array]:
        """Expand each pair's cheaper side until the two meet. Returns both depths, and the meeting vertex or -1."""
        frontier = self._start(pairs)
        depths = np.zeros(pairs.shape, np.int64)
        meeting = self._update_meeting_vertices(np.full(len(pairs), -1))
        while True:
            own_arcs = self._arcs_by_search(frontier, self._degree_of(frontier), pairs.size)
            arcs = self._team.allreduce(own_arcs).reshape(-1, 2)
            backward = (arcs[:, 1] < arcs[:, 0]) & (not one_sided)
            active = np.column_stack([~backward, backward]) & (arcs > 0) & (meeting < 0)[:, None]
            if not active.any():
                return depths, meeting
            depths += active
            frontier = self._expand_level(frontier, active.ravel(), meeting)

    def _matching_sets(self, pairs: Array, distance: Array) -> tuple[Array, Array]:
        """The sizes of the matching sets, and their vertices: those that both sides reach by half the distance."""
        frontier = self._start(pairs)
        depths = np.column_stack([(distance + 1) // 2, distance // 2]).ravel()
        for level in range(depths.max()):
            frontier = self._expand_level(frontier, level < depths, None)
        met = self._team.allgatherv(np.concatenate(self._meetings))
        pair = met[:, _SEARCH] // 2
        return np.bincount(pair, minlength=len(pairs)), met[np.lexsort([met[:, _VERTEX], pair]), _VERTEX]

    def _start(self, pairs: Array) -> Array:
        """Forget the previous searches, and return this rank's first frontier: the sources and targets it owns."""
        for visits in self._visits:  # clear only what the last batch visited
            self._visited[visits[:, _VERTEX] - self._graph.first, visits[:, _SEARCH] >> 3] = 0
        self._visits, self._meetings = [], []
        roots = np.column_stack([np.arange(pairs.size), pairs.ravel(), pairs.ravel()]).astype(np.uint32)
        return self._visit(roots[self._graph.owners(pairs.ravel()) == self._team.rank])

    def _visit(self, visits: Array) -> Array:
        """Record `visits` to this rank's vertices, and return those that are their search's first to the vertex."""
        is_new, met = np.empty((2, len(visits)), np.bool_)
        distributed_search.mark_visited(visits, self._graph.first, self._visited, is_new, met)
        self._visits.append(visits.compress(is_new, axis=0))
        self._meetings.append(visits.compress(met, axis=0))
        return self._visits[-1]

    def _update_meeting_vertices(self, meeting: Array) -> Array:
        """Enter the latest meetings of all ranks in `meeting`, which has a vertex or -1 for each pair."""
        met = self._meetings[-1]
        meeting[met[:, _SEARCH] // 2] = met[:, _VERTEX]
        return self._team.allreduce(meeting, "MAX")

    def _degree_of(self, visits: Array) -> Array:
        degrees: Array = self._degrees[visits[:, _SEARCH] & 1, visits[:, _VERTEX] - self._graph.first]
        return degrees

    @staticmethod
    def _arcs_by_search(visits: Array, arcs: Array, searches: int) -> Array:
        return np.bincount(visits[:, _SEARCH], arcs, searches).astype(np.int64)

    def _expand_level(self, frontier: Array, active: Array, meeting: Array | None) -> Array:
        """Advance the `active` searches by one level, and return the new frontier.

        If `meeting` is given, pairs that meet are entered in it and stop.
        """
        advancing = active[frontier[:, _SEARCH]]
        backward = frontier[:, _SEARCH] & 1 == 1
        sides = [frontier.compress(advancing & (backward == side), axis=0) for side in (False, True)]
        arcs_done = [np.zeros(len(visits), np.int64) for visits in sides]
        arcs_left = self._arcs_by_search(frontier, self._degree_of(frontier) * advancing, len(active))
        reached = [frontier.compress(~advancing, axis=0)]
        while self._team.allreduce_sum(arcs_left.any())[0]:
            quota = np.minimum(arcs_left, _ROUND_ARCS // max(int(np.count_nonzero(arcs_left)), 1))
            arcs_left -= quota
            outgoing = np.empty((quota.sum(), 3), np.uint32)
            count = 0
            for rows, visits, progress in zip(self._rows, sides, arcs_done, strict=True):
                count += distributed_search.expand(rows, self._graph.first, visits, progress, quota, outgoing[count:])
            self._arcs_scanned += count
            (incoming,) = self._team.alltoallv_by_rank(self._graph.owners(outgoing[:, _VERTEX]), outgoing)
            reached.append(self._visit(incoming))
            if meeting is not None:
                arcs_left[np.repeat(self._update_meeting_vertices(meeting) >= 0, 2)] = 0
        visits = np.concatenate(reached)
        return visits if meeting is None else visits.compress(meeting[visits[:, _SEARCH] // 2] < 0, axis=0)

    def _trace_paths(self, depths: Array, meeting: Array, distance: Array) -> Array:
        """The concatenated paths, found by following parents from the meeting vertices to both ends, all at once."""
        visits = np.concatenate(self._visits)
        keys = visits[:, _SEARCH].astype(np.int64) << 32 | visits[:, _VERTEX]
        order = np.argsort(keys)
        keys = keys[order]
        starts = offsets(distance + 1)
        path = np.empty(starts[-1], np.uint32)
        searches = np.flatnonzero(np.repeat(meeting >= 0, 2))
        current = meeting[searches // 2]
        slots = (starts[:-1] + depths[:, 0])[searches // 2]  # where in `path` each search writes next
        for step in range(depths.ravel()[searches].max(initial=-1) + 1):
            path[slots] = current
            unfinished = step < depths.ravel()[searches]
            searches, slots, current = searches[unfinished], slots[unfinished], current[unfinished]
            slots += np.where(searches & 1, 1, -1)  # toward the target, or toward the source
            is_own = self._graph.owners(current) == self._team.rank
            parents = np.zeros(len(current), np.int64)
            parents[is_own] = visits[order[np.searchsorted(keys, searches[is_own] << 32 | current[is_own])], _PARENT]
            current = self._team.allreduce(parents)
        return path
