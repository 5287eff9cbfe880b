"""What the suites share: the graphs, timing side by side, running the graphbc command, and printing Markdown tables."""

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
import numpy as np
import scipy.sparse

import graphbc

TableRow = dict[str, str]  # cells by column title
Table = Iterator[TableRow]

REPEATS = 3
SCRATCH = tempfile.TemporaryDirectory(prefix="graphbc-benchmarks-")
PUBLIC_GRAPHS = {
    "facebook": "snap/facebook_combined.txt",
    "wiki-Vote": "snap/wiki-Vote.txt.gz",
    "ca-GrQc": "snap/ca-GrQc.txt",
    "CondMat": "snap/ca-CondMat.txt",
    "Enron": "snap/email-Enron.txt",
    "as-caida": "snap/as-caida20071105.txt",
    "Gnutella31": "snap/p2p-Gnutella31.txt",
    "Eu-core": "snap/email-Eu-core.txt.gz",
    "CollegeMsg": "snap/CollegeMsg.txt",
    "California": "road/cal.cedge",
    "Rome": "road/rome99.gr",
    "4elt": "formats/4elt.graph",
}


def graph_source(name: str) -> str:
    """The generator spec of a name such as "R-MAT 20", or the path of one of the public graphs."""
    if name.startswith("R-MAT "):
        return f"rmat:scale={name.split()[1]},seed=1"
    if "GRAPHBC_TEST_DATA" not in os.environ:
        sys.exit("Set GRAPHBC_TEST_DATA to the folder of public graphs: see docs/development.md")
    return str(Path(os.environ["GRAPHBC_TEST_DATA"], PUBLIC_GRAPHS[name]))


def graph_of(name: str, *, weighted: bool = False, directed: bool = False) -> graphbc.Graph:
    """If `weighted`, a road network has its own lengths, and any other graph gets random ones of 1..100."""
    if name == "California":
        return graphbc.load(graph_source(name), columns="2,3,4" if weighted else "2,3")
    if name == "Rome":
        return graphbc.load(graph_source(name), directed=directed, weighted=weighted)
    graph = graphbc.load(graph_source(name), directed=directed)
    if not weighted:
        return graph
    edges = edges_of(graph)
    edges.data = np.random.default_rng(0).integers(1, 101, edges.nnz)
    return graphbc.Graph.from_scipy(edges, directed=directed, weighted=True)


def edges_of(graph: graphbc.Graph) -> Any:
    """A COO matrix with each edge once, in the order of graphbc's scores."""
    return graph.to_scipy().tocoo() if graph.directed else scipy.sparse.triu(graph.to_scipy())


def as_igraph(graph: graphbc.Graph) -> tuple[Any, list[float] | None]:
    """The graph for igraph, and its edge weights if it has any."""
    import igraph

    edges = edges_of(graph)
    peer = igraph.Graph(graph.vertices, np.column_stack([edges.row, edges.col]), graph.directed)
    return peer, edges.data.tolist() if graph.weighted else None


def as_networkit(graph: graphbc.Graph) -> Any:
    """The graph for NetworKit. This also limits NetworKit to one thread."""
    import networkit

    networkit.setNumberOfThreads(1)
    edges = edges_of(graph)
    ends = (edges.row.astype(np.uint64), edges.col.astype(np.uint64))
    return networkit.GraphFromCoo(
        (edges.data, ends), n=graph.vertices, weighted=graph.weighted, directed=graph.directed
    )


def connected_sample(graph: graphbc.Graph, count: int) -> Any:
    """The sorted indices of up to `count` random vertices that have an edge out."""
    connected = np.flatnonzero(np.diff(graph.to_scipy().indptr))
    return np.sort(np.random.default_rng(1).choice(connected, min(count, len(connected)), replace=False))


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


