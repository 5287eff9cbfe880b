"""Reading the rates, times and traffic of each point from the result files in a sweep's folder."""

import math
import statistics
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphbc.bench.manifest import Manifest, read_manifest
from graphbc.bench.points import Point
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.hdf5.result_file import GROUPS
from graphbc.runs.run import NOT_ANALYSIS
from graphbc.runtime.units import counted

PHASES = ("read", "build", "reduce", "prepare", "search", "count", "combine", "write")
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
    against_first: float | None = None  # the rate, relative to the same point in the first of the compared folders
    interval: tuple[float, float] | None = None  # in which that ratio lies with 95% confidence
    is_beaten: bool = False  # by another batch size, if only the best is to be shown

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

    def analysing(self, table: str) -> float | None:
        """The median of a rank's mean in this table of the profile, over the phases that count for the rate."""
        profiles = [run["profile"] for run in self.runs]
        means = [
            each[table][:, [name not in NOT_ANALYSIS for name in each["phase"]]].sum(1).mean() for each in profiles
        ]
        return float(statistics.median(means)) if means else None

    @property
    def hosts(self) -> int | None:
        """The fewest nodes that any repeat really ran on."""
        return min((len(set(run["provenance"]["hosts"])) for run in self.runs), default=None)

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
            "nodes": point.nodes or self.hosts,
            "hosts": self.hosts,
            "best_batch": not self.is_beaten if point.best_of_batches and self.runs else None,
            **dict(zip(("against_first_low", "against_first_high"), self.interval or (None, None), strict=True)),
            **{f"{phase}_seconds": self.median("summary", "seconds", phase) for phase in PHASES},
            "computing_seconds": self.analysing("compute_seconds"),
            "communicating_seconds": self.analysing("wait_seconds"),
            "bytes_sent": self.median("summary", "bytes_sent"),
            "peak_memory": max((int(run["profile"]["peak_memory"].max()) for run in self.runs), default=None),
        }


def read_measurements(folder: Path) -> tuple[Manifest, list[Measurement]]:
    """The folder's manifest, and a measurement for each of its points, including those that have not run."""
    manifest = read_manifest(folder)
    measurements = [_read_measurement(folder, manifest, point) for point in manifest.points]
    _mark_beaten(measurements)
    for series in group_by_series(measurements).values():
        base_rate_per_core = max(series[0].rate / series[0].point.cores, 1e-300)
        for measurement in series:
            measurement.efficiency = measurement.rate / measurement.point.cores / base_rate_per_core
    return manifest, measurements


def _mark_beaten(measurements: list[Measurement]) -> None:
    rivals = [each for each in measurements if each.runs and each.point.best_of_batches]
    best = {_settings(each.point): each for each in sorted(rivals, key=lambda each: each.rate)}
    for each in rivals:
        each.is_beaten = best[_settings(each.point)] is not each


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
        if measurement.runs and not measurement.is_beaten:
            key = measurement.point.experiment, measurement.series, measurement.folder
            groups.setdefault(key, []).append(measurement)
    return {key: sorted(group, key=lambda measurement: measurement.point.cores) for key, group in groups.items()}


def compare(first: list[Measurement], other: list[Measurement]) -> None:
    """Set `against_first` in each measurement of the `other` whose point also ran in the `first`."""
    firsts = {_settings(each.point): each for each in first if each.runs and each.rate and not each.is_beaten}
    for each in other:
        if each.runs and not each.is_beaten and (base := firsts.get(_settings(each.point))):
            each.against_first = each.rate / base.rate
            each.interval = ratio_interval(each.rates, base.rates)


def ratio_interval(rates: list[float], base: list[float]) -> tuple[float, float] | None:
    """Welch's 95% interval, on the logarithms of the repeats' rates. It is widened to hold the ratio of the medians."""
    from scipy.special import stdtrit

    if min(len(rates), len(base)) < 2 or min(*rates, *base) <= 0:
        return None
    logs = [list(map(math.log, each)) for each in (rates, base)]
    variances = [statistics.variance(each) / len(each) + 1e-100 for each in logs]
    freedom = sum(variances) ** 2 / sum(v**2 / (len(each) - 1) for v, each in zip(variances, logs, strict=True))
    centre, margin = (
        statistics.mean(logs[0]) - statistics.mean(logs[1]),
        stdtrit(freedom, 0.975) * sum(variances) ** 0.5,
    )
    ratio = statistics.median(rates) / statistics.median(base)
    return min(math.exp(centre - margin), ratio), max(math.exp(centre + margin), ratio)


def _settings(point: Point) -> tuple[object, ...]:
    return point.experiment, point.ranks, point.threads, *_setting_labels(point).items()


def _setting_labels(point: Point) -> dict[str, str]:
    """The text that stands for each of the point's settings in the name of a series. The seed is ignored."""
    options = {name.replace("_", " "): f"{name.replace('_', ' ')} {value}" for name, value in point.options.items()}
    return {
        "analysis": point.analysis,
        "graph": point.graph,
        **options,
        **({"batch size": ""} if point.best_of_batches else {}),
        **({"ranks per node": f"{counted(point.ranks // point.nodes, 'rank')} a node"} if point.nodes else {}),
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
