"""Checking whether this installation and this launch can run a job, with advice on what to change if not."""

import platform
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, cast

import numpy as np

from graphbc.analyses.betweenness.api import brandes, mfbc
from graphbc.analyses.lcc.api import lcc
from graphbc.analyses.stcon.api import stcon
from graphbc.errors import GraphbcError
from graphbc.graph.api import load
from graphbc.kernels.compile import disk_cache, interpreter
from graphbc.kernels.compile.timer import compile_seconds
from graphbc.runtime.job import Job
from graphbc.runtime.mpi import launch
from graphbc.runtime.mpi.shared_memory import NoSharedMemory
from graphbc.runtime.mpi.team import RELAY_TAG, Team
from graphbc.runtime.mpi.window import RmaWindow
from graphbc.runtime.resources import core_advice

_VECTOR_EXTENSIONS = {"+avx512f": "AVX-512", "+avx2": "AVX2", "+sve": "SVE", "+neon": "NEON", "+sse2": "SSE2"}
_TEST_GRAPH = "rmat:scale=9,edge-factor=3"


def diagnose(comm: Any) -> dict[str, Any]:
    """Return the findings. Their `problems` would stop a job, and their `advice` would speed one up. Collective."""
    interpreter.stop()
    with Job(comm=comm) as job:
        team = job.team
        by_rank = team.allgather(
            (platform.node(), job.cores, job.threads, _vector_instructions(), str(disk_cache.folder() or ""))
        )
        hosts, cores, threads, vectors, cache_folders = zip(*by_rank, strict=True)
        advice_by_rank = team.allgather(core_advice(job.cores_by_rank, job.threads))
        advice = list(dict.fromkeys(filter(None, advice_by_rank)))
        if not all(cache_folders):
            advice.append("no folder can keep the kernels, so every run compiles. Name one in GRAPHBC_CACHE_DIR")
        checks = {}  # the problem that each check found, or "" if it passed
        if not team.is_single:
            checks["collective"] = _check_allreduce(team)
            checks["message"] = _check_messages(team)
            checks["one-sided get"] = _check_one_sided_get(job, in_place=False) or _check_one_sided_get(
                job, in_place=True
            )
        checks["analyses"] = _check_analyses(comm, team.size, one_sided=not checks.get("one-sided get"))
        passed = {name: not problem for name, problem in checks.items()}
        if team.allreduce_max(job.node.size) > 1:
            checks["shared window"], passed["shared window"] = _check_shared_window(job, advice)
        devices, no_devices = team.on_root(lambda: _try_devices(advice))
        return {
            "command": "doctor",
            "mpi": _mpi_library(advice),
            "ranks": team.size,
            "nodes": team.allreduce_sum(job.node.is_root)[0],
            "ranks_per_host": dict(Counter(hosts)),
            "cores_per_rank": sorted(set(cores)),
            "threads_per_rank": sorted(set(threads)),
            "memory_per_rank": job.memory,
            "vector_instructions": sorted(set(vectors)),
            "kernel_cache": sorted(set(filter(None, cache_folders))),
            "compile_seconds": team.allreduce_max(compile_seconds()),
            "devices": devices,
            "no_devices": no_devices,
            "checks": passed,
            "problems": list(filter(None, checks.values())),
            "advice": advice,
        }


def _mpi_library(advice: list[str]) -> str | None:
    """The name of the MPI library. If there is none, this adds to `advice` and returns None."""
    try:
        return launch.library()
    except GraphbcError as error:
        advice.append(f"only one process can run: {error}")
        return None


def _try_devices(advice: list[str]) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """Try each device that this rank sees. Also returns, for each back end that has none, the reason."""
    from graphbc.runtime.devices import choice

    tried, reasons = [], {}
    for back_end in choice.BACK_ENDS:
        try:
            found = choice.find_devices(back_end)
        except GraphbcError as error:
            found, reasons[back_end] = [], str(error)
        for device in found:
            tried.append({"device": str(device), "memory": device.memory, "works": _works(device.label, advice)})
    return tried, reasons


def _works(device: str, advice: list[str]) -> bool:
    """Whether the analyses are right on `device`. A failure is only advice, as runs on the CPU need no device."""
    options: Any = {"device": device, "verify": True, "threads": 1}
    try:
        stcon(_TEST_GRAPH, random_pairs=32, paths=True, **options)
        for spec in (_TEST_GRAPH, f"{_TEST_GRAPH},weights=1:9"):
            brandes(spec, samples=32, **options)
    except GraphbcError as error:
        advice.append(f"{device} does not work: {error}")
        return False
    return True