class Race:
    """Times functions against each other: each of `REPEATS` rounds calls all of them in turn."""

    def __init__(self, **candidates: Callable[[], Any]) -> None:
        self._durations: dict[str, list[float]] = {name: [] for name in candidates}
        self.results: dict[str, Any] = {}  # what each returned in the last round
        for _ in range(REPEATS):
            for name, candidate in candidates.items():
                self.results[name] = None  # free the previous result before the clock starts
                seconds, self.results[name] = timed(candidate)
                self._durations[name].append(seconds)

    def seconds(self, name: str) -> float:
        return statistics.median(self._durations[name])

    def ratio(self, slower: str, faster: str) -> float:
        """The median over the rounds of the time of `slower` divided by that of `faster`."""
        return statistics.median(a / b for a, b in zip(self._durations[slower], self._durations[faster], strict=True))


def agree(ours: Any, theirs: Any, tolerance: float = 1e-8) -> None:
    """Exit if the two results differ."""
    if not np.allclose(ours, theirs, rtol=tolerance, atol=tolerance):
        sys.exit(f"The answers differ by up to {np.abs(np.subtract(ours, theirs)).max()}")


def launch_words(*arguments: object, ranks: int = 1, module: str = "graphbc_cli") -> list[str]:
    """The command line that runs a Python module, under mpiexec if there are several ranks."""
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", ranks] if ranks > 1 else []
    return list(map(str, [*launcher, sys.executable, "-m", module, *arguments]))


def command(*arguments: object, ranks: int = 1) -> dict[str, Any]:
    """Run graphbc in a process of its own, in the scratch folder. Returns the summary."""
    words = launch_words(*arguments, "--json", ranks=ranks)
    done = subprocess.run(words, cwd=SCRATCH.name, capture_output=True, text=True, timeout=3600, check=False)
    if done.returncode:
        sys.exit(f"{done.args} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return dict(json.loads(done.stdout))


def read_dataset(summary: dict[str, Any], name: str) -> Any:
    """Read a dataset from the result file that a command's summary names."""
    with h5py.File(Path(SCRATCH.name, summary["output"])) as file:
        return file[name][:]


def peak_memory_above_startup(summary: dict[str, Any]) -> int:
    """The most bytes that any rank took beyond those that it had at start-up."""
    peak_by_rank = read_dataset(summary, "profile/peak_memory").max(axis=1)
    return int((peak_by_rank - read_dataset(summary, "profile/startup_memory")).max())


def compare_rates(
    title: str,
    runs: Mapping[str, tuple[Sequence[object], int]],
    common_arguments: Sequence[object],
    rate_key: str,
    dataset: str,
) -> Table:
    """Yield each run's speed relative to the first run, and check that all give the same `dataset`.

    `runs` maps a name to the command's arguments and its number of ranks. The speed is `rate_key` of the summary.
    """
    rates: dict[str, list[float]] = {name: [] for name in runs}
    expected = None
    for _ in range(REPEATS):
        for name, (arguments, ranks) in runs.items():
            summary = command(arguments[0], *common_arguments, *arguments[1:], ranks=ranks)
            if expected is None:
                expected = read_dataset(summary, dataset)
            agree(read_dataset(summary, dataset), expected)
            rates[name].append(summary[rate_key])
    baseline = next(iter(rates.values()))
    for name, measured in rates.items():
        yield {title: name, "Speed": times(float(np.median(np.divide(measured, baseline))))}


def times(ratio: float) -> str:
    if ratio >= 10:
        return f"{ratio:.0f}×"
    return f"{ratio:.2g}×" if ratio >= 3 else f"{ratio:.2f}×"


def format_seconds(value: float) -> str:
    return f"{value:.3g} s"


def mean_of(ratios: Sequence[float]) -> str:
    return f"**{times(statistics.geometric_mean(ratios))}**"


def print_table(rows: Iterable[TableRow]) -> None:
    """Print Markdown, each row as soon as it is measured. A row with a column that is new starts another table."""
    columns: list[str] = []
    for row in rows:
        if not row.keys() <= set(columns):
            columns = list(row)
            print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
        print(f"| {' | '.join(row.get(column, '') for column in columns)} |", flush=True)
