"""Reading a sweep's TOML config. All of it is checked before anything runs. docs/benchmarks.md describes its keys."""

import math
import os
import re
import shlex
from pathlib import Path
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from graphbc.bench.config_table import Count, Flag, Table, Text, blaming, check_choice, check_entries, read_table
from graphbc.bench.experiments import Experiment
from graphbc.bench.points import Point
from graphbc.bench.references import Reference
from graphbc.errors import GraphbcError, nearest, printable, quote
from graphbc.formats.config.toml_file import read_toml
from graphbc.runtime.units import parse_duration

_SRUN = (
    "srun --mpi=%s --kill-on-bad-exit --nodes={nodes} --ntasks={ranks} --ntasks-per-node={ranks_per_node} "
    "--cpus-per-task={threads}"
)
_OWN_DIRECTIVES = ("nodes", "ntasks", "ntasks-per-node", "time")
PLACEHOLDERS = ("ranks", "threads", "nodes", "ranks_per_node")  # the names that a launcher may have in braces
_DIRECTIVE = Annotated[str | int | bool, Meta(description="text in quotes, a whole number, or true")]


class SlurmConfig(Struct):
    """The [slurm] table."""

    account: Text = ""
    partition: Text = ""
    time: Text = "1:00:00"
    modules: Annotated[list[str], Meta(description="text in quotes, or a list of such")] = []
    cores_per_node: Count = 0  # 0 if not given: every point then runs on one node
    gpus_per_node: Count = 0  # 0 if not given. A node then runs no more ranks than it has GPUs
    qos: Text = ""
    mem: Text = ""
    constraint: Text = ""
    exclusive: Flag = True
    cpu_bind: Text = "cores"  # for the default launcher
    directives: Table = {}  # any others of sbatch
    launcher: Text = ""

    def minutes(self) -> int:
        """The time limit of a job. Slurm reads a bare number as minutes."""
        return math.ceil(parse_duration(self.time + "m" if self.time.isdecimal() else self.time, "it") / 60)

    def nodes_for(self, point: Point) -> int:
        if point.nodes:
            return point.nodes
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
    data: Text = ""  # the folder of the graphs, if that is not the config's own
    slurm: Table = {}
    experiment: Annotated[list[Table], Meta(description="a table, or a list of them")] = []


class SweepConfig(NamedTuple):
    """A checked config, with its experiments expanded into points."""

    path: Path
    top: SweepTable
    slurm: SlurmConfig
    points: list[Point]
    references: dict[str, list[Reference]]  # by experiment
    data: Path | None


def read_config(path: Path, size: str | None = None, data: Path | None = None) -> SweepConfig:
    """Read and check a config. `size` and `data` override the config's own."""
    name = printable(str(path))
    top = read_table(name, read_toml(path, "configs/smoke.toml is an example"), SweepTable)
    top.size, top.description = size or top.size, " ".join(top.description.split())
    with blaming(name, "size"):
        check_choice(top.size, ("small", "paper"))
    with blaming(name, "timeout"):
        top.timeout = parse_duration(top.timeout, "it")
    with blaming(name, "launcher"):
        _check_launcher(top.launcher)
    data = data or (path.parent / os.path.expanduser(top.data) if top.data else None)
    experiments = [
        Experiment(path, number, entries, top.size, top.seed, data) for number, entries in enumerate(top.experiment, 1)
    ]
    points = list({point.name + point.grid: point for each in experiments for point in each.points()}.values())
    if not points:
        raise GraphbcError(f"{name}, experiment: give at least one")
    references = {each.name: each.references for each in experiments if each.references}
    return SweepConfig(path, top, _read_slurm(f"{name}, slurm", top.slurm, points), points, references, data)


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


def _read_slurm(location: str, entries: Table, points: list[Point]) -> SlurmConfig:
    slurm = read_table(location, entries, SlurmConfig)
    if slurm.launcher and "cpu_bind" in entries:
        raise GraphbcError(f"{location}, cpu_bind: it is for the default launcher. Add --cpu-bind to yours instead")
    srun = _SRUN % shlex.quote(os.environ.get("SLURM_MPI_TYPE", "pmi2"))
    slurm.launcher = slurm.launcher or f"{srun} --cpu-bind={shlex.quote(slurm.cpu_bind or 'none')}"
    for point in points:
        ranks = point.ranks // point.nodes if point.nodes else 1
        if 0 < slurm.cores_per_node < ranks * point.threads:
            cause = f"{ranks} × {point.threads} threads does not fit a node. Lower the threads"
            raise GraphbcError(f"{location}, cores_per_node: {cause}")
    for name in slurm.directives:
        if name in _OWN_DIRECTIVES or not re.fullmatch("[a-z][a-z-]+", name):
            cause = "is set by graphbc" if name in _OWN_DIRECTIVES else "is no long option of sbatch, such as mail-type"
            raise GraphbcError(f"{location}, directives: {quote(name)} {cause}. Remove it")
    check_entries(f"{location}, directives", slurm.directives, dict.fromkeys(slurm.directives, _DIRECTIVE))
    with blaming(location, "time"):
        slurm.minutes()
    with blaming(location, "launcher"):
        _check_launcher(slurm.launcher)
    return slurm
