"""--verify's second search from all sources, which finds only what the scores must add up to."""

import functools
import math
import time
from typing import NamedTuple

import numpy as np

from graphbc.kernels.brandes import path_totals
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.compile.timer import compile_seconds
from graphbc.runs.run import Run
from graphbc.runtime.tasks.schedule import run_tasks
from graphbc.search.graph import both_ways

LEAST_SECONDS, _RUN_TIMES = 20.0, 2  # it may take that long, or so many times as long as the run did
_TRIAL_SHARE = 0.1  # of that time, after which it gives up if it is not going to finish
_SOURCES_BY_DISTANCES = 4  # in a task


class PathTotals(NamedTuple):
    """What the scores of all vertices, and of all edges, must add up to over the pairs of a source and a target."""

    vertices: float
    edges: float


class _Searched(NamedTuple):
    out: Csr
    into: Csr
    sources: Array
    weights: Array  # of those
    targets: Array


def find_totals(
    run: Run, sources: Array, targets: Array, cutoff: float, endpoints: bool, run_seconds: float
) -> PathTotals | None:
    """Search for the totals, or return None if that would take too long. Only rank 0 has the weights. Collective."""
    header = run.graph.header
    searched = run.share_arrays(lambda: _prepare(run, sources, targets))
    size = _SOURCES_BY_DISTANCES if header.weighted else path_totals.SOURCES
    tasks = -(-len(searched.sources) // size)
    order = np.random.default_rng(0).permutation(tasks)  # so that the first ones tell how long all will take
    found: list[tuple[float, float]] = []

    def search(state: path_totals.BitSearch | path_totals.DijkstraSearch, task: int) -> None:
        some, weights = (array[order[task] * size :][:size] for array in (searched.sources, searched.weights))
        if isinstance(state, path_totals.BitSearch):
            found.append(path_totals.by_bits(searched.out, some, weights, searched.targets, cutoff, state))
        else:
            found.append(
                path_totals.by_distances(searched.out, searched.into, some, weights, searched.targets, cutoff, state)
            )

    started, allowed = time.perf_counter() - compile_seconds(), max(LEAST_SECONDS, _RUN_TIMES * run_seconds)

    def is_too_slow(done: int) -> bool:
        run.report("verify", min(done * size, len(searched.sources)), len(searched.sources), "sources")
        seconds = time.perf_counter() - compile_seconds() - started
        return seconds > _TRIAL_SHARE * allowed and seconds * tasks > allowed * max(done, workers_in_all)

    threads = max(min(run.threads, run.memory // 2 // (path_totals.BYTES_PER_VERTEX * header.vertices + 1)), 1)
    (workers_in_all,) = run.team.allreduce_sum(threads)
    allocate = path_totals.allocate_for_distances if header.weighted else path_totals.allocate_for_bits
    states = (allocate(header.vertices) for _ in range(threads))
    run_tasks(run, tasks, [functools.partial(search, state) for state in states], is_too_slow)
    own = [len(found), math.fsum(pairs for pairs, _ in found), math.fsum(hops for _, hops in found)]
    done, pairs, hops = run.team.allreduce(np.array(own)).tolist()
    return PathTotals(hops + pairs if endpoints else hops - pairs, hops) if done == tasks else None


def _prepare(run: Run, sources: Array, targets: Array) -> _Searched:
    out, into = both_ways(run, run.whole.csr, run.whole.directed and run.whole.weighted)
    return _Searched(out, into, np.flatnonzero(sources), sources[sources > 0], targets)
