"""s-t connectivity on a graph that is partitioned over ranks (the thesis, §3.2).

A batch of pairs advances in rounds, so that the pairs share the latency of each exchange. Each pair goes through its
levels at its own pace. The copies of the graph share out the pairs.

The thesis is "Graph Analytics on Modern Massively Parallel Systems", a doctoral dissertation.
"""

import contextlib
from collections.abc import Callable

import numpy as np

from graphbc.analyses.stcon.results import NO_VERTICES, Findings, PairResults, StconOptions
from graphbc.analyses.stcon.rounds import Rounds, ThreadRounds
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.distributed.redistribute import for_each_copy, reversed_rows
from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.stcon import round_plan
from graphbc.kernels.stcon.distributed_search import (
    ARCS_LEFT,
    MEETING_VISIT,
    MEETINGS,
    PARENT,
    PARENT_RANK,
    SUMMED_ROWS,
    VERTEX,
)
from graphbc.runs.grid_choice import MemoryEstimate, share_bytes
from graphbc.runs.run import Run
from graphbc.runtime.mpi.grid import Shape
from graphbc.runtime.mpi.team import Team

# The least and most in flight. In between, it is as many as keep the visited bits to a quarter of the graph's size.
_PAIRS_PER_THREAD = 200, 512
_ONE_SIDED_PAIRS = 4  # fewer, because each may visit the whole graph
_FIRST_QUOTA = 1024  # arcs of a search's first round in a level, on all ranks together
_ROUND_ARCS = 1 << 17  # the most that a thread follows in a round
_PAIR_BYTES_PER_VERTEX = 64  # the most that one pair's visits take, while their log grows
_MOST_VISIT_BYTES = 1 << 33  # visits are numbered in 32 bits


class _TooManyVisits(Exception):
    """Raised on all ranks of a copy, when the visits of a batch have outgrown the memory."""


def memory_required(header: GraphHeader, shape: Shape) -> MemoryEstimate:
    slabs = (3 if header.directed else 2) * share_bytes(header, shape)
    round_bytes = 64 * min(_ROUND_ARCS, header.arcs)
    return MemoryEstimate(slabs + _PAIR_BYTES_PER_VERTEX * header.vertices / shape.ranks, round_bytes)


