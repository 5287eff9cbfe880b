#!/usr/bin/env python3
"""Draw docs/peers.svg and docs/estimates.svg from the tables of docs/performance.md."""

import re
from pathlib import Path
from typing import Any

from graphbc.plots.canvas import COLOURS, render, styled_figure

DOCS = Path(__file__).parents[1] / "docs"
PEERS = ("igraph", "graph-tool", "NetworKit")
TICKS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
SECONDS, PERCENTS = (0.1, 0.3, 1, 3), (1, 2, 5, 10, 20, 50)


def read_table(first_column: str) -> list[dict[str, str]]:
    tables = re.findall(r"(?:^\|.*\n)+", (DOCS / "performance.md").read_text("utf-8"), re.MULTILINE)
    table = next(table for table in tables if table.startswith(f"| {first_column} |"))
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def draw_peer(axes: Any, rows: list[dict[str, str]], number: int) -> None:
    """A line for each kind, from its worst graph to its best."""
    label: str | None = PEERS[number]
    for place, row in enumerate(rows):
        if gains := [float(gain) for gain in re.findall(r"([\d.]+)×", row[PEERS[number]])]:
            height = [place + 0.24 * (number - 1)] * len(gains)
            axes.plot(gains, height, "o-", color=COLOURS[number], linewidth=3, markersize=4, label=label)
            label = None


def draw_peers() -> None:
    rows = read_table("Kind")
    with styled_figure(1, 7.5, 4.4) as (figure, (axes,)):
        for number in range(len(PEERS)):
            draw_peer(axes, rows, number)
        axes.axvline(1, color="black", linewidth=0.8)
        axes.set(xscale="log", title="Betweenness on one AVX2 core, from the worst graph to the best")
        axes.set_xlabel("How many times faster graphbc is")
        axes.set_xticks(TICKS, [f"{tick:g}×" for tick in TICKS])
        axes.set_yticks(range(len(rows)), [row["Kind"] for row in rows])
        axes.minorticks_off()
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.legend(loc="lower right")
        (DOCS / "peers.svg").write_bytes(render(figure, "svg"))


def draw_estimators() -> None:
    *rows, exact = read_table("Estimator")
    with styled_figure(1, 7.5, 4.4) as (figure, (axes,)):
        for number, name in enumerate(dict.fromkeys(row["Estimator"] for row in rows)):
            points = [(float(row["Time"][:-2]), float(row["Error"][:-1])) for row in rows if row["Estimator"] == name]
            style = "o-" if name.startswith("graphbc") else "s--"
            axes.loglog(*zip(*points, strict=True), style, color=COLOURS[number], label=name)
        axes.axvline(float(exact["Time"][:-2]), color="black", linewidth=0.8, label=exact["Estimator"])
        axes.set(title="Estimates of betweenness on Enron, on one core", xlabel="Time", ylabel="Error of the top 100")
        axes.set_xticks(SECONDS, [f"{tick:g} s" for tick in SECONDS])
        axes.set_yticks(PERCENTS, [f"{tick}%" for tick in PERCENTS])
        axes.minorticks_off()
        axes.legend(loc="lower left")
        (DOCS / "estimates.svg").write_bytes(render(figure, "svg"))


if __name__ == "__main__":
    draw_peers()
    draw_estimators()
