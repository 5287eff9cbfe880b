"""The matrix of MFBF: for each vertex and source a distance, and the number of paths of that length."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from graphbc.algebra.exchange import ALL_LINKS, Mailbox, Route
from graphbc.algebra.parts import Part, Parts
from graphbc.algebra.product import Strip, Task
from graphbc.graph.distributed.blocks import Block
from graphbc.kernels.brandes import level_search
from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import LANES, Array, Csr, unreached_rows, zero_rows
from graphbc.kernels.product import messages, multpaths
from graphbc.kernels.product.messages import LINK_BYTES, Messages

_PUSH_COST = 2.5  # of an arc, against that of pulling along it
_VERTEX_COST = 6  # of pulling at a vertex, in arcs
_ARCS_PER_TASK = 1 << 16


class Multpaths(Strip):
    """It serves one strip of sources after another. With empty `counts` it finds only the distances."""

    def __init__(self, block: Block, parts: Parts, counts: Array, cutoff: float, mailboxes: Sequence[Mailbox]) -> None:
        vertices, width = len(block.positions), parts.out.weights.dtype
        self._own, self._parts, self.mailboxes = block.own, parts, mailboxes
        self.state = multpaths.MultpathRows(
            distances=unreached_rows(vertices, width),
            counts=counts,
            added=zero_rows(len(counts), counts.dtype),
            offered=unreached_rows(vertices, width),
            offered_counts=zero_rows(len(counts), counts.dtype),
            touched=vertex_set.allocate(vertices),
            found=vertex_set.allocate(vertices),
            vertex=np.empty(vertices + 1, np.uint32),
            lanes=np.empty(vertices + 1, np.uint16),
            limit=_limit(width, cutoff),
        )
        self.entry_bytes = LINK_BYTES + 2 + LANES * (width.itemsize + counts.itemsize * (len(counts) > 0))
        self._end = 0  # of the entries in `state`: the rank's own frontier, and then that of its ghosts

    def start(self, sources: Array, first_lane: int) -> None:
        self._sent = self.state
        multpaths.start(self.state, self.reached, sources, first_lane)
        self._end = 0
        self.absorb()

    @property
    def reached(self) -> Array:
        """The vertices that the search has reached. It is valid once the search has ended."""
        return self.state.vertex[: self._end]

    def write(self, route: Route, outgoing: Messages) -> None:
        state, first = self._sent, 0
        if not route.to_ghosts:
            first, self._end = self._end, multpaths.absorb(self._parts.out, state, *route.ghosts, self._end)[0]
        entries = state.vertex[first : self._end], state.lanes[first : self._end]
        messages.write_entries(route.sending, ALL_LINKS, *entries, state.distances, state.added, outgoing)

    def read(self, route: Route, incoming: Messages) -> None:
        multpaths.read_offers(route.receiving, incoming, self._sent)
        if route.to_ghosts:
            first = self._end if route.carries_operand else 0
            self._end, _, arcs = multpaths.absorb(self._parts.out, self._sent, *route.ghosts, first)
            self._arcs += arcs

    def frontier(self) -> list[Array]:
        return [self.state.vertex[: self._end]]

    def multiply(self, part: Part, threads: int) -> list[Task]:
        """Push from the frontier, or if that has many of the arcs, let all vertices pull."""
        if part.pull and _PUSH_COST * threads * self._arcs > len(part.pull.indices) + _VERTEX_COST * part.pull.vertices:
            self.state.touched.summary[:] = -1  # threads would otherwise race to set its bits
            return [
                functools.partial(multpaths.pull, part.pull, self.state, *span) for span in _spans(part.pull, threads)
            ]
        return [functools.partial(multpaths.push, part.push, self.state, self.state.vertex[: self._end])]

    def absorb(self) -> None:
        if len(self.state.added):
            level_search.clear(self.state.added, self.state.vertex[: self._end])
        self._end, self.nonzeros, self._arcs = multpaths.absorb(self._parts.out, self.state, 0, self._own, 0)

    def finish(self) -> None:
        """List what the search has reached. What it sends from now on are the final distances of all that."""
        self._end, self.farthest, self.largest = multpaths.list_reached(self.state)
        none = self.state.counts[:0]
        self._sent = self.state._replace(counts=none, added=none, offered_counts=none)

    def reopen(self) -> None:
        """After `finish`, let ghosts join what was reached."""
        vertex_set.insert_all(self.state.found, self.reached)


def _limit(width: Any, cutoff: float) -> float:
    return min(cutoff, np.iinfo(width).max - 1.0) if width.kind == "u" else cutoff


def _spans(graph: Csr, threads: int) -> list[tuple[int, int]]:
    """Ranges of vertices that share no word of a vertex set."""
    if threads == 1:
        return [(0, graph.vertices)]
    cuts = {low // 64 * 64 for low, _ in graph.row_ranges(max(len(graph.indices) // (4 * threads), _ARCS_PER_TASK))}
    return list(itertools.pairwise([*sorted(cuts), graph.vertices]))
