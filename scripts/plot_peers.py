#!/usr/bin/env python3
"""Draw docs/peers.svg, the README's plot, from the first table of docs/performance.md."""

import re
from pathlib import Path

from graphbc.plots.canvas import COLOURS, render, styled_figure

DOCS = Path(__file__).parents[1] / "docs"
PEERS = ("igraph", "NetworKit")


def main() -> None:
    table = re.findall(r"(?:^\|.*\n)+", (DOCS / "performance.md").read_text("utf-8"), re.MULTILINE)[0]
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    rows = [row for row in rows if row[1]]  # the geometric mean has no time of its own, and gets no bar
    with styled_figure(1, 7.5, 3.6) as (figure, (axes,)):
        for index, peer in enumerate(PEERS):
            ratios = [row[header.index(peer)] for row in rows]
            positions = [position + 0.4 * index - 0.2 for position in range(len(rows))]
            bars = axes.barh(positions, [float(text[:-1]) for text in ratios], 0.38, color=COLOURS[index], label=peer)
            axes.bar_label(bars, ratios, padding=2, fontsize=8)
        axes.set_yticks(range(len(rows)), [row[0] for row in rows])
        axes.set(title="Exact betweenness on one core: how many times faster graphbc is than", xlim=(0, None))
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.legend()
        (DOCS / "peers.svg").write_bytes(render(figure, "svg"))


if __name__ == "__main__":
    main()
