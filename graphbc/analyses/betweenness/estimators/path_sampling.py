"""Betweenness within ε from sampled shortest paths, after KADABRA, for whole graphs without weights.

Each sample is one shortest path between a random pair, and a vertex's score is the share of the samples that
pass it. A pilot run, which is then discarded, says how δ is best divided among the vertices and when to check
the bound first. Sample i depends on the seed and i alone, and the checks come at fixed numbers of samples,
so the result is the same on any threads and ranks.
"""

import itertools
import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from graphbc.analyses.betweenness.estimators import sample_size
from graphbc.kernels.brandes import path_sampling
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.hashing import stream_key
from graphbc.kernels.simd import fixed_point
from graphbc.runs.digests import digest
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.runs.run import Run
from graphbc.search.graph import both_ways
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.driver import SourceSweep
from graphbc.sweep.engine import Batches, Engine, SumsSoFar, Worker
from graphbc.sweep.outputs import Output, Per
from graphbc.sweep.slots import Slots

_PILOT_SHARE, _PILOT_RANGE = 0.02, (256, 8192)  # the pilot takes this share of 1/ε² samples, within this range
_FIRST_CHECK = 1.05  # times the number of samples that the pilot predicts
_ARCS_PER_SAMPLE = 100  # what a sample costs apart from the arcs that it scans
_LANE_GAIN = 10  # arcs that an exact search scans in the time that a sample scans one
_SMALL_WORLD_GAIN = 30  # the same where levels are few, so that the lanes are full
_SMALL_WORLD_SHARE = 0.05  # of the arcs: there a search from both ends meets before it has scanned so many
_ARCS_PER_BATCH = 1 << 21
_STRETCH_SECONDS = 1.0


