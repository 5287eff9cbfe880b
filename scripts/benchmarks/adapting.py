"""What products gain by choosing how their data moves, in counted traffic. As a program, this is what each rank does.

An r × k grid stores A once. So do `AB` on r copies of 1 × k, and `AC` on k copies of r × 1, which send it in parts.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import graphbc
from benchmarks import harness
from benchmarks.harness import Table
from graphbc.algebra.cost_model.cost import Cost
from graphbc.formats.config.machine_file import Machine

GRAPHS = {
    "R-MAT 15, sparse": "rmat:scale=15,edge-factor=4",
    "R-MAT 13, dense": "rmat:scale=13,edge-factor=64",
    "Erdős–Rényi": "er:vertices=10000,edges=80000",
    "R-MAT 13, weights": "rmat:scale=13,weights=1:100",
}
GRIDS = (2, 2), (2, 4), (4, 4)
BATCHES = 64, 256, 1024  # the sources that all ranks together have under way


def price(profile: dict[str, Any]) -> float:
    """The seconds of communication in all products, at the default rates."""
    traffic = (sum(each[name].sum() for each in profile["levels"].values()) for name in ("bytes_sent", "messages_sent"))
    return float(Cost(*traffic).communication_seconds(Machine()))


def count_traffic(rows: int, columns: int) -> None:
    from mpi4py import MPI

    layouts = {"BC": ((rows, columns), 1), "AB": ((1, columns), rows), "AC": ((rows, 1), columns)}
    for name, spec in GRAPHS.items():
        for batch in BATCHES:
            prices: dict[str, list[float]] = {}
            for variant, (grid, copies) in layouts.items():
                asked: dict[str, Any] = {"variant": variant, "grid": grid, "batch_size": batch // copies}
                asked |= {"samples": batch, "reduce": "none", "threads": 1, "comm": MPI.COMM_WORLD}
                runs = [graphbc.mfbc(spec, adapt=adapt, **asked) for adapt in (False, True)[copies == 1 :]]
                harness.agree(runs[0].betweenness, runs[-1].betweenness)
                prices[variant] = [price(runs[0].profile), price(runs[-1].profile)]
            if MPI.COMM_WORLD.rank == 0:
                print(json.dumps([name, prices]), flush=True)


def adapting() -> Table:
    """Each cell has the best variant when products adapt, and its price over that of the best fixed variant."""
    ratios = []
    for rows, columns in GRIDS:
        words = harness.launch_words(rows, columns, ranks=rows * columns, module="benchmarks.adapting")
        lines = subprocess.check_output(words, cwd=Path(__file__).parents[1], timeout=3600).splitlines()
        cells: dict[str, list[str]] = {}
        for name, prices in map(json.loads, lines):
            least, best = min((adapted, variant) for variant, (_, adapted) in prices.items())
            cells.setdefault(name, []).append(f"{least / min(fixed for fixed, _ in prices.values()):.2f} ({best})")
            ratios += [adapted / fixed for variant, (fixed, adapted) in prices.items() if variant != "BC"]
        for name, row in cells.items():
            yield {"Grid": f"{rows}x{columns}", "Graph": name} | {
                f"{batch:,} sources": cell for batch, cell in zip(BATCHES, row, strict=True)
            }
    yield {"Grid": "All", "Graph": f"`AB` and `AC` against themselves: {min(ratios):.2f} to {max(ratios):.2f}"}


SUITES = {"adapting": adapting}

if __name__ == "__main__":
    count_traffic(*map(int, sys.argv[1:]))
