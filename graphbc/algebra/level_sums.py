"""Path counts and shares over known levels: matrices whose monoid is the plain sum."""

import functools
from abc import abstractmethod

import numpy as np

from graphbc.algebra.exchange import Mailbox, Route
from graphbc.algebra.lane_widths import PathCounts
from graphbc.algebra.level_bits import LevelBits
from graphbc.algebra.parts import Part, Parts
from graphbc.algebra.product import Strip, Task
from graphbc.graph.distributed.blocks import Block
from graphbc.kernels.brandes import level_edges, level_search
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common.arrays import Array, Csr, empty_rows, view_rows
from graphbc.kernels.product import level_sums, messages
from graphbc.kernels.product.messages import Messages
from graphbc.kernels.search import strip_levels

_LEAST_SHARED = 2048  # entries that are worth sharing among threads
_CACHED_BYTES, _UNCACHED_PUSH_COST = 8 << 20, 2.2  # past the cache, pushing has to write rows back to memory


class LevelRows:
    """The memory of one strip, or of fewer `lanes`. It serves one run of sources after another."""

    def __init__(self, block: Block, weights: VertexWeights, sums: ScoreSums, lanes: int) -> None:
        vertices, self.tail_ghosts = len(block.positions), block.tail_ghosts
        self.weights, self.sums, self.mailboxes = weights, sums, (Mailbox(),)
        self.counts = PathCounts(vertices, lanes=lanes)
        self.shares, self.arriving = empty_rows(vertices, lanes=lanes), empty_rows(vertices, lanes=lanes)
        (self.sieve,) = level_edges.allocate(vertices if len(sums.arc) else 0)
        self.strip = strip_levels.allocate(0, 0)
        self.reached: Array = np.empty(0, np.uint32)

    def take(self, parts: Parts, bits: LevelBits, first: int) -> None:
        """Turn to the lanes of the `bits` from the `first` on."""
        level_search.clear(self.counts.rows, self.reached)
        self.bits, self.first, self.reached, lanes = bits, first, bits.reached.copy(), self.counts.lanes
        entries = min(int(bits.levels.start[bits.depth]), lanes * len(self.reached))
        if len(self.strip.vertex) <= entries or len(self.strip.arc_ratio) < bits.depth:
            self.strip = strip_levels.allocate(2 * bits.depth, entries + entries // 8)
        strip_levels.cut_strip(parts.out, parts.into, bits.levels, bits.depth, first, lanes, self.strip)
        self._start, self._inner = self.strip.start[: bits.depth + 1].tolist(), self.strip.inner[: bits.depth].tolist()

    def inner(self, level: int) -> Array:
        """The vertices of `level` that have a successor."""
        return self.strip.vertex[self._start[level] :][: self._inner[level]]

    def leaves(self, level: int) -> Array:
        return self.strip.vertex[self._start[level] + self._inner[level] : self._start[level + 1]]

    def all_inner(self) -> Array:
        return np.concatenate([self.inner(level) for level in range(len(self._inner))] or [self.reached[:0]])


class _LevelSums(Strip):
    """A product runs along the arcs out of `level`, one way or the other."""

    def __init__(self, rows: LevelRows, operand: Array, level: int, push_cost: float) -> None:
        self._rows, self._operand, self._level, self._push_cost = rows, operand, level, push_cost
        self._arriving = view_rows(rows.arriving, operand.dtype)
        self.mailboxes, self.entry_bytes = rows.mailboxes, rows.counts.lanes * operand.itemsize

    def write(self, route: Route, outgoing: Messages) -> None:
        pattern = self._rows.bits.pattern(route.sending, self._level)
        messages.write_known(route.sending, pattern, self._rows.first, self._values(route), outgoing)

    def read(self, route: Route, incoming: Messages) -> None:
        pattern = self._rows.bits.pattern(route.receiving, self._level)
        messages.add_known(route.receiving, pattern, self._rows.first, self._values(route), incoming)

    def _values(self, route: Route) -> Array:
        return self._operand if route.to_ghosts else self._arriving

    @abstractmethod
    def _sides(self) -> tuple[list[Array], list[Array], float]:
        """The vertices of the operand, those of the result, and the arcs of the second over those of the first."""

    def frontier(self) -> list[Array]:
        return self._sides()[0]

    def multiply(self, part: Part, threads: int) -> list[Task]:
        """From the side that has fewer arcs. Only pulling can be shared among threads."""
        operand, result, arc_ratio = self._sides()
        if part.pull is None or (arc_ratio > self._push_cost * threads and not part.must_pull):
            return [functools.partial(self._push, part.push, operand)]
        shares = (some for vertices in result for some in _shared_out(vertices, threads))
        return [functools.partial(level_sums.pull, part.pull, some, self._operand, self._arriving) for some in shares]

    def _push(self, graph: Csr, operand: list[Array]) -> None:
        for vertices in operand:
            level_sums.push(graph, vertices, self._operand, self._arriving)


def _shared_out(vertices: Array, threads: int) -> list[Array]:
    """Deal the `vertices` to the threads in turn, since the costly hubs lie next to each other."""
    if threads == 1 or len(vertices) < _LEAST_SHARED:
        return [vertices] if len(vertices) else []
    return [vertices[first::threads].copy() for first in range(threads)]


class LevelCounts(_LevelSums):
    """The numbers of shortest paths. Each product counts one level further from the sources."""

    def __init__(self, rows: LevelRows) -> None:
        super().__init__(rows, rows.counts.rows, -1, level_search.COUNT_PUSH_COST)
        self.largest = 0.0
        level_search.clear(self._arriving, rows.reached)
        self.absorb()

    def _sides(self) -> tuple[list[Array], list[Array], float]:
        rows, level = self._rows, self._level
        return [rows.inner(level)], [rows.inner(level + 1), rows.leaves(level + 1)], rows.strip.arc_ratio[level + 1]

    def absorb(self) -> None:
        rows, self._level = self._rows, self._level + 1
        largest = level_sums.settle_counts(rows.weights, rows.strip, self._level, self._operand, self._arriving)
        self.largest = max(self.largest, largest)


class LevelShares(_LevelSums):
    """The shares, (1 + δ)/σ. Each product scores one level nearer to the sources."""

    def __init__(self, rows: LevelRows, source_weights: Array) -> None:
        shares = rows.counts.as_shares(rows.shares)
        push_cost = level_search.SHARE_PUSH_COST if shares.nbytes < _CACHED_BYTES else _UNCACHED_PUSH_COST
        super().__init__(rows, shares, rows.bits.depth - 1, push_cost)
        self._source_weights = source_weights
        level_sums.clear_outside(self._operand, rows.reached, *rows.tail_ghosts)
        level_search.clear(self._arriving, rows.all_inner())
        self.absorb()

    def _sides(self) -> tuple[list[Array], list[Array], float]:
        rows, level = self._rows, self._level
        arc_ratio = 1 / max(float(rows.strip.arc_ratio[level + 1]), 1e-9)
        return [rows.inner(level + 1), rows.leaves(level + 1)], [rows.inner(level)], arc_ratio

    def multiply(self, part: Part, threads: int) -> list[Task]:
        rows = self._rows
        if not len(rows.sums.arc) or part.pull is None:
            return super().multiply(part, threads)
        arrays = rows.weights.shift, rows.sieve, rows.counts.rows, self._operand, self._arriving, rows.sums
        return [functools.partial(level_sums.pull_and_score_arcs, part.pull, rows.strip, self._level, *arrays)]

    def absorb(self) -> None:
        rows = self._rows
        if self._level:
            arrays = rows.counts.rows, self._arriving, self._operand, self._source_weights, rows.sums
            level_sums.settle_shares(rows.weights, rows.strip, self._level, *arrays)
        self._level -= 1
