"""What a product could gain by choosing its own variant, from the counted traffic of each product in each fixed one.

A rank's block of an r × k grid is also a part of `AB` on r copies of 1 × k, and of `AC` on k copies of r × 1. So a
product could take any of the three without moving A for good. Run as a program, this is what each rank does.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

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
ENTRY_BYTES = {"levels": 1 / 8, "forward": 2, "backward": 8}  # the least that an entry of each pass takes


def count_products(rows: int, columns: int) -> None:
    from mpi4py import MPI

    layouts = {"BC": ((rows, columns), 1), "AB": ((1, columns), rows), "AC": ((rows, 1), columns)}
    for name, spec in GRAPHS.items():
        for batch in BATCHES:
            profiles = {}
            for variant, (grid, copies) in layouts.items():
                layout: dict[str, Any] = {"variant": variant, "grid": grid, "batch_size": batch // copies}
                run = graphbc.mfbc(spec, samples=batch, reduce="none", threads=1, comm=MPI.COMM_WORLD, **layout)
                profiles[variant] = {part: run.profile[part] for part in ("levels", "frontier")}
            if MPI.COMM_WORLD.rank == 0:
                print(json.dumps([name, profiles], default=np.ndarray.tolist), flush=True)


def prices(profile: dict[str, Any]) -> dict[tuple[str, int], float]:
    """The seconds of communication in each product, at the default rates."""
    return {
        (name, level): Cost(*traffic).communication_seconds(Machine())
        for name, costs in profile["levels"].items()
        for level, traffic in enumerate(zip(costs["bytes_sent"], costs["messages_sent"], strict=True))
    }


def moving(profile: dict[str, Any], name: str, level: int, share: float) -> float:
    """A lower bound on a product's seconds of moving to another variant: only its entries on one side, in no message."""
    if "levels" in profile["levels"]:
        sizes = profile["frontier"]["forward"][name != "backward" :]
    else:
        sizes = profile["frontier"].get(name, [])
    entries = sizes[level] if level < len(sizes) else 0
    return Cost(share * entries * ENTRY_BYTES.get(name, 0)).communication_seconds(Machine())


def against_best_fixed(profiles: dict[str, Any], share: float) -> tuple[str, float, float]:
    """The best fixed variant, and the cost of switching over its cost: if moving is free, and at its lower bound."""
    by_variant = {variant: prices(profile) for variant, profile in profiles.items()}
    totals = {variant: sum(each.values()) for variant, each in by_variant.items()}

    def switching(home: str, share: float) -> float:
        return sum(
            min(
                price,
                moving(profiles[home], *product, share) + min(each.get(product, 0) for each in by_variant.values()),
            )
            for product, price in by_variant[home].items()
        )

    best = min(totals, key=totals.__getitem__)
    free, paid = (min(switching(home, moved) for home in profiles) / totals[best] for moved in (0, share))
    return best, free, paid


def switching() -> Table:
    for rows, columns in GRIDS:
        words = harness.launch_words(rows, columns, ranks=rows * columns, module="benchmarks.switching")
        lines = subprocess.check_output(words, cwd=Path(__file__).parents[1], timeout=3600).splitlines()
        cells: dict[str, list[str]] = {}
        for name, profiles in map(json.loads, lines):
            cells.setdefault(name, []).append("{} {:.2f}, {:.2f}".format(*against_best_fixed(profiles, 1 - 1 / rows)))
        for name, row in cells.items():
            yield {"Grid": f"{rows}x{columns}", "Graph": name} | dict(
                zip(map("{:,} sources".format, BATCHES), row, strict=True)
            )


SUITES = {"switching": switching}

if __name__ == "__main__":
    count_products(*map(int, sys.argv[1:]))
