"""Reading a sweep's TOML config. All of it is checked before anything runs. docs/benchmarks.md describes its keys."""

import math
import os
import re
import shlex
from pathlib import Path
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from graphbc.bench.config_table import Count, Table, Text, blaming, check_choice, read_table
from graphbc.bench.experiments import Experiment
from graphbc.bench.points import Point
from graphbc.errors import GraphbcError, nearest, printable, quote
from graphbc.formats.config.toml_file import read_toml
from graphbc.runtime.units import parse_duration

_SRUN = "srun --mpi=%s --kill-on-bad-exit --nodes={nodes} --ntasks={ranks} --cpus-per-task={threads}"
PLACEHOLDERS = ("ranks", "threads", "nodes")  # the names that a launcher may have in braces


class SlurmConfig(Struct):
    """The [slurm] table."""

    account: Text = ""
    partition: Text = ""
    time: Text = "1:00:00"
    modules: Annotated[list[str], Meta(description="text in quotes, or a list of such")] = []
    cores_per_node: Count = 0  # 0 if not given: every point then runs on one node
    gpus_per_node: Count = 0  # 0 if not given. A node then runs no more ranks than it has GPUs
    launcher: Text = ""

    def minutes(self) -> int:
        """The time limit of a job. Slurm reads a bare number as minutes."""
        return math.ceil(parse_duration(self.time + "m" if self.time.isdecimal() else self.time, "it") / 60)

    def nodes_for(self, point: Point) -> int:
        ranks_per_node = self.cores_per_node // point.threads or point.ranks
        return math.ceil(point.ranks / min(ranks_per_node, self.gpus_per_node or ranks_per_node))


class SweepTable(Struct):
    """The top level of a config."""

    description: Text = ""
    size: Text = "small"
    repeats: Count = 3
    seed: Annotated[int, Meta(description="a whole number")] = 0
    timeout: Annotated[float | str, Meta(description="a time, such as 90s")] = "1h"  # of one launch
    launcher: Text = ""  # if empty, mpiexec starts several ranks, and a single rank needs no launcher
    slurm: Table = {}
    experiment: Annotated[list[Table], Meta(description="a table, or a list of them")] = []


class SweepConfig(NamedTuple):
    """A checked config, with its experiments expanded into points."""

    path: Path
    top: SweepTable
    slurm: SlurmConfig
    points: list[Point]


def read_config(path: Path, size: str | None = None) -> SweepConfig:
    """Read and check a config. `size` overrides the config's own."""
    name = printable(str(path))
    top = read_table(name, read_toml(path, "configs/smoke.toml is an example"), SweepTable)
    top.size, top.description = size or top.size, " ".join(top.description.split())
    with blaming(name, "size"):
        check_choice(top.size, ("small", "paper"))
    with blaming(name, "timeout"):
        top.timeout = parse_duration(top.timeout, "it")
    with blaming(name, "launcher"):
        _check_launcher(top.launcher)
    points = {
        point.name + point.grid: point
        for number, entries in enumerate(top.experiment, 1)
        for point in Experiment(path, number, entries, top.size, top.seed).points()
    }
    if not points:
        raise GraphbcError(f"{name}, experiment: give at least one")
    slurm = _read_slurm(f"{name}, slurm", top.slurm, max(point.threads for point in points.values()))
    return SweepConfig(path, top, slurm, list(points.values()))


def _check_launcher(text: str) -> None:
    for name in re.findall(r"{(\w*)}", text):
        if name not in PLACEHOLDERS:
            raise GraphbcError(f"{{{name}}} is unknown. Did you mean {{{nearest(name, PLACEHOLDERS)}}}?")
    if text and "{ranks}" not in text:
        raise GraphbcError(f'{quote(text)} lacks {{ranks}}, as in "mpiexec -n {{ranks}}"')
    try:
        shlex.split(text)
    except ValueError:
        raise GraphbcError("a quote is not closed") from None


def _read_slurm(location: str, entries: Table, threads: int) -> SlurmConfig:
    """Check the [slurm] table, for points whose ranks have up to `threads` threads."""
    srun = _SRUN % shlex.quote(os.environ.get("SLURM_MPI_TYPE", "pmi2"))
    slurm = read_table(location, {"launcher": srun} | entries, SlurmConfig)
    if 0 < slurm.cores_per_node < threads:
        cause = f"a rank of {threads} threads does not fit a node. Lower the threads"
        raise GraphbcError(f"{location}, cores_per_node: {cause}")
    with blaming(location, "time"):
        slurm.minutes()
    with blaming(location, "launcher"):
        _check_launcher(slurm.launcher)
    return slurm
