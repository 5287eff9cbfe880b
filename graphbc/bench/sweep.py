"""Running what a sweep still lacks, each point as a launch of its own."""

import contextlib
import logging
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from graphbc.bench.agreement import disagreements
from graphbc.bench.config import PLACEHOLDERS, Config
from graphbc.bench.manifest import Manifest, write_manifest
from graphbc.bench.points import Point, flags
from graphbc.errors import GraphbcError, UsageError, printable
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.output import identity, replacing
from graphbc.runtime.units import format_duration

_GRACE = 10  # seconds for a launcher to end its ranks
_log = logging.getLogger("graphbc")


class Launch(NamedTuple):
    point: Point
    purpose: str  # "graph", "warm-up" or "repeat"
    repeat: int
    words: list[str]
    output: Path


@dataclass
class Sweep:
    config: Config
    folder: Path
    program: list[str]  # that runs graphbc
    nodes: int | None = None  # in a Slurm job: run only the points of that many nodes, or with 0 all

    def __post_init__(self) -> None:
        self._running: subprocess.Popen[str] | None = None
        distinct = {point.name: point for point in self.config.points}.values()  # two grids may be one on few ranks
        self._points = [point for point in distinct if self.nodes in (None, 0, self.config.slurm.nodes_for(point))]
        if not self._points:
            raise UsageError(f"no point takes --nodes {self.nodes}. Write the job scripts again with `bench slurm`")

    def launches(self) -> Iterator[Launch]:
        """Repeats are interleaved, so that a slow minute does not fall on one point alone."""
        missing = [
            (point, repeat)
            for repeat in range(1, self.config.repeats + 1)
            for point in self._points
            if not _is_result(point.result_file(self.folder, repeat))
        ]
        by_cores = sorted((point for point, _ in missing), key=lambda point: point.cores)
        for graph, point in {point.graph_file(self.folder): point for point in reversed(by_cores)}.items():
            if not graph.exists():
                yield self._making_graph(point)
        for point in {(point.analysis, point.source): point for point in by_cores}.values():
            output = self.folder / "results" / f"warm-up-{point.name}.h5"
            yield self._launch(point, "warm-up", 0, point.arguments(self.folder, output), output)
        for point, repeat in missing:
            output = point.result_file(self.folder, repeat)
            yield self._launch(point, "repeat", repeat, point.arguments(self.folder, output), output)

    def _making_graph(self, point: Point) -> Launch:
        graph = point.graph_file(self.folder)
        return self._launch(
            point, "graph", 0, ["load", point.source, *flags(point.reading), "--quiet", "-o", str(graph)], graph
        )

    def _launch(self, point: Point, purpose: str, repeat: int, arguments: list[str], output: Path) -> Launch:
        launcher = self.config.launcher if self.nodes is None else self.config.slurm.launcher
        if not launcher and point.ranks > 1:
            beside = Path(sys.executable).with_name("mpiexec")
            launcher = [str(beside) if beside.exists() else "mpiexec", "-n", "{ranks}"]
        for name, value in zip(
            PLACEHOLDERS, (point.ranks, point.threads, self.config.slurm.nodes_for(point)), strict=True
        ):
            launcher = [word.replace(f"{{{name}}}", str(value)) for word in launcher]
        return Launch(point, purpose, repeat, [*launcher, *self.program, *arguments], output)

    def run(self) -> list[str]:
        """Returns what failed or disagrees."""
        self._open_folder()
        launches, troubles, no_graph = list(self.launches()), [], dict[Path, str]()
        for number, launch in enumerate(launches, 1):
            point, graph = launch.point, launch.point.graph_file(self.folder)
            what = f"repeat {launch.repeat}" if launch.repeat else launch.purpose
            _log.info(f"{number}/{len(launches)}: {point.name}, {what}")
            failure = no_graph.get(graph) or self._execute(launch)
            if failure and launch.purpose == "graph":  # it may be too large for the fewest ranks
                largest = max(
                    (each for each in self._points if each.graph_file(self.folder) == graph),
                    key=lambda each: each.ranks,
                )
                no_graph[graph] = self._execute(self._making_graph(largest)) if largest.ranks > point.ranks else failure
            elif launch.purpose == "warm-up":
                launch.output.unlink(missing_ok=True)
            elif launch.purpose == "repeat":
                _record(point.failure_file(self.folder, launch.repeat), failure)
                troubles += [f"{point.name}, {what}: {failure.splitlines()[0]}"] if failure else []
        mismatches = disagreements(self.config.points, self.folder, self.config.repeats)
        _record(self.folder / "failures" / "mismatches.txt", "\n".join(mismatches))
        return troubles + mismatches

    def _open_folder(self) -> None:
        config, copy = self.config, self.folder / "config.toml"
        if copy.exists() and identity(copy) != identity(config.path) and not (self.folder / "sweep.json").exists():
            raise GraphbcError(f"{printable(str(copy))} is of no sweep, and would be replaced. Choose another -o")
        for name in ("graphs", "results", "failures"):
            make_folder(self.folder / name)
        write_manifest(self.folder, Manifest(config.description, config.size, config.repeats, config.points))
        with replacing(copy) as scratch:
            shutil.copyfile(config.path, scratch)

    def _execute(self, launch: Launch) -> str:
        """Returns the failure, if any: its cause, the command, and what that said."""
        try:
            self._running = subprocess.Popen(
                launch.words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                start_new_session=True,
            )
            said, status = self._running.communicate(timeout=self.config.timeout)[0], self._running.returncode
            errors = [line.removeprefix("graphbc: ") for line in said.splitlines() if "error:" in line.lower()]
            cause = (
                f"exit status {status}{''.join(f', {line}' for line in errors[:1])}"
                if status or not launch.output.exists()
                else ""
            )
        except subprocess.TimeoutExpired as expiry:
            self.stop()
            said, cause = (
                (expiry.output or b"").decode(errors="replace"),
                f"timed out after {format_duration(self.config.timeout)}",
            )
        except OSError as error:
            said, cause = (
                "",
                f"cannot launch {launch.words[0]}: {error.strerror}. Install MPI, or set launcher in the config",
            )
        Path(f"{launch.output}.checkpoint").unlink(missing_ok=True)
        return cause and f"{printable(cause)}\n{shlex.join(launch.words)}\n{said}"

    def stop(self) -> None:
        """End the launch under way, with all its ranks."""
        for number in (signal.SIGTERM, signal.SIGKILL):
            if self._running and self._running.returncode is None:
                with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(self._running.pid, number)
                    self._running.wait(_GRACE)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GraphbcError(f"cannot make {printable(str(folder))}: {error.strerror}. Choose another with -o") from None


def _is_result(path: Path) -> bool:
    with contextlib.suppress(GraphbcError), hdf5_file.reading(path, hdf5_file.RESULT):
        return True
    return False


def _record(path: Path, failure: str) -> None:
    if not failure:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as scratch:
        scratch.write_text(failure + "\n", "utf-8")