def search_pairs(run: Run, pairs: Array, options: StconOptions) -> PairResults:
    """The results for all `pairs`, on every rank. Collective."""
    grid, estimate = run.grid, memory_required(run.graph.header, run.layout.shape)
    run.fit_threads(estimate)
    threads = run.team.allreduce_min(run.threads)
    spare = max(run.team.allreduce_min(int(run.memory - estimate.graph - run.threads * estimate.work)), 0)
    with run.profile.phase("prepare"):
        graph = for_each_copy(run.graph, grid)
        into = reversed_rows(run, graph)
    mine = np.arange(grid.copy_index, len(pairs), grid.copies)
    affordable = spare // run.team.allreduce_max(graph.csr.vertices + 4)  # so that the visited bits take a quarter
    preferred = int(np.clip(graph.header.nbytes // graph.header.vertices, *_PAIRS_PER_THREAD))
    size = max(min(threads * (_ONE_SIDED_PAIRS if options.one_sided else preferred), len(mine), affordable), 1)
    round_arcs = min(threads * _ROUND_ARCS, 2 * size * graph.header.arcs)
    if run.device:
        rounds, size = _on_device(run, graph, into, size, round_arcs, options)
    else:
        rounds = ThreadRounds(run, graph, into, size, min(spare // 4, _MOST_VISIT_BYTES), paths=options.paths)
    batch = _PairBatch(graph.team, rounds, round_arcs)
    findings, done = Findings(run, estimate.graph + run.threads * estimate.work), 0
    with run.profile.phase("search"), run.device.reporting_errors() if run.device else contextlib.nullcontext():
        while done < len(mine):
            try:
                findings.add(batch.search(pairs, mine[done : done + size], options))
                done += size
            except _TooManyVisits:
                size //= 2
            run.report("search", min(done * grid.copies, len(pairs)), len(pairs), "pairs")
    with run.profile.phase("combine"):
        return findings.gather(grid.across)


def _on_device(
    run: Run, graph: Slabs, into: Csr, size: int, round_arcs: int, options: StconOptions
) -> tuple[Rounds, int]:
    """Also returns the `size` of a batch, which the smallest device may lower. Collective."""
    from graphbc.analyses.stcon.device_rounds import DeviceRounds, pairs_that_fit

    assert run.device
    with run.profile.phase("prepare"):
        with run.team.propagate_errors():
            size = pairs_that_fit(run.device, graph.csr, into, size, round_arcs)
        size = graph.team.allreduce_min(size)
        with run.team.propagate_errors(), run.device.reporting_errors():
            return DeviceRounds(run.device, graph, into, size, round_arcs, paths=options.paths), size


class _PairBatch:
    """Decides what each pair does in each round. Methods are collective within a copy."""

    def __init__(self, team: Team, rounds: Rounds, round_arcs: int) -> None:
        self._team, self._rounds, self._round_arcs = team, rounds, round_arcs

    def search(self, all_pairs: Array, numbers: Array, options: StconOptions) -> PairResults:
        pairs = all_pairs[numbers]
        depths, have_met = self._search_until_met(pairs, options.one_sided)
        distance = np.where(have_met, depths.sum(axis=1), -1)
        (arcs_scanned,) = self._team.allreduce_sum(self._rounds.arcs_followed)
        path = self._trace_paths(depths, distance) if options.paths else NO_VERTICES
        if options.matching_set:
            sizes, matching = self._matching_sets(pairs, distance)
        else:
            sizes, matching = np.zeros_like(distance), NO_VERTICES
        return PairResults(numbers, distance, path, sizes, matching, arcs_scanned)

    def _search_until_met(self, pairs: Array, one_sided: bool) -> tuple[Array, Array]:
        """Expand each pair's cheaper side until the two meet. Returns both depths, and whether they have."""
        self._rounds.start(pairs, stops_at_meeting=True)
        depths, sums = self._run_rounds(round_plan.plan_until_met, one_sided)
        return depths.reshape(-1, 2), sums[MEETINGS].reshape(-1, 2).any(axis=1)

    def _matching_sets(self, pairs: Array, distance: Array) -> tuple[Array, Array]:
        """The sizes of the matching sets, and their vertices: those that both sides reach by half the distance."""
        self._rounds.start(pairs, stops_at_meeting=False)
        self._run_rounds(round_plan.plan_to_depths, np.column_stack([(distance + 1) // 2, distance // 2]).ravel())
        pair, vertex = self._team.allgatherv(self._rounds.meetings()).T
        return np.bincount(pair, minlength=len(pairs)), vertex[np.lexsort([vertex, pair])]

    def _run_rounds(self, plan: Callable[..., None], setting: object) -> tuple[Array, Array]:
        """Until `plan` gives no search a quota. Returns the searches' depths, and the last sums over the ranks."""
        state, first_quota = self._rounds.state, max(_FIRST_QUOTA // self._team.size, 16)
        depths, quotas = np.zeros((2, state.shape[1]), np.int64)
        message = np.empty(SUMMED_ROWS * len(depths) + 1, np.int64)
        sums = message[:-1].reshape(SUMMED_ROWS, -1)
        while True:
            sums[:], message[-1] = state[:SUMMED_ROWS], self._rounds.is_full
            if self._team.allreduce_small(message)[-1] and len(depths) > 2:
                raise _TooManyVisits
            plan(sums, state, depths, quotas, first_quota, setting)
            if not (active := np.count_nonzero(quotas)):
                return depths, sums
            np.minimum(quotas, self._round_arcs // active + 1, out=quotas)
            self._rounds.advance(np.minimum(quotas, state[ARCS_LEFT]))

    def _trace_paths(self, depths: Array, distance: Array) -> Array:
        """The concatenated paths, found by following parents from the meeting vertices to both ends, all at once."""
        rounds = self._rounds
        has_met = rounds.state[MEETINGS] > 0
        met_at = rounds.read_visits(np.where(has_met, rounds.state[MEETING_VISIT], -1))[:, VERTEX]
        meeting = self._team.allreduce(np.where(has_met, met_at, -1).reshape(-1, 2).max(axis=1), "MAX")
        visits = rounds.find_visits(np.repeat(meeting, 2))
        starts = offsets(distance + 1)
        path = np.empty(starts[-1], np.uint32)
        steps_left = np.where(distance[:, None] >= 0, depths, -1).ravel()
        slots = np.repeat(starts[:-1] + depths[:, 0], 2)  # where in `path` each search writes next
        while (is_tracing := steps_left >= 0).any():
            rows = self._team.allreduce(rounds.read_visits(np.where(is_tracing, visits, -1)))
            path[slots[is_tracing]] = rows[is_tracing, VERTEX]
            visits = np.where(rows[:, PARENT_RANK] == self._team.rank, rows[:, PARENT], -1)
            slots += np.tile([-1, 1], len(distance))  # toward the source, and toward the target
            steps_left -= 1
        return path
