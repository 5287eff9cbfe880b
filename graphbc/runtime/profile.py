"""The profile of a run: each rank's time, communication and peak memory, phase by phase."""

import functools
import time
from collections import defaultdict
from typing import Any

import numpy as np

from graphbc.kernels.compile.timer import compile_seconds
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.mpi.traffic import Traffic
from graphbc.runtime.resources import peak_memory

_COLUMNS = {
    "seconds": np.float64,
    "wait_seconds": np.float64,
    "bytes_sent": np.int64,
    "messages_sent": np.int64,
    "peak_memory": np.int64,
}
_PEAK_SECONDS = 0.002  # for which a reading of the peak memory is used again, since asking the system may be slow


@functools.lru_cache(maxsize=1)
def _peak_in_period(period: int) -> int:
    return peak_memory()


class Profile:
    """Phases may nest and repeat. Time is charged to the innermost one, and compilation to the phase "compile"."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._phases: defaultdict[str, list[float]] = defaultdict(lambda: [0] * len(_COLUMNS))
        self._stack = [("other", False)]  # the open phases, each with whether it is sealed
        self._last = self._read_counters()
        self._startup_memory = _peak_in_period(int(time.perf_counter() / _PEAK_SECONDS))
        self.details: dict[str, Any] = {}  # extra entries from the analysis, the same on all ranks

    def phase(self, name: str, *, sealed: bool = False) -> "Profile":
        """Charge a `with` block to the phase `name`. A `sealed` phase is also charged for the phases inside it."""
        self._opening = name, sealed
        return self

    def __enter__(self) -> None:
        self._charge()
        _, outer_is_sealed = outer = self._stack[-1]
        self._stack.append(outer if outer_is_sealed else self._opening)

    def __exit__(self, *_: object) -> None:
        self._charge()
        self._stack.pop()

    def _read_counters(self) -> tuple[Any, ...]:
        """The seconds spent on compiling, and then the counters for all columns but the last."""
        compiling, traffic = compile_seconds(), self._traffic
        seconds = time.perf_counter() - compiling
        return compiling, seconds, traffic.wait_seconds, traffic.bytes_sent, traffic.messages_sent

    def _charge(self) -> None:
        """Add what was spent since the last call to the innermost phase."""
        now, last, phases = self._read_counters(), self._last, self._phases
        phases["compile"][0] += now[0] - last[0]
        innermost = phases[self._stack[-1][0]]
        for column in range(len(innermost) - 1):
            innermost[column] += now[column + 1] - last[column + 1]
        innermost[-1], self._last = _peak_in_period(int((now[0] + now[1]) / _PEAK_SECONDS)), now

    def gather(self, team: Team) -> dict[str, Any]:
        """The profiles of all ranks, as tables with a row per rank and a column per phase. Collective."""
        self._charge()
        ranks = team.allgather((dict(self._phases), self._startup_memory))
        names = list(dict.fromkeys(name for phases, _ in ranks for name in phases))
        names.sort(key=lambda name: name == "other")
        cells = np.array([[phases.get(name, [0] * len(_COLUMNS)) for name in names] for phases, _ in ranks], float)
        tables = {column: cells[..., at].astype(dtype) for at, (column, dtype) in enumerate(_COLUMNS.items())}
        size, messages, nanoseconds = team.allreduce(self._traffic.critical_path.copy(), "MAX").tolist()
        return {
            "phase": names,
            **tables,
            "compute_seconds": tables["seconds"] - tables["wait_seconds"],
            "startup_memory": np.array([memory for _, memory in ranks]),
            "critical_path": {"bytes": size, "messages": messages, "seconds": nanoseconds / 1e9},
        }


def seconds_by_phase(profile: dict[str, Any]) -> dict[str, float]:
    """Each phase's time on the rank that worked longest in it, and the job's total."""
    seconds = profile["seconds"].tolist()
    busiest = profile["compute_seconds"].argmax(axis=0).tolist()
    phases = {name: seconds[busiest[column]][column] for column, name in enumerate(profile["phase"])}
    return {**phases, "total": max(map(sum, seconds))}


def append_profile(profile: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """The sum of `profile` and the profile of a `later` part of the run, which may have had other ranks."""
    names = list(dict.fromkeys([*profile["phase"], *later["phase"]]))
    names.sort(key=lambda name: name == "other")
    ranks = max(len(profile["seconds"]), len(later["seconds"]))
    merged = {**later, **profile, "phase": names}
    for column, dtype in _COLUMNS.items():
        merged[column] = table = np.zeros((ranks, len(names)), dtype)
        combine = np.maximum if column == "peak_memory" else np.add
        for part in (profile, later):
            cells = np.ix_(range(len(part[column])), [names.index(name) for name in part["phase"]])
            table[cells] = combine(table[cells], part[column])
    merged["startup_memory"] = max(profile["startup_memory"], later["startup_memory"], key=len)
    merged["compute_seconds"] = merged["seconds"] - merged["wait_seconds"]
    merged["critical_path"] = {
        name: cost + later["critical_path"][name] for name, cost in profile["critical_path"].items()
    }
    return merged
