"""How many cores and how much memory this process may use, given its CPU affinity, its cgroup and Slurm."""

import contextlib
import functools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from graphbc.errors import option
from graphbc.runtime.units import counted

try:
    import resource
except ImportError:  # Windows
    resource = None  # type: ignore[assignment]

_MIB = 1 << 20
_RESERVED_ADDRESSES = 512 * _MIB


def allowed_cores() -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


@contextlib.contextmanager
def running_on(cores: frozenset[int]) -> Iterator[None]:
    """Let this thread, and those that it starts, run on these `cores` as far as the system allows."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(AttributeError, OSError):
            own = os.sched_getaffinity(0)
            os.sched_setaffinity(0, cores)
            stack.callback(os.sched_setaffinity, 0, own)
        yield


def core_share(cores_by_rank: list[frozenset[int]]) -> float:
    """How many cores this rank can count on, given the allowed cores of every rank on its node.

    A core that k ranks may use counts 1/k for each, so the result is under 1 if the node is oversubscribed.
    """
    ranks = len(cores_by_rank)
    own = allowed_cores() if ranks > 1 else cores_by_rank[0]
    share = math.fsum(1 / sum(core in cores for cores in cores_by_rank) for core in own) if ranks > 1 else len(own)
    limits = [round(share, 6), cgroup_cores() / ranks]
    if on_node := _parse_limit(os.environ.get("SLURM_CPUS_ON_NODE")):
        limits.append(on_node / ranks)
    if per_task := _parse_limit(os.environ.get("SLURM_CPUS_PER_TASK")):
        limits.append(per_task)
    return min(limits)


def core_advice(cores_by_rank: list[frozenset[int]], threads: int, share: float | None = None) -> str:
    """A warning if `threads` threads per rank oversubscribe this node or leave cores idle, and otherwise ""."""
    ranks = len(cores_by_rank)
    usable = round((share or core_share(cores_by_rank)) * ranks)
    granted = max(_granted_cores(), usable, 1)
    running = f"{counted(ranks * threads, 'thread')} on this node"
    if ranks * threads > max(usable, 1):
        remedy = f"Lower {option('threads')}, or launch fewer ranks"
        return f"cores are oversubscribed: {running} share {max(usable, 1)}. {remedy}"
    if ranks * threads >= granted:
        return ""
    if usable < granted:
        remedy = "Give each rank more, with srun --cpus-per-task or mpiexec --bind-to none"
    elif ranks * (threads + 1) <= usable:
        remedy = f"Raise {option('threads')}"
    else:
        remedy = "Launch other numbers of ranks"
    return f"cores are idle: {running}, which grants {granted}. {remedy}"


def _granted_cores() -> int:
    """The cores that the job could use on this node if its ranks were not bound to some of them. 0 if unknown."""
    granted = _parse_limit(os.environ.get("SLURM_CPUS_ON_NODE"))
    if not granted and "OMPI_COMM_WORLD_SIZE" in os.environ:
        granted = sys.maxsize  # Open MPI binds ranks by default, so the affinity understates what is there
    return granted and int(min(granted, os.cpu_count() or 1, cgroup_cores()))


def node_memory() -> int:
    """The bytes that all ranks of this job on this node may use together."""
    limits = [_physical_memory(), cgroup_memory()]
    per_cpu, cpus = (_parse_limit(os.environ.get(name)) for name in ("SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"))
    if granted := _parse_limit(os.environ.get("SLURM_MEM_PER_NODE")) or per_cpu * cpus:
        limits.append(granted * _MIB)
    return int(min(limits))


def address_space() -> int:
    """What `ulimit -v` and `-d` leave this process for its data. Libraries and stacks take far more than they touch."""
    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)] if resource else []
    if not (limits := [limit for limit in limits if limit != resource.RLIM_INFINITY]):
        return sys.maxsize
    # Arrays are allocated for the worst case, and `release` gives back pages but not their addresses.
    return max(min(limits) - _RESERVED_ADDRESSES, min(limits) // 4) // 2


@functools.cache
def _physical_memory() -> int:
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    import psutil

    return int(psutil.virtual_memory().total)


@functools.cache
def cgroup_cores(root: Path = Path("/")) -> float:
    """The cgroup's CPU quota in cores, or infinity if it has none."""
    limits = [math.inf]
    for folder in _cgroup_folders(root, "cpu"):
        words = _read(folder / "cpu.max").split()  # version 2
        quota, period = words or (_read(folder / "cpu.cfs_quota_us"), _read(folder / "cpu.cfs_period_us"))
        if _parse_limit(quota) and _parse_limit(period):
            limits.append(_parse_limit(quota) / _parse_limit(period))
    return min(limits)


@functools.cache
def cgroup_memory(root: Path = Path("/")) -> float:
    """The cgroup's memory limit in bytes, or infinity if it has none."""
    limits = (
        _parse_limit(_read(folder / name))
        for folder in _cgroup_folders(root, "memory")
        for name in ("memory.max", "memory.limit_in_bytes")
    )
    return min(filter(None, limits), default=math.inf)


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of all its ancestors, because any of them may set the limit."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                yield root / "sys/fs/cgroup" / controllers / folder


def peak_memory() -> int:
    """This process's peak resident memory so far, in bytes."""
    if resource is None:
        import psutil

        usage = psutil.Process().memory_info()
        return int(getattr(usage, "peak_wset", usage.rss))

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return peak if peak > _inherited_peak() else _own_peak() or peak


@functools.cache
def _inherited_peak() -> int:
    """The peak that Linux's `getrusage` inherits from the parent process, or 0 if this one has passed it."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return peak if peak > _own_peak() + _MIB else 0


def _own_peak() -> int:
    found = re.search(r"VmHWM:\s*(\d+)", _read("/proc/self/status"))
    return int(found[1]) * 1024 if found else 0


def _read(path: Path | str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(1 << 16).decode(errors="replace").strip()
    except OSError:
        return ""


def _parse_limit(text: str | None) -> int:
    """The limit as a number, or 0 if there is none (unset, "max" or -1)."""
    return int(text) if text and text.isdecimal() else 0
