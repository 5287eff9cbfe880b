"""The best OpenCL device against graphbc's own searches on the CPU, and what passes between host and device."""

from collections.abc import Callable
from typing import Any

import graphbc
from benchmarks.harness import Race, Table, TableRow, agree, format_seconds, graph_of, times
from graphbc.runtime.units import format_size

_SOURCES, _PAIRS = 256, 20_000


def _compare(analysis: Callable[..., Any], graph: graphbc.Graph, dataset: str, **options: Any) -> TableRow:
    analysis(graph, device="opencl", **options)  # builds the kernels
    analysis(graph, **options)
    timing = Race(device=lambda: analysis(graph, device="opencl", **options), cpu=lambda: analysis(graph, **options))
    agree(getattr(timing.results["device"], dataset), getattr(timing.results["cpu"], dataset), 1e-10)
    counts = timing.results["device"].profile["device"]

    def per_batch(figure: str) -> float:
        return float(counts[figure][0] / counts["batches"][0])

    return {
        "CPU path": format_seconds(timing.seconds("cpu")),
        "Device's time": times(timing.ratio("device", "cpu")),
        "Batches": str(counts["batches"][0]),
        "Levels": f"{per_batch('levels'):.0f}",
        "Commands": f"{sum(map(per_batch, ('launches', 'writes', 'reads'))):,.0f}",
        "Reads": f"{per_batch('reads'):.0f}",
        "Bytes read": format_size(per_batch("bytes_from_device")),
    }


def against_cpu() -> Table:
    for name in ("Enron", "R-MAT 16", "California"):
        graph, pairs = graph_of(name), _PAIRS // 10 if name == "California" else _PAIRS
        yield {"Run": f"`brandes`, {name}", **_compare(graphbc.brandes, graph, "betweenness", samples=_SOURCES)}
        yield {"Run": f"`stcon`, {name}", **_compare(graphbc.stcon, graph, "distance", random_pairs=pairs)}


SUITES = {"device": against_cpu}
