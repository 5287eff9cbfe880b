"""Measuring a machine's rates for the cost model. Every rank works at once, as in a job."""

import functools
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.algebra.cost_model import cost
from graphbc.algebra.cost_model.forecast import forecast
from graphbc.algebra.variants import Decomposition
from graphbc.analyses.betweenness.api import mfbc
from graphbc.formats.config.machine_file import Machine, write_machine
from graphbc.graph import degrees
from graphbc.graph.api import rmat, unwrap
from graphbc.kernels.common.arrays import LANES, Scratch
from graphbc.runtime.grid import WHOLE
from graphbc.runtime.job import Job
from graphbc.runtime.provenance import cpu_name
from graphbc.runtime.team import Team
from graphbc.runtime.units import counted

_SMALL_SCALE, _LARGE_SCALE = 7, 16
_VOLUME = 1 << 24  # bytes that a rank sends in one exchange
_PATIENCE = 2.0  # seconds for one measurement


def tune(output: str, comm: Any) -> dict[str, Any]:
    """Writes the machine file, and returns its figures. Collective."""
    with Job(comm=comm, threads=1) as job:
        team, machine = job.team, Machine()
        if not team.is_single:
            machine = machine._replace(**_network(team))
        small, large = _search(job, _SMALL_SCALE, 8 * LANES), _search(job, _LARGE_SCALE, 2 * LANES)
        call_time = small[0] / small[1].calls
        machine = machine._replace(
            call_time=call_time, arc_rate=large[1].work / max(large[0] - call_time * large[1].calls, large[0] / 2)
        )
        hosts = team.allreduce_sum(job.node.is_root)[0]
        about = f"graphbc tune: {counted(team.size, 'rank')} on {counted(hosts, 'node')} of {cpu_name()}"
        team.on_root(lambda: write_machine(output, machine, about))
        return {"command": "tune", "ranks": team.size, "nodes": hosts, **machine._asdict(), "output": output}


def _median_seconds(team: Team, measure: Callable[[], float]) -> float:
    """Of the slowest rank, after a run to warm up."""
    measure()
    start, times = time.perf_counter(), list[float]()
    while len(times) < 3 or (len(times) < 200 and team.allreduce_max(time.perf_counter() - start) < _PATIENCE):
        times.append(team.allreduce_max(measure()))
    return statistics.median(times)


def _network(team: Team) -> dict[str, float]:
    """By the exchange that products use."""
    others, room = np.arange(team.size) != team.rank, Scratch()

    def exchange(size: int) -> float:
        start = time.perf_counter()
        team.alltoallv([payload], size * others[None], room, alike=True)
        return time.perf_counter() - start

    payload = np.ones(max(_VOLUME // (team.size - 1), 1), np.uint8)
    small, large = (_median_seconds(team, functools.partial(exchange, size)) for size in (1, len(payload)))
    return {"latency": small / (2 * (team.size - 1)), "bandwidth": _VOLUME / max(large - small, large / 2)}


def _search(job: Job, scale: int, sources: int) -> tuple[float, cost.Cost]:
    """The seconds that one thread's searches take, and what the model makes of them."""
    graph = rmat(scale, threads=1)
    expected = forecast(degrees.of_whole(job, unwrap(graph)))

    def search() -> float:
        result = mfbc(graph, samples=sources, batch_size=LANES, reduce="none", threads=1)
        return float(result.summary["seconds"]["search"])

    searched = min(sources, round(expected.degrees.connected))
    return _median_seconds(job.team, search), cost.search(expected, Decomposition("A", 1, WHOLE), searched, LANES)
