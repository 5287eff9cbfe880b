"""What a folder's results measured, point by point."""

import statistics
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphbc.bench.manifest import Manifest, read_manifest
from graphbc.bench.points import Point
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.hdf5.result_file import GROUPS
from graphbc.runtime.units import counted

_RATES = {"teps": "TEPS", "paths_per_second": "paths/s", "pairs_per_second": "pairs/s", "edges_per_second": "edges/s"}


@dataclass
class Measure:
    folder: str
    point: Point
    series: str  # what tells it from its experiment's other points, the cores apart
    runs: list[dict[str, Any]] = field(default_factory=list)  # the groups of each repeat's result
    failures: list[str] = field(default_factory=list)
    efficiency: float | None = None  # rate per core, against the series' point of fewest cores
    against_first: float | None = None  # rate, against the same point in the first folder

    @property
    def unit(self) -> str:
        return next((unit for run in self.runs for name, unit in _RATES.items() if name in run["summary"]), "")

    @property
    def rates(self) -> list[float]:
        return [run["summary"][name] for run in self.runs for name in _RATES if name in run["summary"]]

    @property
    def rate(self) -> float:
        return statistics.median(self.rates)

    @property
    def oversubscribed(self) -> bool:
        return any(run["parameters"]["threads"] > run["provenance"]["cores_per_rank"] + 1e-6 for run in self.runs)

    def median(self, *path: str) -> float | None:
        """Of a figure in the results, such as ("summary", "seconds", "total")."""
        values: list[Any] = self.runs
        for name in path:
            values = [value[name] for value in values if name in value]
        return statistics.median(values) if values else None

    @property
    def seconds(self) -> float | None:
        """Of a whole run, compiling apart."""
        times = [run["summary"]["seconds"] for run in self.runs]
        return statistics.median(each["total"] - each["compile"] for each in times) if times else None

    @property
    def hit_rate(self) -> float | None:
        caches = [run["profile"]["cache"] for run in self.runs if "cache" in run["profile"]]
        rates = [cache["hits"].sum() / max(cache["hits"].sum() + cache["misses"].sum(), 1) for cache in caches]
        return float(statistics.median(rates)) if rates else None

    def row(self) -> dict[str, Any]:
        point, last = self.point, self.runs[-1]["summary"] if self.runs else {}
        return {
            "folder": self.folder,
            "experiment": point.experiment,
            "series": self.series,
            "analysis": point.analysis,
            "graph": point.source,
            **{name: last.get(name) for name in ("vertices", "edges", "fingerprint")},
            "ranks": point.ranks,
            "threads": point.threads,
            **{name: last.get(name) for name in ("grid", "copies", "variant", "batch_size")},
            "oversubscribed": self.oversubscribed,
            "repeats": len(self.runs),
            "failures": len(self.failures),
            "unit": self.unit,
            "rate": self.rate if self.runs else None,
            "rate_min": min(self.rates, default=None),
            "rate_max": max(self.rates, default=None),
            "efficiency": self.efficiency,
            "against_first": self.against_first,
            "seconds": self.seconds,
            "critical_path_bytes": self.median("profile", "critical_path", "bytes"),
            "critical_path_messages": self.median("profile", "critical_path", "messages"),
            **{
                f"{kind}_{name}": self.median("profile", kind, name)
                for name in ("bytes_per_rank", "messages_per_rank")
                for kind in ("counted", "predicted")
            },
            "cache_hit_rate": self.hit_rate,
        }


def read_measures(folder: Path) -> tuple[Manifest, list[Measure]]:
    manifest, measures = read_manifest(folder), []
    for point in manifest.points:
        peers = [other for other in manifest.points if other.experiment == point.experiment]
        measures.append(measure := Measure(str(folder), point, _series(point, peers)))
        for repeat in range(1, manifest.repeats + 1):
            if (path := point.result_file(folder, repeat)).exists():
                with hdf5_file.reading(path, hdf5_file.RESULT) as file:
                    measure.runs.append({name: hdf5_file.read_tree(file[name]) for name in GROUPS})
            elif (path := point.failure_file(folder, repeat)).exists():
                measure.failures.append(path.read_text("utf-8", "replace").partition("\n")[0])
    for series in by_series(measures).values():
        for measure in series:
            measure.efficiency = (
                measure.rate / measure.point.cores / max(series[0].rate / series[0].point.cores, 1e-300)
            )
    return manifest, measures


def by_series(measures: list[Measure]) -> dict[tuple[str, str, str], list[Measure]]:
    """Those that ran, by experiment, series and folder, from the fewest cores up."""
    groups: dict[tuple[str, str, str], list[Measure]] = {}
    for measure in (measure for measure in measures if measure.runs):
        groups.setdefault((measure.point.experiment, measure.series, measure.folder), []).append(measure)
    return {key: sorted(group, key=lambda measure: measure.point.cores) for key, group in groups.items()}


def compare(first: list[Measure], second: list[Measure]) -> None:
    def key(measure: Measure) -> tuple[object, ...]:
        return measure.point.experiment, measure.point.ranks, measure.point.threads, *_traits(measure.point).items()

    rates = {key(measure): measure.rate for measure in first if measure.runs}
    for measure in second:
        if measure.runs and rates.get(key(measure)):
            measure.against_first = measure.rate / rates[key(measure)]


def _traits(point: Point) -> dict[str, str]:
    options = {name.replace("_", " "): f"{name.replace('_', ' ')} {value}" for name, value in point.options.items()}
    return {
        "analysis": point.analysis,
        "graph": point.graph,
        **options,
        "grid": f"grid {point.grid}",
        "seed": "",
    }


def _series(point: Point, peers: list[Point]) -> str:
    """Threads tell series apart only where the ranks are swept too."""
    varied = [
        text
        for name, text in _traits(point).items()
        if len({_traits(peer)[name] for peer in peers if name in _traits(peer)}) > 1
    ]
    if len({peer.ranks for peer in peers}) > 1 and len({peer.threads for peer in peers}) > 1:
        varied.append(counted(point.threads, "thread"))
    return ", ".join(varied) or point.analysis
