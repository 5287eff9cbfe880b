"""Where a rank's time, traffic and memory went, phase by phase."""

import contextlib
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphbc.kernels.compile.timer import compile_seconds
from graphbc.runtime.resources import peak_memory
from graphbc.runtime.team import Team
from graphbc.runtime.traffic import Traffic

_COLUMNS = {
    "seconds": np.float64,
    "wait_seconds": np.float64,
    "bytes_sent": np.int64,
    "messages_sent": np.int64,
    "peak_memory": np.int64,
}


class Profile:
    """Phases may nest and repeat: each moment is charged to the innermost, and compiling to its own."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._phases: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._open = [("other", False)]
        self._last = self._meters()
        self._startup_memory = peak_memory()
        self.details: dict[str, Any] = {}  # what an analysis adds, alike on all ranks

    @contextlib.contextmanager
    def phase(self, name: str, *, sealed: bool = False) -> Iterator[None]:
        """A `sealed` phase is also charged for those inside it."""
        self._charge()
        self._open.append(self._open[-1] if self._open[-1][1] else (name, sealed))
        try:
            yield
        finally:
            self._charge()
            self._open.pop()

    def _meters(self) -> dict[str, Any]:
        compiling = compile_seconds()
        traffic = {name: getattr(self._traffic, name) for name in ("wait_seconds", "bytes_sent", "messages_sent")}
        return {"seconds": time.perf_counter() - compiling, "compiling": compiling, **traffic}

    def _charge(self) -> None:
        now = self._meters()
        spent = {name: now[name] - self._last[name] for name in now}
        self._phases["compile"]["seconds"] += spent.pop("compiling")
        phase = self._phases[self._open[-1][0]]
        phase.update(spent)
        phase["peak_memory"] = peak_memory()
        self._last = now

    def gather(self, team: Team) -> dict[str, Any]:
        """Tables with a row per rank and a column per phase. Collective."""
        self._charge()
        ranks = team.allgather((dict(self._phases), self._startup_memory))
        names = list(dict.fromkeys(name for phases, _ in ranks for name in phases))
        names.sort(key=lambda name: name == "other")
        tables = {
            column: np.array([[phases.get(name, Counter())[column] for name in names] for phases, _ in ranks], kind)
            for column, kind in _COLUMNS.items()
        }
        size, messages, nanoseconds = team.allreduce(self._traffic.path.copy(), "MAX").tolist()
        return {
            "phase": names,
            **tables,
            "compute_seconds": tables["seconds"] - tables["wait_seconds"],
            "startup_memory": np.array([memory for _, memory in ranks]),
            "critical_path": {"bytes": size, "messages": messages, "seconds": nanoseconds / 1e9},
        }


def seconds_by_phase(profile: dict[str, Any]) -> dict[str, float]:
    """Each phase's time on the rank that worked longest in it, and the job's total."""
    seconds = profile["seconds"]
    busiest = np.argmax(profile["compute_seconds"], axis=0)
    phases = {name: float(seconds[busiest[column], column]) for column, name in enumerate(profile["phase"])}
    return {**phases, "total": float(seconds.sum(axis=1).max())}


def append_profile(profile: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """`profile` with the phases of a later stretch added, which may have run on other ranks."""
    names = list(dict.fromkeys([*profile["phase"], *later["phase"]]))
    names.sort(key=lambda name: name == "other")
    ranks = max(len(profile["seconds"]), len(later["seconds"]))
    joined = {**later, **profile, "phase": names}
    for column, kind in _COLUMNS.items():
        joined[column] = table = np.zeros((ranks, len(names)), kind)
        combine = np.maximum if column == "peak_memory" else np.add
        for part in (profile, later):
            cells = np.ix_(range(len(part[column])), [names.index(name) for name in part["phase"]])
            table[cells] = combine(table[cells], part[column])
    joined["startup_memory"] = max(profile["startup_memory"], later["startup_memory"], key=len)
    joined["compute_seconds"] = joined["seconds"] - joined["wait_seconds"]
    joined["critical_path"] = {
        name: cost + later["critical_path"][name] for name, cost in profile["critical_path"].items()
    }
    return joined
