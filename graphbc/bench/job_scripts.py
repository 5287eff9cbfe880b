"""Writing the Slurm job scripts that run a sweep."""

import math
import os
import shlex
from pathlib import Path

from graphbc.bench.config import SweepConfig
from graphbc.errors import printable


def node_counts(config: SweepConfig) -> list[int]:
    """The distinct numbers of nodes that the points need, in ascending order."""
    return sorted({config.slurm.nodes_for(point) for point in config.points})


def job_script(config: SweepConfig, folder: Path, program: list[str], nodes: int = 0) -> str:
    """The script that runs the points which need exactly `nodes` nodes, or all points if that is 0.

    `program` is the command that starts graphbc.
    """
    slurm, minutes = config.slurm, config.slurm.minutes()
    points = [point for point in config.points if nodes in (0, slurm.nodes_for(point))]
    most_cores_per_node = max(math.ceil(point.ranks / slurm.nodes_for(point)) * point.threads for point in points)
    directives = {
        "job-name": f"graphbc-{config.path.stem}",
        "account": slurm.account,
        "partition": slurm.partition,
        "nodes": nodes or node_counts(config)[-1],
        "ntasks-per-node": slurm.cores_per_node or most_cores_per_node,
        "gpus-per-node": slurm.gpus_per_node,
        "time": f"{minutes // 60}:{minutes % 60:02}:00",
        **{name: getattr(slurm, name) for name in ("qos", "mem", "constraint", "exclusive")},
        **{name: value if isinstance(value, bool) else str(value) for name, value in slurm.directives.items()},
    }
    run = [*program, "bench", "run", os.path.abspath(config.path), "--size", config.top.size, "--nodes", str(nodes)]
    run += ["--data", os.path.abspath(config.data)] if config.data else []
    lines = [
        "#!/bin/bash -l" if slurm.modules else "#!/bin/bash",  # only a login shell defines `module`
        *(_directive(name, value) for name, value in directives.items() if value),
        "# If the time runs out, submit this again: it runs only what is missing.",
        "set -eo pipefail",
        *(shlex.join(["module", "load", module]) for module in slurm.modules),
        f"exec {shlex.join([*run, '-o', os.path.abspath(folder)])}",
    ]
    return "\n".join(lines) + "\n"


def _directive(name: str, value: object) -> str:
    return f"#SBATCH --{name}" + ("" if value is True else f"={shlex.quote(printable(str(value)))}")
