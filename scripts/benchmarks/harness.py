"""Paired timing, the graphs to time on, and Markdown tables."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import igraph
import networkit
import numpy as np
import scipy.sparse

import graphbc

Row = dict[str, str]
Table = Iterator[Row]

REPEATS = 3
SCRATCH = tempfile.TemporaryDirectory(prefix="graphbc-benchmarks-")
PUBLIC = {
    "facebook": "snap/facebook_combined.txt",
    "wiki-Vote": "snap/wiki-Vote.txt.gz",
    "ca-GrQc": "snap/ca-GrQc.txt",
    "CondMat": "snap/ca-CondMat.txt",
    "Enron": "snap/email-Enron.txt",
    "as-caida": "snap/as-caida20071105.txt",
    "Gnutella31": "snap/p2p-Gnutella31.txt",
    "cal road": "road/cal.cedge",
}


def source_of(name: str) -> str:
    if name.startswith("R-MAT "):
        return f"rmat:scale={name.split()[1]},seed=1"
    if "GRAPHBC_TEST_DATA" not in os.environ:
        sys.exit("Set GRAPHBC_TEST_DATA to the folder of public graphs: see docs/development.md")
    return str(Path(os.environ["GRAPHBC_TEST_DATA"], PUBLIC[name]))


def graph_of(name: str, *, weighted: bool = False) -> graphbc.Graph:
    """Direction ignored. The road network has lengths of its own, and the others get 1..100."""
    if name == "cal road":
        return graphbc.load(source_of(name), columns="2,3,4" if weighted else "2,3")
    graph = graphbc.load(source_of(name), directed=False)
    if not weighted:
        return graph
    edges = scipy.sparse.triu(graph.to_scipy())
    edges.data = np.random.default_rng(0).integers(1, 101, edges.nnz)
    return graphbc.Graph.from_scipy(edges, directed=False, weighted=True)


def as_igraph(graph: graphbc.Graph) -> tuple[Any, list[float] | None]:
    edges = scipy.sparse.triu(graph.to_scipy())
    peer = igraph.Graph(graph.vertices, np.column_stack([edges.row, edges.col]))
    return peer, edges.data.tolist() if graph.weighted else None


def as_networkit(graph: graphbc.Graph) -> Any:
    networkit.setNumberOfThreads(1)
    edges = scipy.sparse.triu(graph.to_scipy())
    ends = (edges.row.astype(np.uint64), edges.col.astype(np.uint64))
    return networkit.GraphFromCoo((edges.data, ends), n=graph.vertices, weighted=graph.weighted)


def connected_sample(graph: graphbc.Graph, count: int) -> Any:
    """Positions of random vertices that have an edge."""
    connected = np.flatnonzero(np.diff(graph.to_scipy().indptr))
    return np.sort(np.random.default_rng(1).choice(connected, min(count, len(connected)), replace=False))


class Race:
    """Runs the contenders in turn, several times over."""

    def __init__(self, **contenders: Callable[[], Any]) -> None:
        self.times: dict[str, list[float]] = {name: [] for name in contenders}
        self.answers: dict[str, Any] = {}
        for _ in range(REPEATS):
            for name, contender in contenders.items():
                self.answers[name] = None
                start = time.perf_counter()
                self.answers[name] = contender()
                self.times[name].append(time.perf_counter() - start)

    def seconds(self, name: str) -> float:
        return statistics.median(self.times[name])

    def ratio(self, slower: str, faster: str) -> float:
        """The median of the ratios within a round."""
        return statistics.median(a / b for a, b in zip(self.times[slower], self.times[faster], strict=True))


def agree(ours: Any, theirs: Any, tolerance: float = 1e-8) -> None:
    if not np.allclose(ours, theirs, rtol=tolerance, atol=tolerance):
        sys.exit(f"The answers differ by up to {np.abs(np.subtract(ours, theirs)).max()}")


def launch_words(*arguments: object, ranks: int = 1, module: str = "graphbc_cli") -> list[str]:
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", ranks] if ranks > 1 else []
    return list(map(str, [*launcher, sys.executable, "-m", module, *arguments]))


def command(*arguments: object, ranks: int = 1) -> dict[str, Any]:
    """Run graphbc in a process of its own, in the scratch folder. Returns the summary."""
    words = launch_words(*arguments, "--json", ranks=ranks)
    done = subprocess.run(words, cwd=SCRATCH.name, capture_output=True, text=True, timeout=3600, check=False)
    if done.returncode:
        sys.exit(f"{done.args} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return dict(json.loads(done.stdout))


def stored(summary: dict[str, Any], name: str) -> Any:
    """A dataset of a command's result."""
    with h5py.File(Path(SCRATCH.name, summary["output"])) as file:
        return file[name][:]


def peak_above_start_up(summary: dict[str, Any]) -> int:
    """Of the largest rank."""
    return int((stored(summary, "profile/peak_memory").max(axis=1) - stored(summary, "profile/startup_memory")).max())


def rates_of_commands(
    title: str, runs: Mapping[str, tuple[Sequence[object], int]], work: Sequence[object], rate: str, answer: str
) -> Table:
    """Each run is its arguments and its ranks. The summaries' rates are compared with the first run's."""
    rates: dict[str, list[float]] = {name: [] for name in runs}
    expected = None
    for _ in range(REPEATS):
        for name, (arguments, ranks) in runs.items():
            summary = command(arguments[0], *work, *arguments[1:], ranks=ranks)
            expected = stored(summary, answer) if expected is None else expected
            agree(stored(summary, answer), expected)
            rates[name].append(summary[rate])
    for name, found in rates.items():
        yield {title: name, "Speed": times(float(np.median(np.divide(found, next(iter(rates.values()))))))}


def times(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2g}×" if ratio >= 3 else f"{ratio:.2f}×"


def seconds(value: float) -> str:
    return f"{value:.3g} s"


def mean_of(ratios: Sequence[float]) -> str:
    return f"**{times(statistics.geometric_mean(ratios))}**"


def print_table(rows: Iterable[Row]) -> None:
    columns: list[str] = []
    for row in rows:
        if not columns:
            columns = list(row)
            print(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
        print(f"| {' | '.join(row.get(column, '') for column in columns)} |", flush=True)
