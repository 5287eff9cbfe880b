"""From text, a generator or a graph file to a finished graph, on two threads."""

import subprocess
import sys
from pathlib import Path

import igraph
import networkit
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, seconds, times
from graphbc.formats.writers.graph_text import format_rows
from graphbc.graph.sources.generators import Rmat

_MEASURED_LOAD = """
import sys, time, graphbc
from graphbc.runtime.resources import peak_memory
graphbc.load(sys.argv[2], threads=2)
before, start = peak_memory(), time.perf_counter()
graphbc.load(sys.argv[1], threads=2)
print(time.perf_counter() - start, peak_memory() - before)
"""


def write_edges(name: str, scale: int, edge_factor: int, prefix: bytes = b"") -> str:
    """R-MAT's edges as they are drawn: in no order, with loops and repeats."""
    path, generator = Path(harness.SCRATCH.name, name), Rmat(scale, edge_factor)
    with path.open("wb") as file:
        for chunk in range(generator.chunk_count):
            text = prefix + format_rows(list(generator.ends(chunk).astype(np.int64).T), " ")
            file.write(text.replace(b" ", b" " + prefix).replace(b"\n", b"\n" + prefix).removesuffix(prefix))
    return str(path)


def reading() -> Table:
    numbers, names = write_edges("numbers.txt", 19, 14), write_edges("names.txt", 18, 17, b"user_")
    binary = Path(harness.SCRATCH.name, "numbers.h5")
    graphbc.load(numbers).save(binary)
    graphbc.load(binary), graphbc.load(names), graphbc.rmat(8)
    for path, work, read in (
        (numbers, "Read_Edgelist", igraph.Graph.Read_Edgelist),
        (names, "Read_Ncol", igraph.Graph.Read_Ncol),
    ):
        race = Race(
            graphbc=lambda path=path: graphbc.load(path, threads=2),  # type: ignore[misc]
            peer=lambda path=path, read=read: read(path, directed=False),  # type: ignore[misc]
        )
        agree(race.answers["graphbc"].edges, race.answers["peer"].simplify().ecount())
        labels = "integer" if path == numbers else "text"
        yield row(f"{Path(path).stat().st_size / 1e6:.0f} MB edge list, {labels} labels", race, f"igraph `{work}`")
    race = Race(graphbc=lambda: graphbc.load(binary, threads=2), peer=lambda: graphbc.load(numbers, threads=2))
    agree(race.answers["graphbc"].edges, race.answers["peer"].edges)
    yield row("Its graph file", race, "the integer edge list")
    networkit.setNumberOfThreads(2)
    race = Race(
        graphbc=lambda: graphbc.rmat(20, threads=2),
        peer=lambda: networkit.generators.RmatGenerator(20, 16, 0.57, 0.19, 0.19, 0.05).generate(),
    )
    yield row("R-MAT 20", race, "NetworKit `RmatGenerator`")


def row(work: str, race: Race, peer: str) -> harness.Row:
    return {
        "Work": work,
        "graphbc": seconds(race.seconds("graphbc")),
        "Faster by": times(race.ratio("peer", "graphbc")),
        "Than": peer,
    }


def growth() -> Table:
    small = write_edges("small.txt", 10, 16)
    for scale, edge_factor in ((20, 16), (23, 20)):
        path, edges = write_edges("growth.txt", scale, edge_factor), edge_factor << scale
        command = [sys.executable, "-c", _MEASURED_LOAD, path, small]
        runs = [list(map(float, subprocess.check_output(command).split())) for _ in range(harness.REPEATS)]
        spent, memory = np.median(runs, axis=0)
        yield {
            "Edge list": f"{edges / 1e6:.1f} million lines",
            "Time": seconds(spent),
            "Peak memory above start-up": f"{memory / 1e9:.2f} GB, {memory / edges:.1f} bytes a line",
        }


SUITES = {"reading": reading, "growth": growth}
