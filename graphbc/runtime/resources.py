"""The cores and memory that this process is really granted, by its affinity, cgroup and Slurm."""

import functools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from graphbc.runtime.units import counted

_MIB = 1 << 20


def allowed_cores() -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def core_share(cores_by_rank: list[frozenset[int]]) -> float:
    """This rank's cores, given the allowed cores of every rank on its node. Under 1 if oversubscribed."""
    ranks = len(cores_by_rank)
    share = math.fsum(1 / sum(core in cores for cores in cores_by_rank) for core in allowed_cores())
    limits = [round(share, 6), cgroup_cores() / ranks]
    if on_node := _number(os.environ.get("SLURM_CPUS_ON_NODE")):
        limits.append(on_node / ranks)
    if per_task := _number(os.environ.get("SLURM_CPUS_PER_TASK")):
        limits.append(per_task)
    return min(limits)


def core_advice(cores_by_rank: list[frozenset[int]], threads: int) -> str:
    """What is amiss with so many `threads` in each rank of this node, if anything."""
    ranks, usable = len(cores_by_rank), round(core_share(cores_by_rank) * len(cores_by_rank))
    granted = _number(os.environ.get("SLURM_CPUS_ON_NODE")) or ("OMPI_COMM_WORLD_SIZE" in os.environ) * sys.maxsize
    granted = max(int(min(granted, os.cpu_count() or 1, cgroup_cores())), usable, 1)
    running = f"{counted(ranks * threads, 'thread')} on this node"
    if ranks * threads > max(usable, 1):
        return f"cores are oversubscribed: {running} share {max(usable, 1)}. Lower --threads, or launch fewer ranks"
    if ranks * threads >= granted:
        return ""
    bound = "Give each rank more, with srun --cpus-per-task or mpiexec --bind-to none"
    remedy = (
        bound
        if usable < granted
        else "Raise --threads"
        if ranks * (threads + 1) <= usable
        else "Launch other numbers of ranks"
    )
    return f"cores are idle: {running}, which grants {granted}. {remedy}"


def node_memory() -> int:
    """The bytes that all ranks of this job on this node may use together."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), cgroup_memory()]
    per_cpu, cpus = (_number(os.environ.get(name)) for name in ("SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"))
    if granted := _number(os.environ.get("SLURM_MEM_PER_NODE")) or per_cpu * cpus:
        limits.append(granted * _MIB)
    return int(min(limits))


@functools.cache
def cgroup_cores(root: Path = Path("/")) -> float:
    limits = [math.inf]
    for folder in _cgroup_folders(root, "cpu"):
        words = _read(folder / "cpu.max").split()  # version 2
        quota, period = words or (_read(folder / "cpu.cfs_quota_us"), _read(folder / "cpu.cfs_period_us"))
        if _number(quota) and _number(period):
            limits.append(_number(quota) / _number(period))
    return min(limits)


@functools.cache
def cgroup_memory(root: Path = Path("/")) -> float:
    limits = (
        _number(_read(folder / name))
        for folder in _cgroup_folders(root, "memory")
        for name in ("memory.max", "memory.limit_in_bytes")
    )
    return min(filter(None, limits), default=math.inf)


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """Our cgroup and all above it, because any of them may set the limit."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                yield root / "sys/fs/cgroup" / controllers / folder


def peak_memory() -> int:
    """The most that this process has held in RAM so far."""
    if found := re.search(r"VmHWM:\s*(\d+)", _read("/proc/self/status")):
        return int(found[1]) * 1024  # unlike getrusage, this does not count the parent before exec
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _read(path: Path | str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(1 << 16).decode(errors="replace").strip()
    except OSError:
        return ""


def _number(text: str | None) -> int:
    """0 for no limit, however that is spelled."""
    return int(text) if text and text.isdecimal() else 0
