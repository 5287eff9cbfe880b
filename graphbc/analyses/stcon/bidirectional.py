"""Pairs on a graph that every rank holds whole: threads and ranks share them out."""

import numpy as np

from graphbc.analyses.common.grid_choice import MemoryEstimate
from graphbc.analyses.common.run import Run
from graphbc.analyses.stcon.results import NO_VERTICES, Answers, StconOptions, in_order
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.distributed.redistribute import reversed_rows, unweighted
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.stcon import bidirectional_search
from graphbc.runtime.schedule import run_tasks

_MOST_PAIRS = 512  # in a task
_TASKS_PER_THREAD = 16


def memory_required(header: GraphHeader) -> MemoryEstimate:
    return MemoryEstimate(
        (1 + header.directed) * header.nbytes, bidirectional_search.BYTES_PER_VERTEX * header.vertices
    )


def answer_pairs(run: Run, pairs: Array, wishes: StconOptions) -> Answers:
    with run.profile.phase("prepare"):
        out, into = run.share_arrays(lambda: _both_directions(run))
    run.fit_threads(memory_required(run.graph.header))
    (threads,) = run.team.allreduce_sum(run.threads)
    size = 1 if wishes.one_sided else min(len(pairs) // (_TASKS_PER_THREAD * threads) + 1, _MOST_PAIRS)
    searchers = [Searcher(out, into, pairs, size, wishes) for _ in range(run.threads)]
    with run.profile.phase("search"):
        run_tasks(
            run,
            -(-len(pairs) // size),
            searchers,
            lambda done: run.report("search", min(done * size, len(pairs)), len(pairs), "pairs"),
        )
    with run.profile.phase("combine"):
        return in_order(run.team, [part for searcher in searchers for part in searcher.parts])


def _both_directions(run: Run) -> tuple[Csr, Csr]:
    return unweighted(run.whole.csr), reversed_rows(run, run.graph.on_root_alone())


class Searcher:
    def __init__(self, out: Csr, into: Csr, pairs: Array, size: int, wishes: StconOptions) -> None:
        self._search = bidirectional_search.allocate(out.vertices, wishes.paths)
        self._arguments = out, into, self._search
        self._pairs, self._size, self._wishes = pairs, size, wishes
        self._paths = np.empty(out.vertices + 8 * size if wishes.paths else 0, np.uint32)
        self._stamp = 2
        self.parts: list[Answers] = []

    def _stamps(self, count: int) -> int:
        if self._stamp + count > bidirectional_search.LAST_STAMP:
            self._search.stamp[:], self._stamp = 0, 2
        self._stamp += count
        return self._stamp - count

    def __call__(self, task: int) -> None:
        first, end = task * self._size, min((task + 1) * self._size, len(self._pairs))
        while first < end:
            pairs, distances = self._pairs[first:end], np.empty(end - first, np.int64)
            done, scanned = bidirectional_search.connect(
                *self._arguments, pairs, self._stamps(2 * len(pairs)), self._wishes.one_sided, distances, self._paths
            )
            distances = distances[:done]
            sets = list(map(self._match, pairs, distances.tolist())) if self._wishes.matching_set else []
            sizes = np.array(list(map(len, sets)), np.int64) if sets else np.zeros(done, np.int64)
            path = self._paths[: distances.sum() + done].copy()
            self.parts.append(
                Answers(
                    np.arange(first, first + done),
                    distances,
                    path,
                    sizes,
                    np.concatenate([NO_VERTICES, *sets]),
                    scanned,
                )
            )
            first += done

    def _match(self, pair: Array, distance: int) -> Array:
        if distance < 0:
            return NO_VERTICES
        return np.sort(
            self._search.listed[: bidirectional_search.match(*self._arguments, pair, distance, self._stamps(6))]
        )
