"""The charts of one experiment. A hollow marker or a † marks a point that had more threads than cores."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.bench.measurements import PHASES, Measurement, group_by_series
from graphbc.bench.references import Reference
from graphbc.plots.canvas import COLOURS, format_label, render, styled_figure, use_si_prefixes

_WIDTH = 9.0  # inches
_MARKERS = "osD^vP<>X*"


class Chart(NamedTuple):
    name: str
    caption: str
    files: dict[str, bytes]  # the rendered chart, by file extension


def draw_charts(measurements: list[Measurement], references: list[Reference]) -> Iterator[Chart]:
    """Yield each chart for which the measurements of one experiment have data."""
    series = group_by_series(measurements)
    completed = [measurement for group in series.values() for measurement in group]
    if not completed:
        return
    if len({measurement.point.cores for measurement in completed}) > 1:
        caption = "Medians, with the least and the greatest repeat. Dotted lines grow in proportion to the cores."
        height = 3.4 + 0.1 * (len(series) + 2 * len(references))
        yield _chart("scaling", caption, 2, height, functools.partial(_draw_scaling, references), completed)
    else:
        caption = "Medians, with the least and the greatest repeat."
        draw = functools.partial(_draw_rates, references)
        yield _chart("rate", caption, 1, _height(completed) + 0.2 * len(references), draw, completed)
    yield _chart("phases", "Median time by phase, compiling apart.", 1, _height(completed), _draw_phases, completed)
    if multi_rank := [measurement for measurement in completed if measurement.point.ranks > 1]:
        caption = "A rank's mean, loading apart. Waiting is all its time in MPI, whether for data or for other ranks."
        yield _chart("waiting", caption, 1, _height(completed), _draw_waiting, completed)
        caption = "The critical path is of the whole run. The model predicts what a rank of mfbc sends after loading."
        yield _chart("communication", caption, 2, _height(multi_rank), _draw_communication, multi_rank)
    if cached := [measurement for measurement in completed if measurement.hit_rate is not None]:
        caption = "Other ranks' adjacency lists that were found in the cache."
        yield _chart("cache", caption, 1, _height(cached), _draw_hit_rates, cached)


def _height(measurements: list[Measurement]) -> float:
    """The height in inches of a chart with one row for each measurement."""
    return 1.1 + 0.24 * len(measurements)


def _chart(
    name: str, caption: str, panels: int, height: float, draw: Callable[..., None], measurements: list[Measurement]
) -> Chart:
    with styled_figure(panels, _WIDTH, height, sharey=name == "communication") as (figure, axes):
        draw(measurements, *axes)
        handles, labels = axes[0].get_legend_handles_labels()
        if handles:
            columns_that_fit = 110 // (max(map(len, labels)) + 7)  # widths in characters
            columns = max(min(columns_that_fit, len(labels)), 1)
            figure.legend(handles, [text.lstrip() for text in labels], loc="outside lower center", ncols=columns)
        return Chart(name, caption, {extension: render(figure, extension) for extension in ("svg", "pdf")})


def _series_name(measurement: Measurement, measurements: list[Measurement]) -> str:
    if len({other.folder for other in measurements}) > 1:
        return format_label(f"{measurement.folder}: {measurement.series}")
    return format_label(measurement.series)


def _error_bars(measurements: list[Measurement]) -> Any:
    """Two rows: how far the slowest repeat is below each median rate, and how far the fastest is above it."""
    return np.array([[each.rate - min(each.rates), max(each.rates) - each.rate] for each in measurements]).T


def _size(measurement: Measurement) -> int:
    return measurement.point.nodes or measurement.point.cores


def _published(number: int, reference: Reference) -> dict[str, Any]:
    """The style of its line."""
    dashes = ("--", "-.", (0, (6, 1, 1, 1, 1, 1)))[number % 3]
    return {"color": "#555555", "linestyle": dashes, "label": f"{format_label(reference.label, 90)} (published)"}


def _draw_scaling(references: list[Reference], measurements: list[Measurement], left: Any, right: Any) -> None:
    """Plot each series' rate against the nodes or cores on the left, and its parallel efficiency on the right."""
    for index, group in enumerate(group_by_series(measurements).values()):
        colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
        cores, rates = np.array([(_size(measurement), measurement.rate) for measurement in group]).T
        ideal = np.maximum(rates[0], 1e-300) * cores / cores[0]
        hollow = np.array([measurement.oversubscribed for measurement in group])
        name = " " + _series_name(group[0], measurements)  # matplotlib hides a name that starts with _
        left.plot(cores, ideal, ":", color=colour, linewidth=1)
        for axes, scale in ((left, 1), (right, 100 / ideal)):
            values = rates * scale
            axes.errorbar(cores, values, _error_bars(group) * scale, color=colour, marker=marker, capsize=3, label=name)
            axes.plot(cores[hollow], values[hollow], marker, color=colour, markerfacecolor="white", zorder=3)
    for number, reference in enumerate(references):
        style = _published(number, reference)
        if reference.at:
            left.plot(reference.at, reference.rates, marker=_MARKERS[-1 - number % len(_MARKERS)], **style)
        else:
            left.axhline(reference.rates[0], **style)
    if any(measurement.oversubscribed for measurement in measurements):
        left.plot([], [], "o", color="black", markerfacecolor="white", label="more threads than cores")
    right.axhline(100, color="black", linestyle=":", linewidth=1)
    left.set(title="Rate", ylabel=_units(measurements), yscale="log")
    right.set(title="Efficiency", ylabel="% of ideal", ylim=(0, None))
    use_si_prefixes(left.yaxis)
    for axes in (left, right):
        counts = sorted({*map(_size, measurements), *(size for each in references if axes is left for size in each.at)})
        axes.set_xscale("log", base=2)
        axes.set_xticks(counts, [f"{count:,}" for count in counts])
        axes.set_xticks([], minor=True)
        axes.set_xlabel("nodes" if measurements[0].point.nodes else "cores asked for (ranks × threads)")


