"""Slurm job scripts for a sweep."""

import math
import os
import shlex
from pathlib import Path

from graphbc.bench.config import Config
from graphbc.errors import printable


def node_counts(config: Config) -> list[int]:
    return sorted({config.slurm.nodes_for(point) for point in config.points})


def job_script(config: Config, folder: Path, program: list[str], nodes: int = 0) -> str:
    """For the points that take so many `nodes`, or with 0 for all."""
    slurm, count = config.slurm, nodes or node_counts(config)[-1]
    points = [point for point in config.points if nodes in (0, slurm.nodes_for(point))]
    cores = max(math.ceil(point.ranks / slurm.nodes_for(point)) * point.threads for point in points)
    directives = {
        "job-name": f"graphbc-{config.path.stem}",
        "account": slurm.account,
        "partition": slurm.partition,
        "nodes": count,
        "ntasks-per-node": slurm.cores_per_node or cores,
        "time": f"{slurm.minutes // 60}:{slurm.minutes % 60:02}:00",
    }
    run = [*program, "bench", "run", os.path.abspath(config.path), "--size", config.size, "--nodes", str(nodes)]
    lines = [
        "#!/bin/bash -l" if slurm.modules else "#!/bin/bash",  # a login shell knows `module`
        *(f"#SBATCH --{name}={shlex.quote(printable(str(value)))}" for name, value in directives.items() if value),
        "# If the time runs out, submit this again: it runs only what is missing.",
        "set -eo pipefail",
        *(shlex.join(["module", "load", module]) for module in slurm.modules),
        f"exec {shlex.join([*run, '-o', os.path.abspath(folder)])}",
    ]
    return "\n".join(lines) + "\n"
