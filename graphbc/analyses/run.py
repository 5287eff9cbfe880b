"""What the analyses share: their options, and the account that a result gives of its run."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from graphbc.analyses.result import Result
from graphbc.formats.graph_file import GraphHeader
from graphbc.formats.result_file import StoredResult
from graphbc.graph.api import InputOptions, read_options, unwrap
from graphbc.graph.loading import load_whole
from graphbc.graph.whole import WholeGraph, hash_labels
from graphbc.kernels.arrays import Array
from graphbc.runtime.job import Job, Progress
from graphbc.runtime.profile import seconds_by_phase
from graphbc.runtime.provenance import provenance
from graphbc.runtime.units import whole_number

Kind = TypeVar("Kind", bound=Result)

_NOT_ANALYSIS = ("compile", "read", "build", "verify", "other", "total")


class RunOptions(InputOptions, total=False):
    threads: int | None
    memory: int | str | None
    comm: Any
    progress: Callable[[Progress], object] | None
    seed: int
    verify: bool


class Subject(NamedTuple):
    """What every rank knows of the graph."""

    header: GraphHeader
    report: dict[str, Any]
    source_file: tuple[int, int] | None


class Run(Job):
    """A job that analyses one graph."""

    subject: Subject
    whole: WholeGraph  # on rank 0 alone

    def __init__(self, command: str, source: Any, options: RunOptions) -> None:
        rest: Any = dict(options)
        self.command, self.source = command, unwrap(source)
        self.seed = whole_number(rest.pop("seed", 0), "--seed", -(2**63), 2**63 - 1)
        self.verify = bool(rest.pop("verify", False))
        settings = {name: rest.pop(name, None) for name in ("comm", "threads", "memory", "progress")}
        self.input, self.comm = read_options(rest), settings["comm"]
        super().__init__(**settings)

    def load_on_leader(self) -> None:
        """Collective."""
        subject = None
        with self.profile.phase("read"):
            with self.team.together():
                if self.team.leads:
                    self.whole = graph = load_whole(self, self.source, self.input)
                    with self.profile.phase("build"):
                        subject = Subject(graph.header(self), graph.report, graph.source_file)
                else:
                    hash_labels(np.zeros(1, np.int64), 0)  # Numba starts up while rank 0 reads
            self.subject = self.team.share(subject)

    def summary(self, profile: dict[str, Any], figures: dict[str, Any]) -> dict[str, Any]:
        """Collective."""
        facts = self.subject.header._asdict()
        return {
            "command": self.command,
            "graph": facts.pop("origin"),
            **facts,
            "input": self.subject.report,
            "ranks": self.team.size,
            "threads": self.threads,
            **figures,
            "bytes_sent": int(profile["bytes_sent"].sum()),
            "seconds": seconds_by_phase(profile),
            "notes": self.team.collect(self.notes)[0],
        }

    def result(
        self,
        kind: type[Kind],
        datasets: dict[str, Array],
        parameters: dict[str, Any],
        figures: dict[str, Any],
        rates: dict[str, float],
    ) -> Kind:
        """`rates` are amounts of work, which the analysis's seconds will divide. Collective."""
        header = self.subject.header
        origin = {"graph": header.origin, "fingerprint": header.fingerprint, **provenance(self.team)}
        profile = self.profile.gather(self.team)
        seconds = seconds_by_phase(profile)
        working = sum(spent for phase, spent in seconds.items() if phase not in _NOT_ANALYSIS)
        figures = {**figures, **{name: work / max(working, 1e-9) for name, work in rates.items()}}
        counts = {name: figure for name, figure in figures.items() if isinstance(figure, int | float)}
        reading = {**dataclasses.asdict(self.input), "directed": header.directed, "weighted": header.weighted}
        common = {"seed": self.seed, "verify": self.verify, "memory": self.memory}
        settings = {
            "graph": header.origin,
            **reading,
            **parameters,
            **common,
            "ranks": self.team.size,
            "threads": self.threads,
        }
        stored = StoredResult(
            self.command, datasets, self.summary(profile, figures), settings, origin, {**profile, **counts}
        )
        return kind(stored, self.comm, self.subject.source_file)
