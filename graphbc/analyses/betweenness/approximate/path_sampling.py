"""Betweenness within ε from sampled shortest paths, for whole graphs without weights.

Sample i depends on the seed and i alone, and the checks come at fixed numbers of samples, so the
result is the same on any threads and ranks. A pilot, which does not count, shares out δ.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.approximate import sample_size
from graphbc.analyses.betweenness.engine import Answer
from graphbc.analyses.common.checkpoint import digest
from graphbc.analyses.common.checkpointer import Checkpointer
from graphbc.analyses.common.grid_choice import MemoryEstimate
from graphbc.analyses.common.run import Run
from graphbc.formats.hdf5.checkpoint_file import PartialSums
from graphbc.graph.whole import in_degrees, transposed
from graphbc.kernels.brandes import path_sampling
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.hashing import Word, stream_key
from graphbc.runtime.schedule import run_tasks

_PILOT_SHARE, _PILOT_RANGE = 0.02, (256, 8192)  # of 1/ε² samples
_FIRST_CHECK = 1.05  # times what the pilot predicts
_ARCS_PER_SAMPLE = 100  # what a sample costs apart from the arcs that it scans
_LANE_GAIN = 10  # arcs that an exact search scans in the time that a sample scans one
_TASK_ARCS = 1 << 21
_STRETCH_SECONDS = 1.0


class PathSampler:
    """Methods are collective. Pairs are drawn from the vertices that are `connected`, which rank 0 flags."""

    def __init__(self, run: Run, connected: Array, epsilon: float, delta: float) -> None:
        self._run, self._connected, header = run, connected, run.graph.header
        with run.profile.phase("prepare"):
            self._out, self._into = run.share_arrays(self._without_isolated)
        count, others = self._out.vertices, header.vertices - 1
        self._pairs = count * (count - 1)
        self._epsilon = min(epsilon * others * (others - 1) / self._pairs, 1.0)
        run.fit_threads(MemoryEstimate(3 * header.nbytes, (path_sampling.BYTES_PER_VERTEX + 8) * count))
        self._searches = [path_sampling.allocate(count) for _ in range(run.threads)]
        self._hits, self._cost = np.zeros((run.threads, count), np.int64), float(header.arcs)
        pilot = int(np.clip(_PILOT_SHARE / self._epsilon / self._epsilon, *_PILOT_RANGE))
        with run.profile.phase("search"):
            self._cost = self._sample(stream_key(run.seed, "pilot"), 0, pilot) / pilot + _ARCS_PER_SAMPLE
            hits, self._hits[:] = self._total(), 0
        self._allowance, self._digest = sample_size.allowances(hits, delta), digest(run.team, 0, hits[: len(connected)])
        self._expected = max(
            _FIRST_CHECK * sample_size.paths_needed(hits / pilot, self._allowance, self._epsilon, 1), pilot
        )

    def _without_isolated(self) -> tuple[Csr, Csr]:
        run, csr, kept = self._run, self._run.whole.csr, np.flatnonzero(self._connected).astype(np.uint32)
        if len(kept) < csr.vertices:
            position = (np.cumsum(self._connected) - 1).astype(np.uint32)
            csr = Csr(np.append(csr.indptr[kept], csr.indptr[-1:]), position.take(csr.indices), csr.weights)
        return csr, transposed(run, csr, in_degrees(csr)) if run.whole.directed else csr

    @property
    def beats_exact(self) -> bool:
        return self._expected * self._cost < self._out.vertices * len(self._out.indices) / _LANE_GAIN

    def estimate(self, checkpointer: Checkpointer) -> Answer:
        run, own = self._run, self._out.vertices * self._run.team.is_root
        earlier, done = checkpointer.resume([], self._digest, 0, own)
        self._hits[0, :own], check, needed = earlier.sums[:, 0], 0, math.inf
        checkpointer.begin(done, max(math.ceil(self._expected), done), "paths")

        def work() -> PartialSums:
            return PartialSums(earlier.finished, np.column_stack([self._total()[:own], np.zeros(own, np.int64)]))

        while done < needed:
            check, checkpointer.total = check + 1, math.ceil(self._expected * sample_size.GROWTH**check)
            if checkpointer.total < done:  # this check failed before the checkpoint
                continue
            while done < checkpointer.total:
                done = self._advance(done, checkpointer)
                if run.team.allreduce_sum(checkpointer.due(done))[0]:
                    checkpointer.pause(done, work, over=False)
            with run.profile.phase("combine"):
                shares = self._total() / done
                needed = run.team.bcast(sample_size.paths_needed(shares, self._allowance, self._epsilon, check))
        checkpointer.pause(done, work, over=True)
        sums = np.zeros(len(self._connected))
        sums[self._connected] = shares[:own] * self._pairs
        return Answer(sums, sums[:0], done, parameters={"search": "bidirectional"})

    def _advance(self, done: int, checkpointer: Checkpointer) -> int:
        """Sample for about a second, so that a pause finds no gap in the samples taken."""
        end = min(done + max(int(self._rate * _STRETCH_SECONDS), 1), checkpointer.total)
        with self._run.profile.phase("search"), checkpointer.step():
            self._sample(stream_key(self._run.seed, "paths"), done, end)
        return end

    def _sample(self, key: Word, first: int, end: int) -> int:
        """Returns the arcs scanned."""
        run, start, scanned = self._run, time.perf_counter(), [0] * self._run.threads
        size = max(min(int(_TASK_ARCS / self._cost), (end - first) // (8 * run.team.allreduce_sum(run.threads)[0])), 4)

        def worker(thread: int) -> Callable[[int], None]:
            def work(task: int) -> None:
                low, search = first + task * size, self._searches[thread]
                arguments = key, low, min(low + size, end), self._hits[thread]
                scanned[thread] += path_sampling.sample_paths(self._out, self._into, search, *arguments)[0]

            return work

        run_tasks(run, -(-(end - first) // size), list(map(worker, range(run.threads))), lambda _: None)
        self._rate = (end - first) / run.team.allreduce_max(time.perf_counter() - start)
        return run.team.allreduce_sum(sum(scanned))[0]

    def _total(self) -> Array:
        return self._run.team.allreduce(self._hits.sum(axis=0))

    def first_paths(self, count: int) -> list[tuple[int, int, list[int]]]:
        """On rank 0: the ends and the vertices of the first samples, as positions in the graph."""
        positions, search, paths = np.flatnonzero(self._connected), self._searches[0], []
        for sample in range(count):
            arguments = stream_key(self._run.seed, "paths"), sample, sample + 1, self._hits[0]
            size = path_sampling.sample_paths(self._out, self._into, search, *arguments)[1]
            paths.append((*positions[search.queues[:, 0]].tolist(), positions[search.path[:size]].tolist()))
        return paths
