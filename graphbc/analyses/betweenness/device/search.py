"""The host's side of `kernels/opencl/brandes.cl`. The graph and all rows stay on the device."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import COUNT_LIMITS
from graphbc.graph import on_device
from graphbc.graph.on_device import DeviceArcs
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common import ties
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.runtime.device import Device

MOST_LANES = 32  # a mask has 32 bits, which is all that every device has atomics for

ACTIVE, WORK, ENTRIES, BEYOND = range(4)  # the counters: three numbers, and a mask of lanes
_ENTRY_BYTES = 8
_ZERO = np.uint32(0)


class Scores(NamedTuple):
    vertex: Array
    arc: Array
    reach: Array  # by lane
    beyond: int  # the lanes that the device cannot serve, which have added nothing


def _state_sizes(vertices: int, chunks: int, scored_arcs: int, lanes: int) -> dict[str, int]:
    rows = dict.fromkeys(("distance", "paths", "shares", "total"), 8 * lanes * vertices)
    masks = dict.fromkeys(("seen", "arriving", "settled"), 4 * vertices)
    lists = {"active": _ENTRY_BYTES * vertices, "levels": _ENTRY_BYTES * lanes * vertices, "work": 8 * chunks}
    scores = {"scores": 8 * vertices, "arc_scores": 8 * scored_arcs, "reach": 8 * lanes, "source_weight": 8 * lanes}
    return rows | masks | lists | scores | {"partial": 8 * lanes * chunks, "counters": 16}


def fitting_lanes(device: Device, out: Csr, into: Csr, *, scores_arcs: bool, remedy: str, more_rows: int = 0) -> int:
    """The most sources at once that the device has room for, with so many `more_rows` for the caller."""
    graph = [*on_device.buffer_sizes(out, into), 8 * out.vertices, 8 * out.vertices]
    chunks, scored_arcs = max(map(on_device.count_chunks, (out, into))), len(out.indices) if scores_arcs else 0

    def sizes(lanes: int) -> list[int]:
        return [*graph, *_state_sizes(out.vertices, chunks, scored_arcs, lanes).values(), 8 * (lanes + 1) * more_rows]

    lanes = MOST_LANES
    while lanes > 1 and not (device.has_room(sizes(lanes)) and lanes * out.vertices < 2**32):
        lanes //= 2
    device.require_room(sizes(lanes), remedy)
    return lanes


class DeviceSearch:
    """Searches from up to `lanes` sources. A grid overrides the last methods, at which other ranks come in."""

    def __init__(
        self, device: Device, out: Csr, into: Csr, weights: VertexWeights, lanes: int, cutoff: float, scores_arcs: bool
    ) -> None:
        self.device, self.lanes, self._cutoff, self._is_weighted = device, lanes, cutoff, out.weighted
        self._vertices, self._scored_arcs = out.vertices, len(out.indices) if scores_arcs else 0
        self._kernels = device.build(
            "brandes",
            LANES=lanes,
            WEIGHTED=int(out.weighted),
            ACTIVE=ACTIVE,
            WORK=WORK,
            ENTRIES=ENTRIES,
            BEYOND=BEYOND,
            TOLERANCE=ties.TOLERANCE,
            EXACT_UP_TO=ties.EXACT_UP_TO,
            MOST_PATHS=COUNT_LIMITS[np.float64],
        )
        self._out, self._into = on_device.upload(device, out, into)
        self._most_items = lanes * max(self._out.chunks, self._into.chunks, out.vertices)
        sizes = _state_sizes(out.vertices, max(self._out.chunks, self._into.chunks), self._scored_arcs, lanes)
        self.buffers = {name: device.allocate(size) for name, size in sizes.items()}
        self.buffers |= {
            "target_weight": device.upload(weights.target),
            "multiplicity": device.upload(weights.multiplicity),
        }

    def launch(self, kernel: str, *arguments: Any) -> None:
        """A string among the `arguments` names a buffer."""
        given = (self.buffers[each] if isinstance(each, str) else each for each in arguments)
        self.device.launch(self._kernels[kernel], self._most_items, *given)

    def run(self, sources: Array, first_lane: int, weights: Array) -> Scores:
        """The `sources` have the lanes from `first_lane` on. `weights` has a number for each lane in use."""
        self.device.counts["batches"] += 1
        self._clear()
        roots = np.column_stack([sources, 1 << first_lane + np.arange(len(sources))]).astype(np.uint32)
        if self._is_weighted:
            self._find_distances(roots)
        bounds, beyond = self._count_paths(roots)
        self.device.write(self.buffers["source_weight"], np.pad(weights, (0, self.lanes - len(weights))))
        for level in reversed(range(len(bounds) - 1)):
            self._accumulate(level, bounds[level], bounds[level + 1])
        return self._scores(beyond)

    def _clear(self) -> None:
        self.device.fill(self.buffers["distance"], np.float64(np.inf))
        for name in ("paths", "shares", "total", "seen", "arriving", "settled", "counters"):
            self.device.fill(self.buffers[name], _ZERO)

    def _find_distances(self, roots: Array) -> None:
        """Only the last level is kept: the entries whose distance has just fallen."""
        into, size = self._into, self._start(roots, counts_paths=False)
        while size:
            self._reach_from(0, size)
            self.launch(
                "gather_distances", "work", "counters", into.first_arc, into.ends, into.lengths, "distance", "partial"
            )
            self.launch(
                "settle_distances",
                "active",
                "counters",
                into.first_chunk,
                "partial",
                float(self._cutoff),
                "distance",
                "settled",
            )
            size, _ = self._commit(0, counts_paths=False)

    def _count_paths(self, roots: Array) -> tuple[list[int], int]:
        """Returns where each level's entries start and the last one's end, and the lanes that are beyond the device."""
        bounds, beyond = [0, self._start(roots, counts_paths=True)], 0
        for level in itertools.count():
            if not self.goes_on(bounds[-1] > bounds[-2]):
                return bounds[:-1], beyond
            bounds[-1] = self.share_frontier(level, bounds[-2], bounds[-1])
            if level + 1 > self._cutoff and not self._is_weighted:
                break
            self._reach_from(bounds[-2], bounds[-1])
            self._pull("gather_paths", self._into, "paths")
            self.fold_paths()
            self.launch(
                "settle_paths",
                "active",
                "total",
                "multiplicity",
                level + 1.0,
                "distance",
                "paths",
                "settled",
                "counters",
            )
            end, beyond = self._commit(bounds[-1], counts_paths=True)
            bounds.append(end)
        return bounds, beyond

    def _accumulate(self, level: int, first: int, end: int) -> None:
        self._activate(first, end)
        self._list_work(self._out)
        self._pull("gather_shares", self._out, "shares")
        self.fold_shares(first, end)
        self.launch(
            "settle_shares",
            "active",
            "counters",
            "source_weight",
            "target_weight",
            "multiplicity",
            "paths",
            "total",
            "shares",
        )
        self.share_shares(level, first, end)

    def _scores(self, beyond: int) -> Scores:
        out, served = self._out, ~beyond & (1 << self.lanes) - 1
        self.device.fill(self.buffers["reach"], _ZERO)
        self.launch("score_vertices", self._vertices, served, "seen", "distance", "total", "scores", "reach")
        if self._scored_arcs:
            arcs = out.chunk_vertex, out.first_arc, out.ends, out.lengths
            self.launch("score_arcs", out.chunks, served, *arcs, "distance", "paths", "shares", "arc_scores")
        wanted = {"scores": self._vertices, "arc_scores": self._scored_arcs, "reach": self.lanes}
        vertex, arc, reach = (self.device.read(self.buffers[name], count, np.float64) for name, count in wanted.items())
        return Scores(vertex, arc, reach, beyond)

    def _start(self, roots: Array, *, counts_paths: bool) -> int:
        self.device.write(self.buffers["levels"], roots)
        self._activate(0, len(roots))
        self.launch("start", "active", "counters", int(counts_paths), "seen", "distance", "paths")
        return len(roots)

    def _set_counter(self, counter: int, value: int) -> None:
        self.device.fill(self.buffers["counters"], np.uint32(value), counter, 1)

    def _activate(self, first: int, end: int) -> None:
        """Make these entries of the levels the active ones."""
        self.device.copy(
            self.buffers["levels"], _ENTRY_BYTES * first, _ENTRY_BYTES * (end - first), self.buffers["active"]
        )
        self._set_counter(ACTIVE, end - first)

    def _list_work(self, arcs: DeviceArcs) -> None:
        self._set_counter(WORK, 0)
        self.launch("list_work", "active", arcs.first_chunk, "work", "counters")

    def _reach_from(self, first: int, end: int) -> None:
        """Make active what the arcs out of these entries lead to, and list the chunks of the arcs into that."""
        self._activate(first, end)
        self._list_work(self._out)
        self._set_counter(ACTIVE, 0)
        self.launch("spread", "work", self._out.first_arc, self._out.ends, "seen", "arriving", "active", "counters")
        self.launch("collect_lanes", "arriving", "counters", "active")
        self._list_work(self._into)

    def _pull(self, gather: str, arcs: DeviceArcs, rows: str) -> None:
        """Leave in `total` the sum of the `rows` at the other ends of each active entry's arcs."""
        self.launch(
            gather,
            "work",
            arcs.chunk_vertex,
            arcs.first_arc,
            arcs.ends,
            arcs.lengths,
            "distance",
            rows,
            "partial",
            "counters",
        )
        self.launch("add_chunks", "active", "counters", arcs.first_chunk, "partial", "total")

    def _commit(self, end: int, *, counts_paths: bool) -> tuple[int, int]:
        """Append what was settled to the levels, which have so many entries. Returns their new `end`, and the mask."""
        self._set_counter(ENTRIES, end)
        self.launch("commit", "active", int(counts_paths), "settled", "arriving", "seen", "levels", "counters")
        counters = self.read_counters()
        return counters[ENTRIES], counters[BEYOND]

    def read_counters(self) -> list[int]:
        return list(self.device.read(self.buffers["counters"], 4, np.uint32).tolist())

    def goes_on(self, has_frontier: bool) -> bool:
        return has_frontier

    def share_frontier(self, level: int, first: int, end: int) -> int:
        """Returns the level's new end."""
        return end

    def fold_paths(self) -> None:
        pass

    def fold_shares(self, first: int, end: int) -> None:
        pass

    def share_shares(self, level: int, first: int, end: int) -> None:
        pass
