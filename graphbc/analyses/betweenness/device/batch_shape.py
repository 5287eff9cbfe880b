"""How many sources a device searches from at once: enough to keep it busy, and no more than it has room for."""

from typing import NamedTuple

import numpy as np

from graphbc.errors import option
from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.runtime.devices.device import Device
from graphbc.runtime.devices.program import MOST_AHEAD, buffer_sizes

MOST_LANES = 32  # a mask has 32 bits, which is all that every device has atomics for
MOST_STRIPS = 128

# For each compute unit. These are estimates, and not measured: a level should have about ten launches' time of work,
# and a batch should stay short enough for a checkpoint to wait for it.
_ARCS_IN_A_LEVEL = 1 << 14
_MOST_ROWS = 1 << 15

ENTRY = np.dtype((np.uint32, 2))  # a row and its lanes
_STEP = [("pushes", np.uint32), ("candidates", np.uint32), ("pulls", np.uint32)]
COUNTERS = np.dtype([("entries", np.uint32), ("level_end", np.uint32, MOST_AHEAD), ("steps", _STEP, 2)])


class BatchShape(NamedTuple):
    strips: int
    lanes: int

    @property
    def sources(self) -> int:
        return self.strips * self.lanes


class DeviceGraph(NamedTuple):
    """What stays on a device throughout a run."""

    arrays: dict[str, Array]  # the chunked arcs, `target_weight` and `multiplicity`
    sums: dict[str, int]  # the length of each of the `ScoreSums`
    on_grid: bool

    @property
    def vertices(self) -> int:
        return len(self.arrays["multiplicity"])

    @property
    def chunks(self) -> int:
        return max(len(self.arrays["out_first_arc"]), len(self.arrays["in_first_arc"])) - 1

    def working_sizes(self, shape: BatchShape) -> dict[str, int]:
        """The bytes of each buffer that the kernels write."""
        rows, tasks, row = shape.strips * self.vertices, shape.strips * self.chunks, 8 * shape.lanes
        sizes = dict.fromkeys(("distance", "paths", "shares", "total"), row * rows)
        sizes |= dict.fromkeys(("seen", "offered", "blocked"), 4 * rows)
        sizes |= {"candidates": ENTRY.itemsize * rows, "levels": ENTRY.itemsize * shape.lanes * rows}
        sizes |= {"pushes": 8 * tasks, "pulls": 8 * tasks, "partial": row * tasks, "counters": COUNTERS.itemsize}
        sizes |= {"sources": 4 * shape.sources, "source_weight": 8 * shape.sources, "unserved": 4 * shape.strips}
        sizes |= {f"{name}_sums": 16 * length for name, length in self.sums.items()}
        return sizes | ({"travelling": ENTRY.itemsize * rows, "packed": row * rows} if self.on_grid else {})


def fit_batches(run: Run, device: Device, graph: DeviceGraph, depth: int, most_sources: float) -> BatchShape:
    """Choose a batch that fits the device, for searches of about that `depth`. It is alike on all ranks. Collective."""

    def sizes(shape: BatchShape) -> list[int]:
        return [*buffer_sizes(graph.arrays), *graph.working_sizes(shape).values()]

    def fits(shape: BatchShape) -> bool:
        return device.has_room(sizes(shape)) and shape.sources * max(graph.vertices, graph.chunks) < 2**32

    units, arcs = device.found.compute_units, len(graph.arrays["heads"])
    to_fill, brief = units * _ARCS_IN_A_LEVEL * depth / max(arcs, 1), units * _MOST_ROWS / max(graph.vertices, 1)
    shape = BatchShape(
        int(np.clip(np.ceil(min(to_fill, brief, most_sources / MOST_LANES)), 1, MOST_STRIPS)), MOST_LANES
    )
    while shape.sources > 1 and not fits(shape):
        shape = shape._replace(strips=shape.strips // 2) if shape.strips > 1 else BatchShape(1, shape.lanes // 2)
    can_spread = not len(graph.arrays["out_lengths"])
    with run.team.propagate_errors():
        device.require_room(
            sizes(shape),
            f"Spread it over more devices with {option('grid')}, or use {option('device', 'cpu')}"
            if can_spread
            else f"Use {option('device', 'cpu')}",
        )
    return BatchShape(*map(run.team.allreduce_min, shape))
