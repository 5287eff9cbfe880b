"""Reading the rates, times and traffic of each point from the result files in a sweep's folder."""

import statistics
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphbc.bench.manifest import Manifest, read_manifest
from graphbc.bench.points import Point
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.hdf5.result_file import GROUPS
from graphbc.runtime.units import counted

_RATE_UNITS = {
    "teps": "TEPS",
    "paths_per_second": "paths/s",
    "pairs_per_second": "pairs/s",
    "edges_per_second": "edges/s",
}


@dataclass
class Measurement:
    """The repeats of one point. A series is a set of points that differ only in their cores: one line of a chart."""

    folder: str
    point: Point
    series: str  # the series' name, made of the settings that vary within the experiment
    runs: list[dict[str, Any]] = field(default_factory=list)  # the HDF5 groups of each repeat's result, by name
    failures: list[str] = field(default_factory=list)  # the cause of each repeat that failed
    efficiency: float | None = None  # the rate per core, relative to the series' point with the fewest cores
    against_first: float | None = None  # the rate, relative to the same point in the first of two compared folders

    @property
    def unit(self) -> str:
        return next((unit for run in self.runs for name, unit in _RATE_UNITS.items() if name in run["summary"]), "")

    @property
    def rates(self) -> list[float]:
        return [run["summary"][name] for run in self.runs for name in _RATE_UNITS if name in run["summary"]]

    @property
    def rate(self) -> float:
        """The median rate. It needs at least one run."""
        return statistics.median(self.rates)

    @property
    def oversubscribed(self) -> bool:
        """Whether a run had more threads than cores."""
        return any(run["parameters"]["threads"] > run["provenance"]["cores_per_rank"] + 1e-6 for run in self.runs)

    @property
    def ranks_by_threads(self) -> str:
        """Such as "4 × 2", followed by a † if the point was oversubscribed."""
        text = f"{self.point.ranks} × {self.point.threads}"
        return f"{text} †" if self.oversubscribed else text

    def median(self, *path: str) -> float | None:
        """The median of the value at `path`, such as ("summary", "seconds", "total"), over the runs that have it."""
        values: list[Any] = self.runs
        for name in path:
            values = [value[name] for value in values if name in value]
        return statistics.median(values) if values else None

    @property
    def seconds(self) -> float | None:
        """The median time of a whole run, without its compile time."""
        times = [run["summary"]["seconds"] for run in self.runs]
        return statistics.median(each["total"] - each["compile"] for each in times) if times else None

    @property
    def hit_rate(self) -> float | None:
        """The median hit rate of lcc's cache, or None if no run had one."""
        caches = [run["profile"]["cache"] for run in self.runs if "cache" in run["profile"]]
        rates = [cache["hits"].sum() / max(cache["hits"].sum() + cache["misses"].sum(), 1) for cache in caches]
        return float(statistics.median(rates)) if rates else None

    def csv_row(self) -> dict[str, Any]:
        """This point's row of report.csv."""
        point = self.point
        summary = self.runs[-1]["summary"] if self.runs else {}
        return {
            "folder": self.folder,
            "experiment": point.experiment,
            "series": self.series,
            "analysis": point.analysis,
            "graph": point.source,
            **{name: summary.get(name) for name in ("vertices", "edges", "fingerprint")},
            "ranks": point.ranks,
            "threads": point.threads,
            **{name: summary.get(name) for name in ("grid", "copies", "variant", "batch_size")},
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


def read_measurements(folder: Path) -> tuple[Manifest, list[Measurement]]:
    """The folder's manifest, and a measurement for each of its points, including those that have not run."""
    manifest = read_manifest(folder)
    measurements = [_read_measurement(folder, manifest, point) for point in manifest.points]
    for series in group_by_series(measurements).values():
        base_rate_per_core = max(series[0].rate / series[0].point.cores, 1e-300)
        for measurement in series:
            measurement.efficiency = measurement.rate / measurement.point.cores / base_rate_per_core
    return manifest, measurements


def _read_measurement(folder: Path, manifest: Manifest, point: Point) -> Measurement:
    experiment_points = [other for other in manifest.points if other.experiment == point.experiment]
    measurement = Measurement(str(folder), point, _series_name(point, experiment_points))
    for repeat in range(1, manifest.repeats + 1):
        if (path := point.result_file(folder, repeat)).exists():
            with hdf5_file.reading(path, hdf5_file.RESULT) as file:
                measurement.runs.append({name: hdf5_file.read_tree(file[name]) for name in GROUPS})
        elif (path := point.failure_file(folder, repeat)).exists():
            measurement.failures.append(path.read_text("utf-8", "replace").partition("\n")[0])
    return measurement


def group_by_series(measurements: list[Measurement]) -> dict[tuple[str, str, str], list[Measurement]]:
    """Group the measurements that have runs by experiment, series and folder. Each group is sorted by cores."""
    groups: dict[tuple[str, str, str], list[Measurement]] = {}
    for measurement in measurements:
        if measurement.runs:
            key = measurement.point.experiment, measurement.series, measurement.folder
            groups.setdefault(key, []).append(measurement)
    return {key: sorted(group, key=lambda measurement: measurement.point.cores) for key, group in groups.items()}


def compare(first: list[Measurement], second: list[Measurement]) -> None:
    """Set `against_first` in each measurement of `second` whose point also ran in `first`."""

    def key(point: Point) -> tuple[object, ...]:
        return point.experiment, point.ranks, point.threads, *_setting_labels(point).items()

    first_rates = {key(measurement.point): measurement.rate for measurement in first if measurement.runs}
    for measurement in second:
        if measurement.runs and (first_rate := first_rates.get(key(measurement.point))):
            measurement.against_first = measurement.rate / first_rate


def _setting_labels(point: Point) -> dict[str, str]:
    """The text that stands for each of the point's settings in the name of a series. The seed is ignored."""
    options = {name.replace("_", " "): f"{name.replace('_', ' ')} {value}" for name, value in point.options.items()}
    return {
        "analysis": point.analysis,
        "graph": point.graph,
        **options,
        "grid": f"grid {point.grid}",
        "seed": "",
    }


def _series_name(point: Point, experiment_points: list[Point]) -> str:
    """Name the point's series by the settings that vary in its experiment. Threads count only if ranks vary too."""
    all_labels = [_setting_labels(other) for other in experiment_points]
    varying = [
        label
        for name, label in _setting_labels(point).items()
        if len({labels[name] for labels in all_labels if name in labels}) > 1
    ]
    ranks_vary = len({other.ranks for other in experiment_points}) > 1
    threads_vary = len({other.threads for other in experiment_points}) > 1
    if ranks_vary and threads_vary:
        varying.append(counted(point.threads, "thread"))
    return ", ".join(varying) or point.analysis
