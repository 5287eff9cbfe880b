"""The report on a sweep's folder, or on several side by side: tables for the terminal, a CSV file and an HTML page."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from graphbc.bench import html_page
from graphbc.bench.charts import draw_charts
from graphbc.bench.measurements import Measurement, compare, read_measurements
from graphbc.formats.output import write_bytes
from graphbc.formats.text.label_spelling import as_text
from graphbc.formats.writers import result_table
from graphbc.runtime.units import format_duration, format_rate, format_size

OVERSUBSCRIBED_NOTE = "† had more threads than cores: trust its bytes and messages, but not its time."


class Report:
    """The measurements in some folders. The rates of the others are compared with the first's."""

    def __init__(self, folders: Sequence[Path]) -> None:
        manifests, by_folder = zip(*map(read_measurements, folders), strict=True)
        self._folders = folders
        self._manifest = manifests[0]
        self._is_comparison = len(folders) > 1
        for other in by_folder[1:]:
            compare(by_folder[0], other)
        self.measures = [measurement for measurements in by_folder for measurement in measurements]
        self.experiments: dict[str, list[Measurement]] = {}
        for measurement in self.measures:
            if not measurement.is_beaten:
                self.experiments.setdefault(measurement.point.experiment, []).append(measurement)

    @property
    def problems(self) -> list[str]:
        """A line for each distinct failure of a point, and for each mismatch between results."""
        lines = []
        for measurement in self.measures:
            lines += [f"{measurement.point.name}: {failure}" for failure in dict.fromkeys(measurement.failures)]
            if measurement.runs and (hosts := measurement.hosts or 0) < (nodes := measurement.point.nodes):
                lines.append(f"{measurement.point.name}: it ran on {hosts} of its {nodes} nodes. Check the launcher")
        for folder in self._folders:
            lines += _read_or_empty(folder / "failures" / "mismatches.txt").splitlines()
        return lines

    def table(self, measurements: list[Measurement]) -> tuple[list[str], list[list[str]]]:
        """The header and the rows of one experiment's table. Empty columns are left out."""
        rows = [self._cells(measurement) for measurement in measurements]
        header = [name for name in rows[0] if any(row[name] for row in rows)]
        return header, [[row[name] for name in header] for row in rows]

    def _cells(self, measurement: Measurement) -> dict[str, str]:
        row = measurement.csv_row()
        point = measurement.point
        runs = len(measurement.runs)
        cores_vary = len({other.point.cores for other in self.experiments[point.experiment]}) > 1
        has_spread = runs > 1 and measurement.rate
        layout = f"{row['copies']} × {row['grid']} {row['variant'] or ''}".strip()
        return {
            "series": f"{measurement.folder}: {measurement.series}" if self._is_comparison else measurement.series,
            "nodes": f"{point.nodes:,}" if point.nodes else "",
            "ranks × threads": measurement.ranks_by_threads,
            "layout": layout if runs else "",
            "batch": str(point.options.get("batch_size", "")) if point.best_of_batches else "",
            "runs": f"{runs}, {len(measurement.failures)} failed" if measurement.failures else str(runs),
            "rate": f"{format_rate(measurement.rate)} {measurement.unit}" if runs else "",
            "spread": f"{(row['rate_max'] - row['rate_min']) / measurement.rate:.0%}" if has_spread else "",
            "efficiency": f"{measurement.efficiency:.0%}" if runs and cores_vary else "",
            "against first": _ratio(measurement),
            "whole run": format_duration(row["seconds"]) if runs else "",
            "waiting": format_duration(row["communicating_seconds"]) if runs and point.ranks > 1 else "",
            "peak memory": format_size(row["peak_memory"]) if runs else "",
            "critical path": format_size(row["critical_path_bytes"]) if runs and point.ranks > 1 else "",
        }

    def write_csv(self, path: Path) -> None:
        rows = [measurement.csv_row() for measurement in self.measures]
        columns = {name: as_text(["" if row[name] is None else str(row[name]) for row in rows]) for name in rows[0]}
        write_bytes(path, b"".join(result_table.csv(columns, guard=True, terminal=False)))

    def write_page(self, path: Path) -> None:
        """Write the HTML page, and beside it each chart as SVG and as PDF."""
        title = self._manifest.description or self._folders[0].resolve().name
        write_bytes(path, html_page.document(title, list(self._page_parts(path.parent))).encode())

    def _page_parts(self, folder: Path) -> Iterator[str]:
        first, *others = map(str, self._folders)
        names = f"{', '.join(others)} against {first}" if others else first
        about = (
            "Rates leave out loading, and no time includes compiling. "
            "A layout such as 2 × 2x2 is two copies of the graph, on four ranks each. "
            "Spread is the gap between the best and the worst rate, as a share of the median."
            + " A ratio has its 95% interval beside it."
            * self._is_comparison
        )
        yield html_page.element("p", f"{names}, at size {self._manifest.size}. {about}", "note")
        yield from (html_page.element("p", problem, "trouble") for problem in self.problems)
        for number, (name, measurements) in enumerate(self.experiments.items(), 1):
            yield from self._experiment_parts(number, name, measurements, folder)
        yield html_page.element("h2", "Provenance")
        for source in self._folders:
            yield html_page.table([], _provenance_rows(str(source), self.measures))
            yield html_page.collapsed_listing(f"The config of {source}", _read_or_empty(source / "config.toml"))

    def _experiment_parts(self, number: int, name: str, measurements: list[Measurement], folder: Path) -> Iterator[str]:
        """Yield the HTML of one experiment, and write the files of its charts into `folder`."""
        graphs = dict.fromkeys(measurement.point.graph for measurement in measurements)
        yield html_page.element("h2", name)
        yield html_page.element("p", ", ".join(graphs), "note")
        yield html_page.table(*self.table(measurements), "figures")
        if any(measurement.oversubscribed for measurement in measurements):
            yield html_page.element("p", OVERSUBSCRIBED_NOTE, "note")
        slug = re.sub("[^A-Za-z0-9]+", "-", name)[:40]
        for chart in draw_charts(measurements, self._manifest.references.get(name, [])):
            yield html_page.figure(chart)
            for extension, content in chart.files.items():
                write_bytes(folder / f"{number}-{slug}-{chart.name}.{extension}", content)


def _ratio(measurement: Measurement) -> str:
    if not measurement.against_first:
        return ""
    certainty = "{:.2f} to {:.2f}".format(*measurement.interval) if measurement.interval else "too few repeats"
    return f"{measurement.against_first:.2f}× ({certainty})"


def _provenance_rows(folder: str, measurements: list[Measurement]) -> list[tuple[str, str]]:
    """When, where and with which software the folder's results were made."""
    records = [
        run["provenance"] for measurement in measurements if measurement.folder == folder for run in measurement.runs
    ]
    times = sorted(record["time"] for record in records)
    rows = {
        "folder": [folder],
        "when": [" to ".join(times[:1] + times[-1:])],
        "CPU": [record["cpu"] for record in records],
        "hosts": [host for record in records for host in record["hosts"]],
        "platform": [record["platform"] for record in records],
        "Slurm jobs": [record["slurm_job"] for record in records],
        "software": [f"{name} {version}" for record in records for name, version in record["versions"].items()],
        "graphs' fingerprints": [record["fingerprint"] for record in records],
    }
    return [(name, ", ".join(dict.fromkeys(filter(None, values)))) for name, values in rows.items() if any(values)]


def _read_or_empty(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text("utf-8", "replace")
    return ""
