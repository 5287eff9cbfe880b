"""A sweep's config, checked whole before anything runs. docs/benchmarks.md describes its keys."""

import math
import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from graphbc.bench import experiments
from graphbc.bench.points import Point
from graphbc.bench.settings import Settings
from graphbc.errors import nearest, printable, quote
from graphbc.formats.config.toml_file import read_toml
from graphbc.runtime.units import parse_duration

_KEYS = ("description", "size", "repeats", "seed", "timeout", "launcher", "slurm", "experiment")
_SLURM_KEYS = ("account", "partition", "time", "modules", "cores_per_node", "launcher")
_SRUN = "srun --mpi=%s --kill-on-bad-exit --nodes={nodes} --ntasks={ranks} --cpus-per-task={threads}"
PLACEHOLDERS = ("ranks", "threads", "nodes")


@dataclass
class Slurm:
    account: str
    partition: str
    minutes: int
    modules: list[str]
    cores_per_node: int  # 0 where one node is to hold every point
    launcher: list[str]

    def nodes_for(self, point: Point) -> int:
        return math.ceil(point.ranks / (self.cores_per_node // point.threads)) if self.cores_per_node else 1


@dataclass
class Config:
    path: Path
    description: str
    size: str
    repeats: int
    timeout: float
    launcher: list[str]  # empty for mpiexec, and no launcher for one rank
    slurm: Slurm
    points: list[Point]


def read_config(path: Path, size: str | None = None) -> Config:
    top = Settings(printable(str(path)), read_toml(path, "configs/smoke.toml is an example"), _KEYS)
    size = top.among("size", size or top.one("size", str, "small"), ("small", "paper"))
    seed, points = top.one("seed", int, 0), dict[str, Point]()
    for number, table in enumerate(top.several("experiment", dict), 1):
        place = f"{top.place}, experiment {number}"
        given = Settings(place, table, (*experiments.KEYS, "paper"))
        larger = Settings(f"{place}, paper", given.one("paper", dict, {}), experiments.KEYS)
        settings = (
            Settings(larger.place, table | larger.table, (*experiments.KEYS, "paper")) if size == "paper" else given
        )
        name = settings.one("name", str, f"experiment {number}")
        points |= {
            point.name + point.grid: point
            for point in experiments.Experiment(settings, name, path.parent, seed).points()
        }
    return Config(
        path,
        top.one("description", str, ""),
        size,
        top.count("repeats", 3),
        top.parsed("timeout", lambda: parse_duration(top.table.get("timeout", "1h"), "it")),
        _launcher(top, ""),
        _slurm(Settings(f"{top.place}, slurm", top.one("slurm", dict, {}), _SLURM_KEYS), list(points.values())),
        list(points.values()),
    )


def _launcher(settings: Settings, default: str) -> list[str]:
    text = settings.one("launcher", str, default)
    for name in re.findall(r"{(\w*)}", text):
        if name not in PLACEHOLDERS:
            raise settings.refusal(
                "launcher", f"{{{name}}} is unknown. Did you mean {{{nearest(name, PLACEHOLDERS)}}}?"
            )
    if text and "{ranks}" not in text:
        raise settings.refusal("launcher", f'{quote(text)} lacks {{ranks}}, as in "mpiexec -n {{ranks}}"')
    try:
        return shlex.split(text)
    except ValueError:
        raise settings.refusal("launcher", "a quote is not closed") from None


def _slurm(settings: Settings, points: list[Point]) -> Slurm:
    cores = settings.count("cores_per_node", 1) * ("cores_per_node" in settings.table)
    if cores and (threads := max(point.threads for point in points)) > cores:
        raise settings.refusal("cores_per_node", f"a rank of {threads} threads does not fit a node. Lower the threads")
    time = settings.one("time", str, "1:00:00")
    seconds = settings.parsed("time", lambda: parse_duration(f"{time}m" if time.isdecimal() else time, "it"))
    account, partition = settings.one("account", str, ""), settings.one("partition", str, "")
    return Slurm(
        account,
        partition,
        math.ceil(seconds / 60),
        settings.several("modules", str, []),
        cores,
        _launcher(settings, _SRUN % shlex.quote(os.environ.get("SLURM_MPI_TYPE", "pmi2"))),
    )
