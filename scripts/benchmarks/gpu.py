"""The tables of `measure_gpu.py`: a device's answers and rates beside the CPU's, and its time by kernel."""

import functools
import statistics
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Table, agree
from graphbc.runtime.devices.program import Program
from graphbc.runtime.resources import allowed_cores

_EDGE_FACTOR = 29  # at scale 22, that gives the size of Orkut
_MESH_SIDE = 500  # opposite corners have 10^299 shortest paths
_SOURCES_PER_THREAD = 128  # in the table by threads, where all sources on one would take minutes
_PAIRS_PER_THREAD = 50_000


class Rates(NamedTuple):
    """Edges × sources, or pairs, in a second."""

    search: float
    whole: float  # with the preparing on the host, and with sending the graph
    result: Any


def measure(device: str, scales: Sequence[int], sources: int, pairs: int) -> Table:
    """The rows come in the order of their importance, in case the time runs out."""
    graphs = functools.cache(lambda scale: graphbc.rmat(scale=scale, edge_factor=_EDGE_FACTOR))
    yield from _answers(device, min(scales[0], 12))
    for scale in scales:
        yield from _rates(device, f"R-MAT {scale}", graphs(scale), sources, pairs)
    name, largest = f"R-MAT {scales[-1]}", graphs(scales[-1])
    yield from _by_kernel(f"`brandes`, {name}", lambda: graphbc.brandes(largest, samples=sources, device=device))
    yield from _by_kernel(f"`stcon`, {name}", lambda: graphbc.stcon(largest, random_pairs=pairs, device=device))
    middle = scales[len(scales) // 2]
    yield from _by_threads(f"R-MAT {middle}", graphs(middle), sources, pairs)


def until(deadline: float, rows: Table) -> Table:
    for row in rows:
        yield row
        if time.monotonic() > deadline:
            print("\nThe time is up, so any further rows were left out. Raise --minutes for them.")
            return


def _mesh() -> graphbc.Graph:
    number = np.arange(_MESH_SIDE**2).reshape(_MESH_SIDE, _MESH_SIDE)
    tails, heads = np.append(number[:-1], number[:, :-1]), np.append(number[1:], number[:, 1:])
    return graphbc.Graph.from_edges(tails, heads)


def _answers(device: str, scale: int) -> Table:
    """These runs also compile the kernels for the timed ones."""
    corner_and_middle = {"sources": [0, _MESH_SIDE**2 // 2 + _MESH_SIDE // 2]}
    cases: dict[str, tuple[Any, dict[str, Any]]] = {
        "Undirected": (f"rmat:scale={scale}", {"samples": 300}),
        "Directed": (f"rmat:scale={scale},directed", {}),
        "Weighted": (f"rmat:scale={scale},weights=1:100", {}),
        "By edge": (f"rmat:scale={scale}", {"edges": True}),
        "By edge, directed and weighted": (f"rmat:scale={scale},directed,weights=1:100", {"edges": True}),
        "A mesh whose counts overflow": (_mesh(), corner_and_middle),
    }
    for name, (graph, options) in cases.items():
        found, expected = (graphbc.brandes(graph, device=where, **options) for where in (device, "cpu"))
        dataset, pairs = "edge_betweenness" if options.get("edges") else "betweenness", 2 * found.summary["sources"]
        ours, theirs = getattr(found, dataset), getattr(expected, dataset)
        agree(ours, theirs, 1e-10)
        hops, cpu_hops = (graphbc.stcon(graph, random_pairs=pairs, device=where).distance for where in (device, "cpu"))
        agree(hops, cpu_hops, 0)
        yield {
            "Against the CPU": name,
            "Largest difference in a score": f"{np.max(np.abs(ours - theirs) / np.maximum(theirs, 1)):.0e}",
            "Sources left to the CPU": str(found.profile["device"]["sources_left_to_cpu"][0]),
            "Pairs, all at equal distance": f"{pairs:,}",
        }


def _timed(run: Callable[[], Any]) -> Rates:
    results = [run() for _ in range(harness.REPEATS)]
    summary = results[0].summary
    work, rate = (
        (summary["pairs"], "pairs_per_second")
        if "pairs" in summary
        else (summary["edges"] * summary["sources"], "teps")
    )
    search = statistics.median(work / result.summary["seconds"]["search"] for result in results)
    return Rates(search, statistics.median(result.summary[rate] for result in results), results[0])


def _brandes_and_stcon(graph: graphbc.Graph, sources: int, pairs: int, **options: Any) -> tuple[Rates, Rates]:
    return (
        _timed(lambda: graphbc.brandes(graph, samples=sources, **options)),
        _timed(lambda: graphbc.stcon(graph, random_pairs=pairs, **options)),
    )


def _cells(brandes: Rates, stcon: Rates) -> dict[str, str]:
    return {
        "Sources": f"{brandes.result.summary['sources']:,}",
        "GTEPS, searching": f"{brandes.search / 1e9:.3g}",
        "GTEPS, whole": f"{brandes.whole / 1e9:.3g}",
        "Pairs a second, searching": f"{stcon.search:,.0f}",
        "Pairs a second, whole": f"{stcon.whole:,.0f}",
    }


def _rates(device: str, name: str, graph: graphbc.Graph, sources: int, pairs: int) -> Table:
    brandes, stcon = _brandes_and_stcon(graph, sources, pairs, device=device)
    yield {"Graph": name, "On": device, **_cells(brandes, stcon)}
    cpu_brandes, cpu_stcon = _brandes_and_stcon(graph, sources, pairs)
    agree(brandes.result.betweenness, cpu_brandes.result.betweenness, 1e-10)
    agree(stcon.result.distance, cpu_stcon.result.distance, 0)
    yield {"Graph": name, "On": f"all {cpu_brandes.result.summary['threads']} cores", **_cells(cpu_brandes, cpu_stcon)}


def _by_threads(name: str, graph: graphbc.Graph, sources: int, pairs: int) -> Table:
    cores = len(allowed_cores())
    for threads in sorted({min(count, cores) for count in (1, 2, 4, 8, cores)}):
        sizes = min(sources, _SOURCES_PER_THREAD * threads), min(pairs, _PAIRS_PER_THREAD * threads)
        yield {f"Cores, {name}": str(threads), **_cells(*_brandes_and_stcon(graph, *sizes, threads=threads))}


def _by_kernel(title: str, run: Callable[[], Any]) -> Table:
    """The host waits for each launch here, so a kernel's time includes the delay of its launches."""
    seconds, launches, launch = Counter[str](), Counter[str](), Program.launch

    def timed_launch(program: Program, kernel: str, most_items: int, **given: Any) -> None:
        start = time.perf_counter()
        launch(program, kernel, most_items, **given)
        program.device.driver.wait()
        seconds.update({kernel: time.perf_counter() - start})
        launches[kernel] += 1

    with mock.patch.object(Program, "launch", timed_launch):
        run()
    for kernel, spent in seconds.most_common():
        share = f"{spent / seconds.total():.0%}"
        yield {title: f"`{kernel}`", "Launches": f"{launches[kernel]:,}", "ms": f"{1000 * spent:.1f}", "Share": share}