class PathSampler(Engine):
    """Call `count_hits` twice: for the pilot, and after `calibrate` for the estimate.

    Its rows and slots are the vertices that are `connected`, and their sums count the samples that pass them.
    """

    unit = "paths"
    pauses_between_batches = False  # a checkpoint holds only the number of samples, so there may be no gap in them

    def __init__(self, run: Run, connected: Array, epsilon: float, delta: float) -> None:
        super().__init__(run)
        self._connected, self._delta, header = connected, delta, run.graph.header
        with run.profile.phase("prepare"):
            self._out, self._into = run.share_arrays(self._without_isolated)
        vertices, others = self._out.vertices, header.vertices - 1
        self._pairs = vertices * (vertices - 1)
        self._epsilon = min(epsilon * others * (others - 1) / self._pairs, 1.0)  # in shares of the samples
        run.fit_threads(MemoryEstimate(3 * header.nbytes, (path_sampling.BYTES_PER_VERTEX + 16) * vertices))
        self._pilot_samples = int(np.clip(_PILOT_SHARE / self._epsilon / self._epsilon, *_PILOT_RANGE))
        self._is_pilot, self._digest = True, ""
        self.rows, self.batch_of_source = {"vertex": vertices}, np.empty(0, np.int64)
        self.parameters = {"search": "bidirectional"}
        self._cost_per_sample = float(header.arcs)
        self._arcs_scanned: list[int] = []

    def _without_isolated(self) -> tuple[Csr, Csr]:
        csr, kept = self.run.whole.csr, np.flatnonzero(self._connected)
        if len(kept) < csr.vertices:
            position = (np.cumsum(self._connected) - 1).astype(np.uint32)
            csr = Csr(np.append(csr.indptr[kept], csr.indptr[-1:]), position.take(csr.indices), csr.weights)
        return both_ways(self.run, csr, self.run.whole.directed)

    def calibrate(self, pilot_hits: Array) -> None:
        """End the pilot. Only rank 0 has its hits."""
        team, samples = self.run.team, self._pilot_samples
        self._is_pilot, self._digest = False, digest(team, 0, pilot_hits)
        self._cost_per_sample = team.allreduce_sum(sum(self._arcs_scanned))[0] / samples + _ARCS_PER_SAMPLE
        self._allowances = sample_size.allowances(pilot_hits, self._delta)
        self._first_check = max(_FIRST_CHECK * self._samples_needed(pilot_hits / samples, 1), samples)

    def _samples_needed(self, shares: Array, check: int) -> float:
        return self.run.team.on_root(lambda: sample_size.paths_needed(shares, self._allowances, self._epsilon, check))

    @property
    def beats_exact(self) -> bool:
        """Whether the pilot predicts less work than an exact run takes."""
        arcs = len(self._out.indices)
        gain = _SMALL_WORLD_GAIN if self._cost_per_sample < _SMALL_WORLD_SHARE * arcs else _LANE_GAIN
        return self._first_check * self._cost_per_sample < self._out.vertices * arcs / gain

    def count_hits(self, checkpointer: Checkpointer) -> tuple[Array, int]:
        """On rank 0, how many samples pass each vertex. Also returns the number of samples."""
        team = self.run.team
        slots = Slots(team, [Output("hits")], {"vertex": self._out.vertices * team.is_root}, self._digest)
        sweep = SourceSweep(self.run, slots, checkpointer)
        sweep.run(self)
        return sweep.outputs()["hits"][0, 0], sweep.done

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        if self._is_pilot:
            yield from self._stretch(0, self._pilot_samples, self._pilot_samples)
            return
        for check in itertools.count(1):
            total = math.ceil(self._first_check * sample_size.GROWTH ** (check - 1))
            if total < so_far.done:  # this check failed before the checkpoint
                continue
            while so_far.done < total:
                end = min(so_far.done + max(int(self._samples_per_second * _STRETCH_SECONDS), 1), total)
                yield from self._stretch(so_far.done, end, total)
            with self.run.profile.phase("combine"):
                shares = so_far.outputs()["hits"][0, 0] / total
                if self._samples_needed(shares, check) <= total:
                    return

    def _stretch(self, first: int, end: int, total: int) -> Iterator[Batches]:
        """The samples first..end, which run without a pause. A batch's number is its first sample."""
        (threads,) = self.run.team.allreduce_sum(self.run.threads)
        self._size = max(min(int(_ARCS_PER_BATCH / self._cost_per_sample), (end - first) // (8 * threads)), 4)
        self._end = end
        starts, begun = np.arange(first, end, self._size), time.perf_counter()
        yield Batches(starts, np.minimum(end - starts, self._size), total)
        self._samples_per_second = (end - first) / self.run.team.allreduce_max(time.perf_counter() - begun)

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        state = path_sampling.allocate(self._out.vertices)
        key = stream_key(self.run.seed, "pilot" if self._is_pilot else "paths")

        def run_batch(first: int) -> None:
            end = min(first + self._size, self._end)
            arcs, _ = path_sampling.sample_paths(self._out, self._into, state, key, first, end, outputs["hits"][0, 0])
            if self._is_pilot:
                self._arcs_scanned.append(arcs)

        return run_batch

    def slots_of_rows(self, per: Per) -> Array:
        return np.arange(self._out.vertices)

    def estimate(self, hits: Array, samples: int) -> Array:
        """For each vertex of this rank's slab, the sum over ordered pairs that the samples' `hits` stand for."""
        sums = np.zeros(len(self._connected))
        sums[self._connected] = hits / samples * self._pairs
        return sums

    def first_paths(self, count: int) -> list[tuple[int, int, list[int]]]:
        """On rank 0: the source, the target and the path of the first samples, as positions in the graph."""
        positions, key = np.flatnonzero(self._connected), stream_key(self.run.seed, "paths")
        state, hits = path_sampling.allocate(len(positions)), fixed_point.zeros(len(positions))
        paths = []
        for sample in range(count):
            _, size = path_sampling.sample_paths(self._out, self._into, state, key, sample, sample + 1, hits)
            paths.append((*positions[state.queues[:, 0]].tolist(), positions[state.path[:size]].tolist()))
        return paths