def _units(measurements: list[Measurement]) -> str:
    return " or ".join(dict.fromkeys(measurement.unit for measurement in measurements))


def _label_rows(measurements: list[Measurement], axes: Any, title: str, unit: str) -> None:
    """Label a chart that has one row for each measurement, from the top down."""
    names = [f"{_series_name(each, measurements)}, {each.ranks_by_threads}" for each in measurements]
    axes.set_yticks(range(len(measurements)), names)
    axes.set(title=title, xlabel=unit, ylim=(len(measurements) - 0.5, -0.5))
    use_si_prefixes(axes.xaxis)


def _draw_rates(references: list[Reference], measurements: list[Measurement], axes: Any) -> None:
    rates = [measurement.rate for measurement in measurements]
    axes.barh(range(len(rates)), rates, 0.7, xerr=_error_bars(measurements), color=COLOURS[0], capsize=2)
    for number, reference in enumerate(references):
        style = _published(number, reference)
        for size, rate in zip(reference.at or [0], reference.rates, strict=True):
            axes.axvline(rate, **style | {"label": style["label"] + f", at {size:,}" * bool(size)})
    _label_rows(measurements, axes, "Rate", _units(measurements))


def _draw_phases(measurements: list[Measurement], axes: Any) -> None:
    start = np.zeros(len(measurements))
    for phase, colour in zip(PHASES, COLOURS, strict=True):
        seconds = np.array([measurement.median("summary", "seconds", phase) or 0.0 for measurement in measurements])
        if seconds.any():
            axes.barh(range(len(measurements)), seconds, 0.7, start, color=colour, label=phase)
            start = start + seconds
    _label_rows(measurements, axes, "Time by phase", "seconds")


def _draw_waiting(measurements: list[Measurement], axes: Any) -> None:
    computing, waiting = (
        [each.analysing(table) for each in measurements] for table in ("compute_seconds", "wait_seconds")
    )
    axes.barh(range(len(measurements)), computing, 0.7, color=COLOURS[0], label="computing")
    axes.barh(range(len(measurements)), waiting, 0.7, computing, color=COLOURS[1], label="waiting")
    _label_rows(measurements, axes, "Computing against waiting", "seconds")


def _draw_communication(measurements: list[Measurement], *panels: Any) -> None:
    for axes, name in zip(panels, ("bytes", "messages"), strict=True):
        marks = {
            "critical path": (("critical_path", name), "o", COLOURS[0]),
            "sent by a rank, counted": (("counted", f"{name}_per_rank"), "s", COLOURS[2]),
            "sent by a rank, predicted": (("predicted", f"{name}_per_rank"), "x", COLOURS[1]),
        }
        for text, (path, marker, colour) in marks.items():
            values = [measurement.median("profile", *path) for measurement in measurements]
            if any(values):
                axes.plot([value or np.nan for value in values], range(len(values)), marker, color=colour, label=text)
        low, high = axes.dataLim.intervalx
        if high > 100 * low:
            axes.set(xscale="log")
        else:
            axes.set(xlim=(0, 1.05 * high))
        _label_rows(measurements, axes, name.capitalize(), name)


def _draw_hit_rates(measurements: list[Measurement], axes: Any) -> None:
    percentages = [100 * (measurement.hit_rate or 0) for measurement in measurements]
    axes.barh(range(len(percentages)), percentages, 0.7, color=COLOURS[0])
    axes.set_xlim(0, 100)
    _label_rows(measurements, axes, "Cache hit rate", "% of lookups")
