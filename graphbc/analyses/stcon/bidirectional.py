"""s-t connectivity on a graph that every rank holds whole. Threads and ranks take pairs in tasks, as they come free."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphbc.analyses.stcon.results import NO_VERTICES, Findings, PairResults, StconOptions
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.distributed.redistribute import reversed_rows, unweighted
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.stcon import bidirectional_search
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.runs.run import Run
from graphbc.runtime.tasks.schedule import run_brief_tasks

_MAX_PAIRS_PER_TASK = 512
_TASKS_PER_THREAD = 16
_VERTICES_PER_PAIR = 32  # a pair repays the hub bits of about so many
_HUB_DEGREE_FACTOR = 4
_FIRST_STAMP = 2  # 0 is the stamp of a vertex that no search has visited

Searcher = Callable[[int, int], PairResults]
"""Searches the pairs first..end, or as many of them as its room for paths can take."""


class _SearchGraph(NamedTuple):
    out: Csr
    into: Csr
    hub_bits: Array


def memory_required(header: GraphHeader) -> MemoryEstimate:
    directions = 2 if header.directed else 1
    return MemoryEstimate(
        directions * (header.nbytes + 8 * header.vertices), bidirectional_search.BYTES_PER_VERTEX * header.vertices
    )


def search_pairs(run: Run, pairs: Array, options: StconOptions) -> PairResults:
    """The results for all `pairs`, on every rank. Collective."""
    with run.profile.phase("prepare"):
        # Hub bits give no path, and few pairs do not repay them.
        wants_hubs = not (options.paths or options.one_sided)
        with_hubs = wants_hubs and len(pairs) * _VERTICES_PER_PAIR >= run.graph.header.vertices
        graph = run.share_arrays(lambda: _prepare(run, with_hubs))
    new_searcher = functools.partial(_PairSearcher, graph, pairs, options)
    return share_out(run, len(pairs), options, memory_required(run.graph.header), new_searcher)


def share_out(
    run: Run, pairs: int, options: StconOptions, memory: MemoryEstimate, new_searcher: Callable[[], Searcher]
) -> PairResults:
    """Give each thread a searcher, and gather what all of them find for so many `pairs`. Collective."""
    run.fit_threads(memory)
    findings = Findings(run, memory._replace(work=run.threads * memory.work).searching(run.ranks_per_node))
    (threads,) = run.team.allreduce_sum(run.threads)
    size = 1 if options.one_sided else min(pairs // (_TASKS_PER_THREAD * threads) + 1, _MAX_PAIRS_PER_TASK)

    def run_task(search: Searcher, task: int) -> None:
        first, end = task * size, min((task + 1) * size, pairs)
        while first < end:
            findings.add(part := search(first, end))
            first += len(part.pair)

    workers = [functools.partial(run_task, new_searcher()) for _ in range(run.threads)]
    with run.profile.phase("search"):
        run_brief_tasks(
            run, -(-pairs // size), workers, lambda done: run.report("search", min(done * size, pairs), pairs, "pairs")
        )
    with run.profile.phase("combine"):
        return findings.gather(run.team)


def _prepare(run: Run, with_hubs: bool) -> _SearchGraph:
    out, into = unweighted(run.whole.csr), reversed_rows(run, run.graph.on_root_alone())
    degree = np.minimum(out.degrees(), into.degrees()) if run.whole.directed else out.degrees()
    if not with_hubs or not len(hubs := _hubs(degree)):
        return _SearchGraph(out, into, np.empty((1, 0), np.int64))
    from_hubs = (into, out) if run.whole.directed else (out,)  # the source's side needs the arcs into hubs
    bits = np.zeros((len(from_hubs), out.vertices), np.int64)
    for rows, side_bits in zip(from_hubs, bits, strict=True):
        bidirectional_search.mark_hub_neighbours(rows, hubs, side_bits)
    return _SearchGraph(out, into, bits)


def _hubs(degree: Array) -> Array:
    """The vertices of the highest degree, as far as they stand out. A mesh has none."""
    high = np.flatnonzero(degree > _HUB_DEGREE_FACTOR * degree.mean())
    return high[np.argsort(-degree[high], kind="stable")[: bidirectional_search.HUBS]]


class _PairSearcher:
    """The stamps and queues that one thread reuses from pair to pair."""

    def __init__(self, graph: _SearchGraph, pairs: Array, options: StconOptions) -> None:
        self._out, self._into, hub_bits = graph
        self._pairs, self._options = pairs, options
        self._state = bidirectional_search.allocate(graph.out.vertices, options.paths, hub_bits)
        self._paths = np.empty(graph.out.vertices + 8 * _MAX_PAIRS_PER_TASK if options.paths else 0, np.uint32)
        self._next_stamp = _FIRST_STAMP

    def _reserve_stamps(self, count: int) -> int:
        """The first of `count` unused stamps. When they run out, it clears all vertices' stamps and starts again."""
        if self._next_stamp + count > bidirectional_search.LAST_STAMP:
            self._state.stamp[:] = 0
            self._next_stamp = _FIRST_STAMP
        self._next_stamp += count
        return self._next_stamp - count

    def __call__(self, first: int, end: int) -> PairResults:
        pairs = self._pairs[first:end]
        distances = np.empty(len(pairs), np.int64)
        stamp = self._reserve_stamps(2 * len(pairs))
        done, arcs_scanned = bidirectional_search.connect(
            self._out, self._into, self._state, pairs, stamp, self._options.one_sided, distances, self._paths
        )
        distances = distances[:done]
        paths = self._paths[: distances.sum() + done].copy()
        sets = list(map(self._matching_set, pairs, distances.tolist())) if self._options.matching_set else []
        set_sizes = np.array(list(map(len, sets)), np.int64) if sets else np.zeros(done, np.int64)
        matching = np.concatenate([NO_VERTICES, *sets])
        return PairResults(np.arange(first, first + done), distances, paths, set_sizes, matching, arcs_scanned)

    def _matching_set(self, pair: Array, distance: int) -> Array:
        if distance < 0:
            return NO_VERTICES
        stamp = self._reserve_stamps(6)
        count = bidirectional_search.matching_set(self._out, self._into, self._state, pair, distance, stamp)
        return np.sort(self._state.output[:count])
