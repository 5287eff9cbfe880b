"""The 2D algorithm with each rank's block on its device (the thesis, §4.2).

The device searches the block like a whole graph. Only the rows at the ends of links pass through the host: owners
expand theirs to their ghosts, and the ghosts' sums fold back.
"""

import itertools

import numpy as np

from graphbc.algebra.exchange import Route
from graphbc.analyses.betweenness.device.batch_shape import ENTRY, BatchShape, DeviceGraph
from graphbc.analyses.betweenness.device.search import DeviceSearch, lane_flags
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runtime.devices.device import Device
from graphbc.search.products import Lockstep


class BlockSearch(DeviceSearch):
    """Its searches are collective among the ranks of a copy. They are without weights, so they only count paths."""

    def __init__(
        self,
        device: Device,
        graph: DeviceGraph,
        shape: BatchShape,
        cutoff: float,
        shift: float,
        lockstep: Lockstep,
    ) -> None:
        super().__init__(device, graph, shape, cutoff, shift)
        self._adjacency, self._lockstep = lockstep.adjacency, lockstep

    def find_levels(self, what: str) -> list[int]:
        bounds = [0]
        for level in itertools.count():
            end = int(self.read_counters()["entries"])
            if not self._lockstep.greatest(end > bounds[-1])[0]:
                break
            bounds.append(end + self._expand_paths(level, bounds[-1], end))
            if level == self.last_level:
                break
            self.launch("spread", level=level)
            self.launch("gather_paths", level=level)
            self._fold_paths(level)
            self.launch("settle_paths", level=level)
        return bounds

    def _expand_paths(self, level: int, first: int, end: int) -> int:
        """The ghosts of tails join the level, so that they take part on the way back too. Returns how many do."""
        joined = 0
        for route in self._adjacency.to_operand_ghosts:
            joined += (count := self._exchange(route, "levels", first, end, "paths"))
            self.launch("put_rows", level=level, count=count, rows="paths")
            self.launch("join_level", level=level, count=count)
        return joined

    def _fold_paths(self, level: int) -> None:
        end = int(self.read_counters()["steps"][level % 2]["candidates"])
        self.launch("total_chunks", listed="candidates", first=0, end=end, first_chunk="in_first_chunk")
        for route in self._adjacency.from_result_ghosts:
            count = self._exchange(route, "candidates", 0, end, "total")
            self.launch("add_rows", count=count)
            self.launch("offer_rows", level=level, count=count)
            self.launch("take_offered_rows", level=level)

    def step_back(self, level: int, next_first: int, first: int, end: int) -> None:
        self.launch("gather_shares", level=level)
        self.launch("total_chunks", listed="levels", first=first, end=end, first_chunk="out_first_chunk")
        self._lockstep.greatest()  # where the ranks break off, if one is asked to
        for route in self._adjacency.from_operand_ghosts:
            self.launch("add_rows", count=self._exchange(route, "levels", first, end, "total"))
        self.launch("settle_shares", level=level, next_first=next_first, first=first, end=end)
        for route in self._adjacency.to_result_ghosts if level else ():
            count = self._exchange(route, "levels", first, end, "shares")
            self.launch("put_rows", level=level, count=count, rows="shares")

    def _exchange(self, route: Route, listed: str, first: int, end: int, rows: str) -> int:
        """Send the `rows` of the `listed` entries first..end along their links.

        What arrives is left in the buffers `travelling` and `packed`. Returns the number of its entries.
        """
        entries, (low, high) = self.program.read(listed, ENTRY, end - first, first), route.sending.span
        entries = entries[(low * self.strips <= entries[:, 0]) & (entries[:, 0] < high * self.strips)]
        self.program.write("travelling", entries)
        self.launch("pack_rows", count=len(entries), rows=rows)
        values = self.program.read("packed", (np.float64, (self.lanes,)), len(entries))
        entries, values = _merge(*_send_along(route, self.strips, entries, values))
        self.program.write("travelling", entries)
        self.program.write("packed", values)
        return len(entries)


def _send_along(route: Route, strips: int, entries: Array, rows: Array) -> tuple[Array, Array]:
    """Only the values in an entry's lanes travel. Returns the entries and the rows that arrive. Collective."""
    sending, receiving, team, lanes = route.sending, route.receiving, route.team, rows.shape[1]
    vertex, strip = np.divmod(entries[:, 0].astype(np.int64), strips)
    starts, ends = (sending.first[vertex + (side - sending.low)] for side in (0, 1))
    entry = np.repeat(np.arange(len(entries)), ends - starts)
    link = sending.by_vertex[np.arange(len(entry)) + (starts - offsets(ends - starts)[:-1])[entry]]
    order = np.argsort(link)  # and so by peer
    entry, link, peer = entry[order], link[order], sending.peer[link[order]]
    keys = np.column_stack([(link - sending.start[peer]) * strips + strip[entry], entries[entry, 1]]).astype(np.uint32)
    sizes = np.bitwise_count(keys[:, 1])
    counts = np.array([np.bincount(peer, minlength=team.size), np.bincount(peer, sizes, team.size)], np.int64)
    (keys, values), (arrived, _) = team.alltoallv([keys, rows[entry][lane_flags(keys[:, 1], lanes)]], counts)
    link, strip = np.divmod(keys[:, 0], strips)
    keys[:, 0] = receiving.vertex[link + np.repeat(receiving.start[:-1], arrived)] * strips + strip
    rows = np.zeros((len(keys), lanes))
    rows[lane_flags(keys[:, 1], lanes)] = values
    return keys, rows


def _merge(entries: Array, rows: Array) -> tuple[Array, Array]:
    """One entry for each row, since the device adds without atomics."""
    order = np.argsort(entries[:, 0], kind="stable")
    row, firsts = np.unique(entries[order, 0], return_index=True)
    if len(row) == len(entries):
        return entries, rows
    lanes = np.bitwise_or.reduceat(entries[order, 1], firsts)
    with np.errstate(over="ignore", invalid="ignore"):  # in lanes that have overflowed, and will go to the CPU
        return np.column_stack([row, lanes]), np.add.reduceat(rows[order], firsts)
