"""The record of how a result was produced: the command line, the machines and the software versions."""

import contextlib
import datetime
import functools
import os
import platform
import shlex
import sys
from typing import Any

from graphbc._version import VERSION
from graphbc.runtime.mpi.launch import library
from graphbc.runtime.mpi.team import Team

_LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "h5py", "mpi4py")


def provenance(team: Team) -> dict[str, Any]:
    """The record that is stored with a result, so that the job can be run again. Collective."""
    hosts, cpus = zip(*team.allgather((platform.node(), cpu_name())), strict=True)
    versions = {name: sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules}
    if not team.is_single:
        versions["mpi"] = library()
    return {
        "command_line": _command_line(*sys.argv),
        "time": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "hosts": list(hosts),
        "cpu": "; ".join(dict.fromkeys(cpus)),
        "platform": _platform(),
        "slurm_job": os.environ.get("SLURM_JOB_ID", ""),
        "versions": {"graphbc": VERSION, "python": platform.python_version(), **versions},
    }


@functools.lru_cache(maxsize=1)
def _command_line(*words: str) -> str:
    return shlex.join(words)


@functools.cache
def _platform() -> str:
    return f"{platform.system()} {platform.release()} {platform.machine()}"


@functools.cache
def cpu_name() -> str:
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()
