"""The charts of one experiment. A hollow mark or a † is a point with more threads than cores."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.bench.measures import Measure, by_series
from graphbc.plots.canvas import COLOURS, drawing, label, rendered, short_numbers

_WIDTH, _MARKERS = 9.0, "osD^vP<>X*"
_PHASES = ("read", "build", "reduce", "prepare", "search", "count", "combine", "write")


class Chart(NamedTuple):
    name: str
    caption: str
    files: dict[str, bytes]  # by extension


def charts(measures: list[Measure]) -> Iterator[Chart]:
    ran = [measure for group in by_series(measures).values() for measure in group]
    talking, cached = (
        [each for each in ran if each.point.ranks > 1],
        [each for each in ran if each.hit_rate is not None],
    )
    if len({measure.point.cores for measure in ran}) > 1:
        caption = "Medians, with the least and the greatest repeat. Dotted lines grow in proportion to the cores."
        yield _chart("scaling", caption, 2, 3.4 + 0.1 * len(by_series(ran)), _scaling, ran)
    elif ran:
        yield _chart("rate", "Medians, with the least and the greatest repeat.", 1, _height(ran), _rates, ran)
    if ran:
        yield _chart("phases", "Median time by phase, compiling apart.", 1, _height(ran), _phases, ran)
    if talking:
        caption = "The critical path is of the whole run. The model predicts what a rank of mfbc sends after loading."
        yield _chart("communication", caption, 2, _height(talking), _communication, talking)
    if cached:
        yield _chart(
            "cache", "Other ranks' adjacency lists that were found in the cache.", 1, _height(cached), _cache, cached
        )


def _height(measures: list[Measure]) -> float:
    return 1.1 + 0.24 * len(measures)


def _chart(
    name: str, caption: str, panels: int, height: float, draw: Callable[..., None], measures: list[Measure]
) -> Chart:
    with drawing(panels, _WIDTH, height, sharey=name == "communication") as (figure, axes):
        draw(measures, *axes)
        handles, labels = axes[0].get_legend_handles_labels()
        if handles:
            columns = max(min(110 // (max(map(len, labels)) + 7), len(labels)), 1)
            figure.legend(handles, [text.lstrip() for text in labels], loc="outside lower center", ncols=columns)
        return Chart(name, caption, {kind: rendered(figure, kind) for kind in ("svg", "pdf")})


def _series_name(measure: Measure, measures: list[Measure]) -> str:
    several = len({each.folder for each in measures}) > 1
    return label(f"{measure.folder}: " * several + measure.series)


def _spread(measures: list[Measure]) -> Any:
    return np.array([[each.rate - min(each.rates), max(each.rates) - each.rate] for each in measures]).T


def _scaling(measures: list[Measure], left: Any, right: Any) -> None:
    for index, group in enumerate(by_series(measures).values()):
        colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
        cores, rates = np.array([(measure.point.cores, measure.rate) for measure in group]).T
        ideal, crowded = (
            np.maximum(rates[0], 1e-300) * cores / cores[0],
            np.array([each.oversubscribed for each in group]),
        )
        name = " " + _series_name(group[0], measures)  # matplotlib hides a name that starts with _
        left.plot(cores, ideal, ":", color=colour, linewidth=1)
        for axes, scale in ((left, 1), (right, 100 / ideal)):
            axes.errorbar(
                cores, rates * scale, _spread(group) * scale, color=colour, marker=marker, capsize=3, label=name
            )
            axes.plot(cores[crowded], (rates * scale)[crowded], marker, color=colour, markerfacecolor="white", zorder=3)
    if any(measure.oversubscribed for measure in measures):
        left.plot([], [], "o", color="black", markerfacecolor="white", label="more threads than cores")
    right.axhline(100, color="black", linestyle=":", linewidth=1)
    left.set(title="Rate", ylabel=_units(measures), yscale="log")
    right.set(title="Efficiency", ylabel="% of ideal", ylim=(0, None))
    short_numbers(left.yaxis)
    for axes in (left, right):
        counts = sorted({measure.point.cores for measure in measures})
        axes.set_xscale("log", base=2)
        axes.set_xticks(counts, [f"{count:,}" for count in counts])
        axes.set_xticks([], minor=True)
        axes.set_xlabel("cores asked for (ranks × threads)")


def _units(measures: list[Measure]) -> str:
    return " or ".join(dict.fromkeys(measure.unit for measure in measures))


def _rows(measures: list[Measure], axes: Any, title: str, unit: str) -> None:
    names = [
        f"{_series_name(each, measures)}, {each.point.ranks} × {each.point.threads}{' †' * each.oversubscribed}"
        for each in measures
    ]
    axes.set_yticks(range(len(measures)), names)
    axes.set(title=title, xlabel=unit, ylim=(len(measures) - 0.5, -0.5))
    short_numbers(axes.xaxis)


def _rates(measures: list[Measure], axes: Any) -> None:
    axes.barh(
        range(len(measures)), [each.rate for each in measures], 0.7, xerr=_spread(measures), color=COLOURS[0], capsize=2
    )
    _rows(measures, axes, "Rate", _units(measures))


def _phases(measures: list[Measure], axes: Any) -> None:
    start = np.zeros(len(measures))
    for phase, colour in zip(_PHASES, COLOURS, strict=True):
        seconds = np.array([measure.median("summary", "seconds", phase) or 0.0 for measure in measures])
        if seconds.any():
            axes.barh(range(len(measures)), seconds, 0.7, start, color=colour, label=phase)
            start = start + seconds
    _rows(measures, axes, "Time by phase", "seconds")


def _communication(measures: list[Measure], *panels: Any) -> None:
    for axes, name in zip(panels, ("bytes", "messages"), strict=True):
        marks = {
            "critical path": (("critical_path", name), "o", COLOURS[0]),
            "sent by a rank, counted": (("counted", f"{name}_per_rank"), "s", COLOURS[2]),
            "sent by a rank, predicted": (("predicted", f"{name}_per_rank"), "x", COLOURS[1]),
        }
        for text, (path, marker, colour) in marks.items():
            if any(values := [measure.median("profile", *path) for measure in measures]):
                axes.plot([value or np.nan for value in values], range(len(values)), marker, color=colour, label=text)
        low, high = axes.dataLim.intervalx
        axes.set(xscale="log") if high > 100 * low else axes.set(xlim=(0, 1.05 * high))
        _rows(measures, axes, name.capitalize(), name)


def _cache(measures: list[Measure], axes: Any) -> None:
    axes.barh(range(len(measures)), [100 * (measure.hit_rate or 0) for measure in measures], 0.7, color=COLOURS[0])
    axes.set_xlim(0, 100)
    _rows(measures, axes, "Cache hit rate", "% of lookups")
