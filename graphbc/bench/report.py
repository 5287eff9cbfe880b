"""The report of one folder of results, or of two side by side."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from graphbc.bench import page
from graphbc.bench.charts import charts
from graphbc.bench.measures import Measure, compare, read_measures
from graphbc.formats.output import replacing
from graphbc.formats.text.label_spelling import as_text
from graphbc.formats.writers import csv_table
from graphbc.runtime.units import format_duration, format_rate, format_size

CROWDED = "† had more threads than cores: its bytes and messages count, but not its time."


class Report:
    """With two folders, the second is measured against the first."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders, sweeps = folders, [read_measures(folder) for folder in folders]
        self._manifest, self._compares = sweeps[0][0], len(folders) > 1
        if self._compares:
            compare(sweeps[0][1], sweeps[1][1])
        self.measures = [measure for _, measures in sweeps for measure in measures]
        self.experiments: dict[str, list[Measure]] = {}
        for measure in self.measures:
            self.experiments.setdefault(measure.point.experiment, []).append(measure)

    @property
    def troubles(self) -> list[str]:
        failures = [
            f"{each.point.name}: {failure}" for each in self.measures for failure in dict.fromkeys(each.failures)
        ]
        return failures + [
            line for folder in self._folders for line in _read(folder / "failures" / "mismatches.txt").splitlines()
        ]

    def table(self, measures: list[Measure]) -> tuple[list[str], list[list[str]]]:
        rows = [self._cells(measure) for measure in measures]
        header = [name for name in rows[0] if any(row[name] for row in rows)]
        return header, [[row[name] for name in header] for row in rows]

    def _cells(self, measure: Measure) -> dict[str, str]:
        row, point = measure.row(), measure.point
        ran, scales = bool(measure.runs), len({each.point.cores for each in self.experiments[point.experiment]}) > 1
        layout = f"{row['copies']} × {row['grid']} {row['variant'] or ''}".strip()
        return {
            "series": f"{measure.folder}: " * self._compares + measure.series,
            "ranks × threads": f"{point.ranks} × {point.threads}{' †' * measure.oversubscribed}",
            "layout": layout if ran else "",
            "runs": f"{len(measure.runs)}" + f", {len(measure.failures)} failed" * bool(measure.failures),
            "rate": f"{format_rate(measure.rate)} {measure.unit}" if ran else "",
            "spread": f"{(row['rate_max'] - row['rate_min']) / measure.rate:.0%}"
            if ran and measure.rate and len(measure.runs) > 1
            else "",
            "efficiency": f"{measure.efficiency:.0%}" if ran and scales else "",
            "against first": f"{measure.against_first:.2f}×" if measure.against_first else "",
            "whole run": format_duration(row["seconds"]) if ran else "",
            "critical path": format_size(row["critical_path_bytes"]) if ran and point.ranks > 1 else "",
        }

    def write_csv(self, path: Path) -> None:
        rows = [measure.row() for measure in self.measures]
        columns = {name: as_text(["" if row[name] is None else str(row[name]) for row in rows]) for name in rows[0]}
        _write(path, b"".join(csv_table.csv(columns, guard=True, terminal=False)))

    def write_page(self, path: Path) -> None:
        """The plots go beside it too."""
        title = self._manifest.description or self._folders[0].resolve().name
        _write(path, page.page(title, list(self._parts(path.parent))).encode())

    def _parts(self, folder: Path) -> Iterator[str]:
        names = " against ".join(map(str, reversed(self._folders)))
        about = (
            "Rates leave out loading, and all times compiling. A layout is copies × grid. Spread is range over median."
        )
        yield page.element("p", f"{names}, at size {self._manifest.size}. {about}", "note")
        yield from (page.element("p", trouble, "trouble") for trouble in self.troubles)
        for number, (name, measures) in enumerate(self.experiments.items(), 1):
            yield page.element("h2", name)
            yield page.element("p", ", ".join(dict.fromkeys(measure.point.graph for measure in measures)), "note")
            yield page.table(*self.table(measures), "figures")
            if any(measure.oversubscribed for measure in measures):
                yield page.element("p", CROWDED, "note")
            for chart in charts(measures):
                yield page.picture(chart)
                for kind, content in chart.files.items():
                    _write(folder / f"{number}-{re.sub('[^A-Za-z0-9]+', '-', name)[:40]}-{chart.name}.{kind}", content)
        yield page.element("h2", "Provenance")
        for source in self._folders:
            yield page.table([], _provenance(str(source), self.measures))
            yield page.listing(f"The config of {source}", _read(source / "config.toml"))


def _provenance(folder: str, measures: list[Measure]) -> list[tuple[str, str]]:
    origins = [run["provenance"] for measure in measures if measure.folder == folder for run in measure.runs]
    times = sorted(origin["time"] for origin in origins)
    facts = {
        "folder": [folder],
        "when": [" to ".join(times[:1] + times[-1:])],
        "CPU": [origin["cpu"] for origin in origins],
        "hosts": [host for origin in origins for host in origin["hosts"]],
        "platform": [origin["platform"] for origin in origins],
        "Slurm jobs": [origin["slurm_job"] for origin in origins],
        "software": [f"{name} {version}" for origin in origins for name, version in origin["versions"].items()],
        "graphs' fingerprints": [origin["fingerprint"] for origin in origins],
    }
    return [(name, ", ".join(dict.fromkeys(filter(None, values)))) for name, values in facts.items() if any(values)]


def _read(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text("utf-8", "replace")
    return ""


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
