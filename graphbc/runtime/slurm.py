"""How long the Slurm allocation that this process runs in has left."""

import contextlib
import os
import subprocess
import time

from graphbc.errors import UsageError
from graphbc.runtime.units import parse_duration

_TIMEOUT_SECONDS = 10  # a busy Slurm controller answers slowly


def seconds_left() -> float | None:
    """The seconds until the job's time limit, or None outside a job or without a limit.

    It may start `squeue` as a subprocess, so call it before MPI starts.
    """
    if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdecimal():  # Slurm 23.02 and later
        left = int(end) - time.time()
        return left if left > 0 else None  # the limit was extended
    if (job := os.environ.get("SLURM_JOB_ID", "")).isdecimal():
        with contextlib.suppress(OSError, subprocess.SubprocessError, UsageError):
            command = ["squeue", "--noheader", "--jobs", job, "--format", "%L"]
            output = subprocess.run(
                command, capture_output=True, text=True, timeout=_TIMEOUT_SECONDS, check=True
            ).stdout
            return parse_duration(output.partition("\n")[0], "squeue")
    return None
