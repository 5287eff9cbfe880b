"""Reading a sweep's TOML config. All of it is checked before anything runs. docs/benchmarks.md describes its keys."""

import math
import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphbc.bench import experiments
from graphbc.bench.config_table import ConfigTable
from graphbc.bench.points import Point
from graphbc.errors import nearest, printable, quote
from graphbc.formats.config.toml_file import read_toml
from graphbc.runtime.units import parse_duration

_KEYS = ("description", "size", "repeats", "seed", "timeout", "launcher", "slurm", "experiment")
_SLURM_KEYS = ("account", "partition", "time", "modules", "cores_per_node", "gpus_per_node", "launcher")
_SRUN = "srun --mpi=%s --kill-on-bad-exit --nodes={nodes} --ntasks={ranks} --cpus-per-task={threads}"
PLACEHOLDERS = ("ranks", "threads", "nodes")  # the names that a launcher may have in braces


@dataclass
class SlurmConfig:
    """The [slurm] table."""

    account: str
    partition: str
    minutes: int
    modules: list[str]
    cores_per_node: int  # 0 if not given: every point then runs on one node
    gpus_per_node: int  # 0 if not given. A node then runs no more ranks than it has GPUs
    launcher: list[str]

    def nodes_for(self, point: Point) -> int:
        ranks_per_node = self.cores_per_node // point.threads or point.ranks
        return math.ceil(point.ranks / min(ranks_per_node, self.gpus_per_node or ranks_per_node))


@dataclass
class SweepConfig:
    """A checked config, with its experiments expanded into points."""

    path: Path
    description: str
    size: str  # "small" or "paper"
    repeats: int
    timeout: float  # seconds for one launch
    launcher: list[str]  # if empty, mpiexec starts several ranks, and a single rank needs no launcher
    slurm: SlurmConfig
    points: list[Point]


def read_config(path: Path, size: str | None = None) -> SweepConfig:
    """Read and check a config. `size` overrides the config's own."""
    top = ConfigTable(printable(str(path)), read_toml(path, "configs/smoke.toml is an example"), _KEYS)
    size = top.check_choice("size", size or top.get("size", str, "small"), ("small", "paper"))
    points = _read_points(top, size, path.parent)
    return SweepConfig(
        path=path,
        description=top.get_prose("description"),
        size=size,
        repeats=top.get_positive_int("repeats", 3),
        timeout=top.parse("timeout", lambda: parse_duration(top.entries.get("timeout", "1h"), "it")),
        launcher=_read_launcher(top, ""),
        slurm=_read_slurm(ConfigTable(f"{top.location}, slurm", top.get("slurm", dict, {}), _SLURM_KEYS), points),
        points=points,
    )


def _read_points(top: ConfigTable, size: str, folder: Path) -> list[Point]:
    """The points of all experiments, without duplicates."""
    seed = top.get("seed", int, 0)
    points: dict[str, Point] = {}
    for number, entries in enumerate(top.get_list("experiment", dict), 1):
        table = _experiment_table(f"{top.location}, experiment {number}", entries, size)
        name = table.get("name", str, f"experiment {number}")
        for point in experiments.Experiment(table, name, folder, seed).points():
            points[point.name + point.grid] = point
    return list(points.values())


def _experiment_table(location: str, entries: dict[str, Any], size: str) -> ConfigTable:
    """An [[experiment]] table. At size "paper", the entries of its [experiment.paper] table override its own."""
    keys = (*experiments.KEYS, "paper")
    small = ConfigTable(location, entries, keys)
    overrides = ConfigTable(f"{location}, paper", small.get("paper", dict, {}), experiments.KEYS)
    if size == "paper":
        return ConfigTable(overrides.location, entries | overrides.entries, keys)
    return small


def _read_launcher(table: ConfigTable, default: str) -> list[str]:
    """The launcher's command line as a list, with its placeholders still in it."""
    text = table.get("launcher", str, default)
    for name in re.findall(r"{(\w*)}", text):
        if name not in PLACEHOLDERS:
            raise table.error("launcher", f"{{{name}}} is unknown. Did you mean {{{nearest(name, PLACEHOLDERS)}}}?")
    if text and "{ranks}" not in text:
        raise table.error("launcher", f'{quote(text)} lacks {{ranks}}, as in "mpiexec -n {{ranks}}"')
    try:
        return shlex.split(text)
    except ValueError:
        raise table.error("launcher", "a quote is not closed") from None


def _read_slurm(table: ConfigTable, points: list[Point]) -> SlurmConfig:
    cores = table.get_positive_int("cores_per_node", 1) if "cores_per_node" in table.entries else 0
    if cores and (threads := max(point.threads for point in points)) > cores:
        raise table.error("cores_per_node", f"a rank of {threads} threads does not fit a node. Lower the threads")
    time = table.get("time", str, "1:00:00")
    if time.isdecimal():  # Slurm reads a bare number as minutes
        time += "m"
    seconds = table.parse("time", lambda: parse_duration(time, "it"))
    mpi_type = os.environ.get("SLURM_MPI_TYPE", "pmi2")
    return SlurmConfig(
        account=table.get("account", str, ""),
        partition=table.get("partition", str, ""),
        minutes=math.ceil(seconds / 60),
        modules=table.get_list("modules", str, []),
        cores_per_node=cores,
        gpus_per_node=table.get_positive_int("gpus_per_node", 1) if "gpus_per_node" in table.entries else 0,
        launcher=_read_launcher(table, _SRUN % shlex.quote(mpi_type)),
    )
