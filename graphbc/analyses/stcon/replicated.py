"""Pairs on a graph that every rank holds whole: threads and ranks share them out."""

import numpy as np

from graphbc.analyses.layout import Need
from graphbc.analyses.run import Run
from graphbc.analyses.stcon.answers import NO_VERTICES, Answers, Wishes, in_order
from graphbc.formats.graph_file import GraphHeader
from graphbc.graph.rearranging import reversed_rows, unweighted
from graphbc.kernels import pair_search
from graphbc.kernels.arrays import Array, Csr
from graphbc.runtime.schedule import share_out

_MOST_PAIRS = 512  # in a task
_TASKS_PER_THREAD = 16


def appetite(header: GraphHeader) -> Need:
    return Need((1 + header.directed) * header.nbytes, pair_search.BYTES_PER_VERTEX * header.vertices)


def answer_pairs(run: Run, pairs: Array, wishes: Wishes) -> Answers:
    with run.profile.phase("prepare"):
        out, into = run.share_arrays(lambda: _both_directions(run))
    run.fit_threads(appetite(run.graph.header))
    (threads,) = run.team.total(run.threads)
    size = 1 if wishes.one_sided else min(len(pairs) // (_TASKS_PER_THREAD * threads) + 1, _MOST_PAIRS)
    searchers = [Searcher(out, into, pairs, size, wishes) for _ in range(run.threads)]
    with run.profile.phase("search"):
        share_out(
            run,
            -(-len(pairs) // size),
            searchers,
            lambda done: run.report("search", min(done * size, len(pairs)), len(pairs), "pairs"),
        )
    with run.profile.phase("combine"):
        return in_order(run.team, [part for searcher in searchers for part in searcher.parts])


def _both_directions(run: Run) -> tuple[Csr, Csr]:
    return unweighted(run.whole.csr), reversed_rows(run, run.graph.alone())


class Searcher:
    def __init__(self, out: Csr, into: Csr, pairs: Array, size: int, wishes: Wishes) -> None:
        self._search = pair_search.allocate(out.vertices, wishes.paths)
        self._arguments = out, into, self._search
        self._pairs, self._size, self._wishes = pairs, size, wishes
        self._paths = np.empty(out.vertices + 8 * size if wishes.paths else 0, np.uint32)
        self._stamp = 2
        self.parts: list[Answers] = []

    def _stamps(self, count: int) -> int:
        if self._stamp + count > pair_search.LAST_STAMP:
            self._search.stamp[:], self._stamp = 0, 2
        self._stamp += count
        return self._stamp - count

    def __call__(self, task: int) -> None:
        first, end = task * self._size, min((task + 1) * self._size, len(self._pairs))
        while first < end:
            pairs, distances = self._pairs[first:end], np.empty(end - first, np.int64)
            done, scanned = pair_search.connect(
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
        return np.sort(self._search.listed[: pair_search.match(*self._arguments, pair, distance, self._stamps(6))])
