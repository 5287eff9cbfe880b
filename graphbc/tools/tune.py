"""Measuring the machine's rates for the cost model. All ranks measure at the same time, as they work in a job."""

import functools
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from graphbc.algebra.cost_model import cost
from graphbc.algebra.cost_model.forecast import Forecast
from graphbc.algebra.variants import Decomposition
from graphbc.analyses.betweenness.api import mfbc
from graphbc.formats.config.machine_file import Machine, write_machine
from graphbc.graph import degrees
from graphbc.graph.api import rmat, unwrap
from graphbc.kernels.common.arrays import LANES
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.grid import WHOLE
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.mpi.transfer import HEADER_BYTES, Transfer
from graphbc.runtime.provenance import cpu_name
from graphbc.runtime.units import counted

_SMALL_SCALE, _LARGE_SCALE = 7, 16
_EXCHANGE_BYTES = 1 << 24  # bytes that a rank sends in one exchange
_TIME_BUDGET = 2.0  # seconds to spend on the repeats of one measurement


def tune(output: str, comm: Any) -> dict[str, Any]:
    """Measure the rates, write them to the machine file `output`, and return them. Collective."""
    with Job(comm=comm, threads=1) as job:
        team = job.team
        machine = Machine()
        if not team.is_single:
            machine = machine._replace(**_measure_network(team))
        # The time on the small graph is nearly all the overhead of calls. On the large one, the rest is work on arcs.
        small_seconds, small_cost = _measure_search(job, _SMALL_SCALE, 8 * LANES)
        large_seconds, large_cost = _measure_search(job, _LARGE_SCALE, 2 * LANES)
        call_time = small_seconds / small_cost.calls
        arc_seconds = max(large_seconds - call_time * large_cost.calls, large_seconds / 2)
        machine = machine._replace(call_time=call_time, arc_rate=large_cost.work / arc_seconds)
        nodes = team.allreduce_sum(job.node.is_root)[0]
        description = f"graphbc tune: {counted(team.size, 'rank')} on {counted(nodes, 'node')} of {cpu_name()}"
        team.on_root(lambda: write_machine(output, machine, description))
        return {"command": "tune", "ranks": team.size, "nodes": nodes, **machine._asdict(), "output": output}


def _median_seconds(team: Team, measure: Callable[[], float]) -> float:
    """The median of the slowest rank's time over 3 to 200 calls of `measure`, after one call to warm up."""
    measure()
    times: list[float] = []
    start = time.perf_counter()
    while len(times) < 3 or (len(times) < 200 and team.allreduce_max(time.perf_counter() - start) < _TIME_BUDGET):
        times.append(team.allreduce_max(measure()))
    return statistics.median(times)


def _measure_network(team: Team) -> dict[str, float]:
    """Measure the latency and the bandwidth with the transfers that the matrix products use."""
    peers = [rank for rank in range(team.size) if rank != team.rank]
    largest = max(_EXCHANGE_BYTES // len(peers), 1)
    outgoing, incoming = ({peer: np.ones(HEADER_BYTES + largest, np.uint8) for peer in peers} for _ in range(2))
    transfer = Transfer(team, outgoing, incoming)

    def exchange(size: int) -> float:
        start = time.perf_counter()
        transfer.start([size] * team.size)
        transfer.wait()
        return time.perf_counter() - start

    small, large = (_median_seconds(team, functools.partial(exchange, size)) for size in (1, largest))
    return {"latency": small / len(peers), "bandwidth": _EXCHANGE_BYTES / max(large - small, large / 2)}


def _measure_search(job: Job, scale: int, sources: int) -> tuple[float, cost.Cost]:
    """Time mfbc's searches on one thread and an R-MAT graph. Returns the seconds, and the model's cost of that work."""
    graph = rmat(scale, threads=1)
    expected = Forecast(degrees.of_whole(job, unwrap(graph)))

    def search() -> float:
        result = mfbc(graph, samples=sources, batch_size=LANES, reduce="none", threads=1)
        return float(result.summary["seconds"]["search"])

    searched = min(sources, round(expected.degrees.connected))
    seconds = _median_seconds(job.team, search)
    return seconds, cost.search(expected, Decomposition("A", 1, WHOLE), searched, LANES)