def _vector_instructions() -> str:
    features = disk_cache.host_cpu()[1].split(",")
    return next((name for feature, name in _VECTOR_EXTENSIONS.items() if feature in features), "none known")


def _check_allreduce(team: Team) -> str:
    """Test a blocking sum, a non-blocking one and an exchange among all ranks. Returns the problem, if any."""
    later = np.array([team.rank])
    team.wait_until(team.iallreduce(later))
    sums = {*team.allreduce_sum(team.rank), int(later[0]), int(team.allgatherv(np.array([team.rank])).sum())}
    is_correct = sums == {team.size * (team.size - 1) // 2}
    return "" if all(team.allgather(is_correct)) else "a sum over the ranks is wrong. Try another MPI library"


def _check_messages(team: Team) -> str:
    """Pass a message round the ranks, as the scheduler sends its own."""
    if team.is_root:
        team.send(1, 1, RELAY_TAG)
    count, _ = team.wait_until(lambda: team.try_recv(RELAY_TAG))
    if not team.is_root:
        team.send(count + 1, (team.rank + 1) % team.size, RELAY_TAG)
    return "" if team.bcast(count) == team.size else "a message between ranks is wrong. Try another MPI library"


def _check_shared_window(job: Job, advice: list[str]) -> tuple[str, bool]:
    """Returns the problem, and whether the window works. Runs do without one that cannot be made, so that is advice."""
    try:
        memory = job.shared_memory.allocate(job.node, 8 * job.node.size).view(np.int64)
    except NoSharedMemory as reason:
        advice.append(f"{reason}, so each rank will keep its own copy of a graph. Run fewer ranks with more threads")
        return "", False
    memory[job.node.rank] = job.node.rank + 1
    job.shared_memory.publish()
    if all(job.team.allgather(memory.tolist() == list(range(1, job.node.size + 1)))):
        return "", True
    return "ranks do not see what others write to a shared window. Try another MPI library", False


def _check_one_sided_get(job: Job, *, in_place: bool) -> str:
    """Read the next rank's number, by a get unless it is `in_place` on this node."""
    team, remedy = job.team, "lcc needs it on a grid: use --grid 1x1 there, or another MPI library"
    neighbour = (team.rank + 1) % team.size
    fetched = np.zeros(1, np.uint32)
    try:
        window = RmaWindow(job, team, 1, in_place=in_place)
        window.items[0] = team.rank + 1
        with window.exposed(team):
            if window.near_starts[neighbour] >= 0:
                fetched[0] = window.near[window.near_starts[neighbour]]
            else:
                window.get(neighbour, np.zeros(1, np.int64), np.ones(1, np.int64), fetched)
                window.flush()
    except (GraphbcError, RuntimeError) as error:
        return f"a one-sided get fails ({error}). {remedy}"
    return "" if all(team.allgather(fetched[0] == neighbour + 1)) else f"a one-sided get brings wrong data. {remedy}"


def _check_analyses(comm: Any, ranks: int, one_sided: bool) -> str:
    """Run each analysis on a small graph and verify it against the reference. This also compiles the kernels."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            text = Path(folder, "edges.txt")
            text.write_text("1 2 0.5\n2 3 0.5\n")
            load(text, threads=1)
            load(text, weighted=True, threads=1)
        for mode in ({"reduce": "chains"}, {"edges": True}, {"epsilon": 0.1}, {"weighted": True}):
            brandes(f"{_TEST_GRAPH},weights=1:9", **cast(Any, {"weighted": False, **mode}), comm=comm, threads=1)
        for grid in sorted({(1, 1), (ranks, 1)}):
            options: Any = {"comm": comm, "grid": grid, "verify": True, "threads": 1}
            for spec in (_TEST_GRAPH, f"{_TEST_GRAPH},weights=1:9"):
                brandes(spec, samples=32, reduce="trees" if grid[0] > 1 else "trees,blocks,twins", **options)
                mfbc(spec, samples=32, **options)
            stcon(_TEST_GRAPH, random_pairs=32, **options)
            if one_sided or grid[0] == 1:
                lcc(_TEST_GRAPH, **options)
    except GraphbcError as error:
        if ranks > 1 and not error._on_all_ranks:
            raise
        return str(error)
    return ""
