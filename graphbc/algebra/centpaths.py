"""The matrix of MFBr: for each vertex and source a sum of shares, and a counter of those still to come."""

import functools
from collections.abc import Sequence

import numpy as np

from graphbc.algebra.exchange import ALL_LINKS, Mailbox, Route, read_pattern, write_pattern
from graphbc.algebra.parts import Part
from graphbc.algebra.product import Adjacency, Strip, Task
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common import vertex_set
from graphbc.kernels.common.arrays import LANES, NO_ROWS_OF_LANES, Array, zero_rows
from graphbc.kernels.product import centpaths, messages
from graphbc.kernels.product.messages import LINK_BYTES, Messages
from graphbc.kernels.search.tight_arcs import TightArcs


def allocate(values: Array, most_arcs: int) -> centpaths.CentpathRows:
    """Make the rows around these `values`. No vertex has more than `most_arcs` arcs and links to count."""
    vertices = len(values)
    counters = zero_rows(vertices, np.uint16 if most_arcs < np.iinfo(np.uint16).max else np.uint32)
    pending, lanes = np.zeros((2, vertices + 1), np.uint16)
    return centpaths.CentpathRows(
        values, counters, pending, vertex_set.allocate(vertices), np.empty(vertices + 1, np.uint32), lanes
    )


class Centpaths(Strip):
    """One pass along the `tight` arcs, from each entry to those that its arcs list.

    Of the vertices `reached`, the rank's own come first, and take part in their `lanes`.
    """

    needs_arcs = False

    def __init__(
        self,
        state: centpaths.CentpathRows,
        tight: TightArcs,
        reached: Array,
        lanes: Array,
        own: int,
        mailboxes: Sequence[Mailbox],
    ) -> None:
        self.state, self._tight, self._own, self.mailboxes = state, tight, own, mailboxes
        self._ghosts, self._wanted, self._has_begun = reached[len(lanes) :], ALL_LINKS, False
        self.entry_bytes, self._end = LINK_BYTES + 2, 0
        self._counts, self._sums = state.values, ScoreSums(*[np.empty((0, 2), np.int64)] * 3)
        centpaths.start(tight, reached, lanes, state)

    @staticmethod
    def begin(adjacency: Adjacency, strips: list["Centpaths"]) -> None:
        """The ghosts say in which lanes they have arcs. Then the entries that wait for nothing are the frontier."""
        adjacency.exchange(strips, adjacency.from_operand_ghosts + adjacency.from_result_ghosts)
        for strip in strips:
            strip._has_begun, strip.entry_bytes = True, LINK_BYTES + 2 + LANES * strip.state.values.itemsize
        adjacency.crew.run([strip.absorb for strip in strips])

    def write(self, route: Route, outgoing: Messages) -> None:
        state, first, wanted = self.state, 0, self._wanted
        if not self._has_begun:
            write_pattern(route.sending, self._ghosts, state.pending[self._ghosts], outgoing)
            return
        if not route.to_ghosts:
            first, wanted, self._end = self._end, ALL_LINKS, centpaths.absorb(state, *route.ghosts, self._end)[0]
        entries = state.vertex[first : self._end], state.lanes[first : self._end]
        messages.write_entries(route.sending, wanted, *entries, state.values, NO_ROWS_OF_LANES, outgoing)

    def read(self, route: Route, incoming: Messages) -> None:
        if self._has_begun:
            centpaths.read_reports(route.receiving, incoming, self.state)
            if route.to_ghosts:
                self._end = centpaths.absorb(self.state, *route.ghosts, self._end)[0]
            return
        pattern = read_pattern(route.receiving, incoming, np.uint16)
        if route.carries_operand:
            self._wanted = np.zeros(len(route.receiving.vertex), np.uint16)
            self._wanted[pattern.link] = pattern.lanes
        else:
            centpaths.expect_ghosts(self.state, route.receiving.vertex[pattern.link], pattern.lanes)

    def frontier(self) -> list[Array]:
        return [self.state.vertex[: self._end]]

    def multiply(self, part: Part, threads: int) -> list[Task]:
        return [
            functools.partial(centpaths.push, part.push, self._tight, self.state, self._end, self._counts, self._sums)
        ]

    def absorb(self) -> None:
        self._end, self.nonzeros = centpaths.absorb(self.state, 0, self._own, 0)


class DependencyPaths(Centpaths):
    """From the leaves of the shortest paths to their roots. An entry is scored as it joins the frontier."""

    def score_with(self, weights: VertexWeights, counts: Array, source_weights: Array, sums: ScoreSums) -> None:
        self._weights, self._counts, self._source_weights, self._sums = weights, counts, source_weights, sums

    def absorb(self) -> None:
        super().absorb()
        centpaths.settle_shares(self._weights, self.state, self._end, self._counts, self._source_weights, self._sums)
