"""Running a sweep: each repeat of a point that has no result yet is launched as a process of its own."""

import contextlib
import logging
import os
import shlex
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from graphbc.bench.agreement import find_mismatches
from graphbc.bench.claims import Claim
from graphbc.bench.config import PLACEHOLDERS, SweepConfig
from graphbc.bench.manifest import Manifest, write_manifest
from graphbc.bench.points import Point, command_line_flags
from graphbc.errors import GraphbcError, UsageError, printable
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.output import identity, write_bytes
from graphbc.runtime.units import format_duration

_GRACE_SECONDS = 10  # the time that a launcher gets to end its ranks
_log = logging.getLogger("graphbc")


class Launch(NamedTuple):
    """One command line to run."""

    point: Point
    purpose: str  # "graph" (making the point's graph file), "warm-up" or "repeat"
    repeat: int  # counted from 1, and 0 for the other purposes
    command: list[str]
    output: Path  # the file that the command must write


@dataclass
class SweepRunner:
    """The points of a config, and the folder that their results go into."""

    config: SweepConfig
    folder: Path
    program: list[str]  # the command that starts graphbc
    nodes: int | None = None  # given in a Slurm job: run only the points that need so many nodes, or all if it is 0
    _claim: Claim | None = None  # on the graph that it is making

    def __post_init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        # On few ranks, two of the config's grids may be the same shape. Such points share a name, and run once.
        distinct = {point.name: point for point in self.config.points}.values()
        self._points = [point for point in distinct if self.nodes in (None, 0, self.config.slurm.nodes_for(point))]
        if not self._points:
            raise UsageError(f"no point takes --nodes {self.nodes}. Write the job scripts again with `bench slurm`")

    def launches(self) -> Iterator[Launch]:
        """Yield what remains to be run: the making of graphs, a warm-up for each analysis and graph, and the repeats.

        The points take turns with their repeats, so that a spell in which the machine is slow does not hit one alone.
        """
        missing = [
            (point, repeat)
            for repeat in range(1, self.config.top.repeats + 1)
            for point in self._points
            if not _is_result(point.result_file(self.folder, repeat))
        ]
        by_cores = sorted(
            (point for point, _ in missing if not self._known_timeout(point)), key=lambda each: each.cores
        )
        smallest_by_graph = {point.graph_file(self.folder): point for point in reversed(by_cores)}
        for graph, point in smallest_by_graph.items():
            if not graph.exists():
                yield self._graph_launch(point)
        largest_by_analysis_and_graph = {(point.analysis, point.source): point for point in by_cores}
        for point in largest_by_analysis_and_graph.values():
            output = self.folder / "results" / f"warm-up-{point.name}.h5"
            yield self._launch(point, "warm-up", 0, point.arguments(self.folder, output), output)
        for point, repeat in missing:
            output = point.result_file(self.folder, repeat)
            yield self._launch(point, "repeat", repeat, point.arguments(self.folder, output), output)

    def _graph_launch(self, point: Point) -> Launch:
        graph = point.graph_file(self.folder)
        arguments = ["load", point.source, *command_line_flags(point.reading), "--quiet", "-o", str(graph)]
        return self._launch(point, "graph", 0, arguments, graph)

    def _launch(self, point: Point, purpose: str, repeat: int, arguments: list[str], output: Path) -> Launch:
        return Launch(point, purpose, repeat, [*self._launcher(point), *self.program, *arguments], output)

    def _launcher(self, point: Point) -> list[str]:
        """The launcher's command line for this point, with its placeholders filled in. It may be empty."""
        launcher = shlex.split(self.config.top.launcher if self.nodes is None else self.config.slurm.launcher)
        if not launcher and point.ranks > 1:
            beside_python = Path(sys.executable).with_name("mpiexec")
            is_for_our_mpi = beside_python.exists() and "MPI4PY_LIBMPI" not in os.environ  # which names another library
            launcher = [str(beside_python) if is_for_our_mpi else "mpiexec", "-n", "{ranks}"]
        nodes = self.config.slurm.nodes_for(point)
        values = point.ranks, point.threads, nodes, -(-point.ranks // nodes)
        for name, value in zip(PLACEHOLDERS, values, strict=True):
            launcher = [word.replace(f"{{{name}}}", str(value)) for word in launcher]
        return launcher

    def run(self) -> list[str]:
        """Run all launches, going on after failures. Returns a line for each failed repeat and each mismatch."""
        self._prepare_folder()
        launches = list(self.launches())
        graph_failures = self._make_graphs([launch for launch in launches if launch.purpose == "graph"])
        problems, launches = [], [launch for launch in launches if launch.purpose != "graph"]
        for number, launch in enumerate(launches, 1):
            point, step = launch.point, f"repeat {launch.repeat}" if launch.repeat else launch.purpose
            if not (failure := graph_failures.get(point.graph_file(self.folder)) or self._known_timeout(point)):
                _log.info(f"{number}/{len(launches)}: {point.name}, {step}")
                failure = self._execute(launch)
            if launch.purpose == "warm-up":
                launch.output.unlink(missing_ok=True)
                continue
            _record_failure(point.failure_file(self.folder, launch.repeat), failure)
            if failure:
                problems.append(f"{point.name}, {step}: {failure.splitlines()[0]}")
            else:
                point.timeout_file(self.folder).unlink(missing_ok=True)
        mismatches = find_mismatches(self.config.points, self.folder, self.config.top.repeats)
        _record_failure(self.folder / "failures" / "mismatches.txt", "\n".join(mismatches))
        return problems + mismatches

    def _known_timeout(self, point: Point) -> str:
        """The failure of a point that has already run out of as much time as it would get, in this job or another."""
        with contextlib.suppress(OSError, ValueError):
            if (seconds := float(point.timeout_file(self.folder).read_text())) >= float(self.config.top.timeout):
                return f"timed out after {format_duration(seconds)}, and is not run again unless the timeout is raised"
        return ""

    def _make_graphs(self, launches: list[Launch]) -> dict[Path, str]:
        """Returns their failures. A graph that another job is making is put off, and at last waited for."""
        waiting, failures = deque((launch, Claim(launch.output)) for launch in launches), {}
        while waiting:
            launch, claim = waiting.popleft()
            if not claim.take():
                _log.info(f"another job is making {launch.output.name}")
                waiting.append((launch, claim))
                time.sleep(1 / len(waiting))
                continue
            self._claim = claim
            with claim.held():
                if not launch.output.exists():
                    _log.info(f"making {launch.output.name}")
                    if failure := self._execute(launch):
                        failures[launch.output] = self._retry_graph_on_most_ranks(launch.point, failure)
            self._claim = None
        return failures

    def _retry_graph_on_most_ranks(self, point: Point, failure: str) -> str:
        """A graph that `point` failed to make may be too large for its ranks. Returns the failure that remains."""
        graph = point.graph_file(self.folder)
        same_graph = [other for other in self._points if other.graph_file(self.folder) == graph]
        largest = max(same_graph, key=lambda other: other.ranks)
        return self._execute(self._graph_launch(largest)) if largest.ranks > point.ranks else failure

    def _prepare_folder(self) -> None:
        """Create the subfolders, and write the manifest and a copy of the config."""
        config, top = self.config, self.config.top
        copy = self.folder / "config.toml"
        if copy.exists() and identity(copy) != identity(config.path) and not (self.folder / "sweep.json").exists():
            raise GraphbcError(
                f"{printable(str(copy))} was not written by a sweep, and would be replaced. Choose another -o"
            )
        for name in ("graphs", "results", "failures"):
            make_folder(self.folder / name)
        write_manifest(self.folder, Manifest(top.description, top.size, top.repeats, config.points, config.references))
        write_bytes(copy, config.path.read_bytes())

    def _execute(self, launch: Launch) -> str:
        """Run a launch. Returns "" if it succeeds, and otherwise the cause, the command and its output as lines."""
        opt_out = ("GRAPHBC_MPI", "0") if launch.command[0] != sys.executable else None  # launched ranks must join
        timeout_seconds = float(self.config.top.timeout)
        try:
            self._process = subprocess.Popen(
                launch.command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                start_new_session=True,
                env={name: value for name, value in os.environ.items() if (name, value) != opt_out},
            )
            output, _ = self._process.communicate(timeout=timeout_seconds)
            status = self._process.returncode
            cause = _describe_exit(status, output) if status or not launch.output.exists() else ""
        except subprocess.TimeoutExpired as timeout:
            self._end_launch()
            output = (timeout.output or b"").decode(errors="replace")
            cause = f"timed out after {format_duration(timeout_seconds)}"
            if launch.purpose != "graph":
                write_bytes(launch.point.timeout_file(self.folder), str(timeout_seconds).encode())
        except OSError as error:
            output = ""
            cause = f"cannot launch {launch.command[0]}: {error.strerror}. Install MPI, or set launcher in the config"
        Path(f"{launch.output}.checkpoint").unlink(missing_ok=True)
        return f"{printable(cause)}\n{shlex.join(launch.command)}\n{output}" if cause else ""

    def stop(self) -> None:
        """End the running launch and all its ranks, and leave its graph to other jobs."""
        if self._claim:
            self._claim.release()
        self._end_launch()

    def _end_launch(self) -> None:
        if not hasattr(os, "killpg"):  # Windows
            if self._process:
                self._process.terminate()
            return
        for number in (signal.SIGTERM, signal.SIGKILL):
            if self._process and self._process.returncode is None:
                with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(self._process.pid, number)
                    self._process.wait(_GRACE_SECONDS)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GraphbcError(f"cannot make {printable(str(folder))}: {error.strerror}. Choose another with -o") from None


def _describe_exit(status: int, output: str) -> str:
    """The exit status, followed by the first line of the output that reports an error, if any does."""
    for line in output.splitlines():
        if "error:" in line.lower():
            return f"exit status {status}, {line.removeprefix('graphbc: ')}"
    return f"exit status {status}"


def _is_result(path: Path) -> bool:
    with contextlib.suppress(GraphbcError), hdf5_file.reading(path, hdf5_file.RESULT):
        return True
    return False


def _record_failure(path: Path, failure: str) -> None:
    """Write the failure to `path`. If there is none, remove the record of an earlier one."""
    if failure:
        write_bytes(path, f"{failure}\n".encode())
    else:
        path.unlink(missing_ok=True)
