"""Pairs on a partitioned graph (Vella's thesis, §3.2). A wave of pairs advances together, so that they
share the latency of each level, and the copies take waves in turn."""

import numpy as np

from graphbc.analyses.common.run import Run
from graphbc.analyses.stcon.results import NO_VERTICES, Answers, StconOptions, in_order
from graphbc.graph.distributed.redistribute import for_each_copy, reversed_rows
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.stcon import distributed_search

_WAVE, _ONE_SIDED_WAVE = 512, 4  # pairs. A one-sided search may visit the whole graph
_ROUND_ARCS = 1 << 17  # that a rank sends at a time; between rounds, pairs that have met drop out
_SEARCH, _VERTEX, _PARENT = range(3)


def answer_pairs(run: Run, pairs: Array, wishes: StconOptions) -> Answers:
    grid = run.grid
    with run.profile.phase("prepare"):
        graph = for_each_copy(run.graph, grid)
        rows = graph.csr, reversed_rows(run, graph)
    affordable = 4 * (run.memory // 16 // run.team.allreduce_max(graph.csr.vertices + 1) + 1)
    size = min(_ONE_SIDED_WAVE if wishes.one_sided else _WAVE, -(-len(pairs) // grid.copies), affordable) or 1
    wave, parts = Wave(graph, rows, size), []
    with run.profile.phase("search"):
        for start in range(size * grid.copy_index, len(pairs), size * grid.copies):
            parts.append(wave.answer(pairs[start : start + size], start, wishes))
            run.report("search", min(start + size * grid.copies, len(pairs)), len(pairs), "pairs")
    with run.profile.phase("combine"):
        return in_order(grid.across, parts)


class Wave:
    """Methods are collective within a copy. Arrays over searches and pairs are alike on all its ranks."""

    def __init__(self, graph: Slabs, rows: tuple[Csr, Csr], size: int) -> None:
        self._graph, self._team, self._rows = graph, graph.team, rows
        self._degrees = np.array([side.degrees() for side in rows])
        self._seen = np.zeros((graph.csr.vertices, -(-size // 4)), np.uint8)
        self._visits: list[Array] = []  # all first visits to this rank's vertices
        self._meetings: list[Array] = []

    def answer(self, pairs: Array, first_pair: int, wishes: StconOptions) -> Answers:
        self._scanned = 0
        depths, middle = self._meet(pairs, wishes.one_sided)
        distance = np.where(middle >= 0, depths.sum(axis=1), -1)
        (scanned,) = self._team.allreduce_sum(self._scanned)
        path = self._trace(depths, middle, distance) if wishes.paths else NO_VERTICES
        sizes, matching = (
            self._match(pairs, distance) if wishes.matching_set else (np.zeros_like(distance), NO_VERTICES)
        )
        return Answers(first_pair + np.arange(len(pairs)), distance, path, sizes, matching, scanned)

    def _meet(self, pairs: Array, one_sided: bool) -> tuple[Array, Array]:
        """How deep each side went, and the vertex where they met, or -1."""
        frontier, depths = self._plant(pairs), np.zeros(pairs.shape, np.int64)
        middle = self._middles(np.full(len(pairs), -1))
        while True:
            arcs = self._team.allreduce(self._arcs_by_search(frontier, self._degree_of(frontier), pairs.size)).reshape(
                -1, 2
            )
            backward = (arcs[:, 1] < arcs[:, 0]) & (not one_sided)
            growing = np.column_stack([~backward, backward]) & (arcs > 0) & (middle < 0)[:, None]
            if not growing.any():
                return depths, middle
            depths += growing
            frontier = self._grow(frontier, growing.ravel(), middle)

    def _match(self, pairs: Array, distance: Array) -> tuple[Array, Array]:
        """The sizes of the matching sets, and their vertices: those that both sides reach by half the distance."""
        frontier, depths = self._plant(pairs), np.column_stack([(distance + 1) // 2, distance // 2]).ravel()
        for level in range(depths.max()):
            frontier = self._grow(frontier, level < depths, None)
        met = self._team.allgatherv(np.concatenate(self._meetings))
        pair = met[:, _SEARCH] // 2
        return np.bincount(pair, minlength=len(pairs)), met[np.lexsort([met[:, _VERTEX], pair]), _VERTEX]

    def _plant(self, pairs: Array) -> Array:
        for visits in self._visits:  # clearing costs what the last wave explored
            self._seen[visits[:, _VERTEX] - self._graph.first, visits[:, _SEARCH] >> 3] = 0
        self._visits, self._meetings = [], []
        roots = np.column_stack([np.arange(pairs.size), pairs.ravel(), pairs.ravel()]).astype(np.uint32)
        return self._admit(roots[self._graph.owners(pairs.ravel()) == self._team.rank])

    def _admit(self, visits: Array) -> Array:
        fresh, met = np.empty((2, len(visits)), np.bool_)
        distributed_search.admit(visits, self._graph.first, self._seen, fresh, met)
        self._visits.append(visits.compress(fresh, axis=0))
        self._meetings.append(visits.compress(met, axis=0))
        return self._visits[-1]

    def _middles(self, middle: Array) -> Array:
        met = self._meetings[-1]
        middle[met[:, _SEARCH] // 2] = met[:, _VERTEX]
        return self._team.allreduce(middle, "MAX")

    def _degree_of(self, visits: Array) -> Array:
        degrees: Array = self._degrees[visits[:, _SEARCH] & 1, visits[:, _VERTEX] - self._graph.first]
        return degrees

    @staticmethod
    def _arcs_by_search(visits: Array, arcs: Array, searches: int) -> Array:
        return np.bincount(visits[:, _SEARCH], arcs, searches).astype(np.int64)

    def _grow(self, frontier: Array, growing: Array, middle: Array | None) -> Array:
        """Advance the `growing` searches by a level. Given `middle`, fill it, and stop the pairs that meet."""
        advancing, backward = growing[frontier[:, _SEARCH]], frontier[:, _SEARCH] & 1 == 1
        sides = [frontier.compress(advancing & (backward == side), axis=0) for side in (False, True)]
        done = [np.zeros(len(visits), np.int64) for visits in sides]
        left = self._arcs_by_search(frontier, self._degree_of(frontier) * advancing, len(growing))
        reached = [frontier.compress(~advancing, axis=0)]
        while self._team.allreduce_sum(left.any())[0]:
            quota = np.minimum(left, _ROUND_ARCS // max(int(np.count_nonzero(left)), 1))
            left -= quota
            outgoing, count = np.empty((quota.sum(), 3), np.uint32), 0
            for rows, visits, listed in zip(self._rows, sides, done, strict=True):
                count += distributed_search.expand(rows, self._graph.first, visits, listed, quota, outgoing[count:])
            self._scanned += count
            reached.append(
                self._admit(*self._team.alltoallv_by_rank(self._graph.owners(outgoing[:, _VERTEX]), outgoing))
            )
            if middle is not None:
                left[np.repeat(self._middles(middle) >= 0, 2)] = 0
        visits = np.concatenate(reached)
        return visits if middle is None else visits.compress(middle[visits[:, _SEARCH] // 2] < 0, axis=0)

    def _trace(self, depths: Array, middle: Array, distance: Array) -> Array:
        """Follow the parents from the middle to both ends, a step of all paths at a time."""
        visits = np.concatenate(self._visits)
        keys = visits[:, _SEARCH].astype(np.int64) << 32 | visits[:, _VERTEX]
        order, starts = np.argsort(keys), offsets(distance + 1)
        keys, path = keys[order], np.empty(starts[-1], np.uint32)
        searches = np.flatnonzero(np.repeat(middle >= 0, 2))
        at, here = (starts[:-1] + depths[:, 0])[searches // 2], middle[searches // 2]
        for step in range(depths.ravel()[searches].max(initial=-1) + 1):
            path[at] = here
            going = step < depths.ravel()[searches]
            searches, at, here = searches[going], at[going] + 2 * (searches[going] & 1) - 1, here[going]
            mine, parents = self._graph.owners(here) == self._team.rank, np.zeros(len(here), np.int64)
            parents[mine] = visits[order[np.searchsorted(keys, searches[mine] << 32 | here[mine])], _PARENT]
            here = self._team.allreduce(parents)
        return path
