"""The host's side of `kernels/device/brandes.cl`. The graph, all rows and the sums of the scores stay on the device."""

import math
from typing import Any

import numpy as np

from graphbc.algebra.lane_widths import COUNT_LIMITS
from graphbc.analyses.betweenness.device.batch_shape import COUNTERS, BatchShape, DeviceGraph
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common import ties
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point
from graphbc.runtime.devices.device import Device
from graphbc.runtime.devices.program import MOST_AHEAD, Program, runs_of_levels, source_of

NO_SOURCE = 2**32 - 1


def brandes_source(lanes: int, *, weighted: bool, on_grid: bool) -> str:
    constants = {
        "LANES": lanes,
        "MOST_AHEAD": MOST_AHEAD,
        "WEIGHTED": int(weighted),
        "ON_GRID": int(on_grid),
        "TOLERANCE": ties.TOLERANCE,
        "EXACT_UP_TO": ties.EXACT_UP_TO,
        "MOST_PATHS": COUNT_LIMITS[np.float64],
        "FRACTION_BITS": fixed_point.FRACTION_BITS,
    }
    return source_of(["frontier.cl", "brandes.cl", *["grid.cl"] * on_grid], constants)


class DeviceSearch:
    """A batch is `count_paths` and then `accumulate`. Only the second adds to the sums."""

    def __init__(self, device: Device, graph: DeviceGraph, shape: BatchShape, cutoff: float, shift: float) -> None:
        self.graph, self.lanes, self._is_weighted = graph, shape.lanes, len(graph.arrays["out_lengths"]) > 0
        self.last_level = math.inf if self._is_weighted else np.floor(cutoff)
        self.program = Program(device, brandes_source(shape.lanes, weighted=self._is_weighted, on_grid=graph.on_grid))
        self.program.upload(graph.arrays)
        self.program.allocate(graph.working_sizes(shape))
        self.program.arguments |= {
            "cutoff": cutoff,
            "shift": shift,
            "vertices": graph.vertices,
            "out_chunks": len(graph.arrays["chunk_tail"]),
            "scored_vertices": graph.sums["vertex"],
            "scores_reach": graph.sums["reach"] > 0,
        }
        for name in graph.sums:
            self.program.zero(f"{name}_sums")

    def launch(self, kernel: str, **given: Any) -> None:
        self.program.launch(kernel, self.strips * self.lanes * max(self.graph.chunks, self.graph.vertices), **given)

    def read_counters(self) -> Any:
        return self.program.read("counters", COUNTERS, 1)[0]

    def count_paths(self, sources: Array, weights: Array) -> None:
        """A lane may have `NO_SOURCE`, as it does on a grid where its source is another rank's."""
        self.program.device.counts["batches"] += 1
        self.program.arguments["strips"] = self.strips = -(-len(sources) // self.lanes)
        spare = 0, self.strips * self.lanes - len(sources)
        self.program.write("sources", np.pad(sources, spare, constant_values=NO_SOURCE))
        self.program.write("source_weight", np.pad(weights, spare))
        self.launch("clear")
        if self._is_weighted:
            self._go_out("distances")
        self._bounds = self._go_out("paths")

    def _go_out(self, what: str) -> list[int]:
        """Returns where each level's entries start, and where the last one's end."""
        self.program.zero("counters")
        self.launch(f"start_{what}")
        bounds = self.find_levels(what)
        self.program.device.counts["levels"] += len(bounds) - 1
        return bounds

    def find_levels(self, what: str) -> list[int]:
        bounds, end = [0], None
        for levels in runs_of_levels(self.last_level):
            for level in levels:
                for kernel in ("spread", f"gather_{what}", f"settle_{what}"):
                    self.launch(kernel, level=level)
            counters = self.read_counters()
            bounds += [int(counters["level_end"][level % MOST_AHEAD]) for level in levels]
            if (end := int(counters["entries"])) == bounds[-1]:
                break
        bounds.append(int(self.read_counters()["entries"]) if end is None else end)
        while len(bounds) > 2 and bounds[-1] == bounds[-2]:  # an empty level
            bounds.pop()
        return bounds

    def unserved(self) -> Array:
        """The places of the sources that the device cannot serve. They add nothing."""
        masks = self.program.read("unserved", np.uint32, self.strips)
        return np.flatnonzero(lane_flags(masks, self.lanes))

    def accumulate(self) -> None:
        bounds, depth = self._bounds, len(self._bounds) - 1
        self.program.zero("counters")
        # Settling the empty level after the last lists the last one's arcs.
        self.launch("settle_shares", level=depth, next_first=bounds[-2], first=bounds[-1], end=bounds[-1])
        for level in reversed(range(depth)):
            self.step_back(level, bounds[max(level - 1, 0)], bounds[level], bounds[level + 1])
        self.launch("score_vertices")
        if self.graph.sums["arc"]:
            self.launch("score_arcs")

    def step_back(self, level: int, next_first: int, first: int, end: int) -> None:
        self.launch("gather_shares", level=level)
        self.launch("settle_shares", level=level, next_first=next_first, first=first, end=end)

    def move_sums(self, sums: ScoreSums) -> None:
        """Empty the device's sums into the host's."""
        for name, on_host in sums._asdict().items():
            if len(on_host):
                fixed_point.add_sums(self.program.read(f"{name}_sums", (np.int64, 2), len(on_host)), on_host)
                self.program.zero(f"{name}_sums")


def lane_flags(masks: Array, lanes: int) -> Array:
    flags: Array = masks[:, None] >> np.arange(lanes, dtype=np.uint32) & 1 == 1
    return flags
