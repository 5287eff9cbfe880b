"""The communication of a product: from owners to their ghosts along one axis of the grid, and back along the other."""

from typing import NamedTuple

import numpy as np

from graphbc.graph.distributed.blocks import Halo
from graphbc.kernels.common.arrays import NO_ROWS_OF_LANES, Array, offsets
from graphbc.kernels.product import messages as kernels
from graphbc.kernels.product.messages import LINK_BYTES, Links, Messages, Pattern
from graphbc.kernels.simd.packing import SLACK
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.mpi.transfer import HEADER_BYTES, Transfer

ALL_LINKS = np.empty(0, np.uint16)


class Route(NamedTuple):
    """One direction along one axis."""

    team: Team
    sending: Links
    receiving: Links
    to_ghosts: bool
    carries_operand: bool  # else it is on the axis of the result

    @property
    def ghosts(self) -> tuple[int, int]:
        """The range of the vertices that are ghosts on this route."""
        return (self.receiving if self.to_ghosts else self.sending).span


def routes(halo: Halo | None, *, to_ghosts: bool, carries_operand: bool) -> list[Route]:
    """The routes of a `halo`. An axis of one rank has no halo, and so no routes."""
    if halo is None:
        return []
    sending, receiving = (halo.owned, halo.ghosts) if to_ghosts else (halo.ghosts, halo.owned)
    return [Route(halo.team, sending, receiving, to_ghosts, carries_operand)]


class Delivery:
    """The messages of one strip along one route. Their buffers have room for an entry on every link."""

    def __init__(self, route: Route, entry_bytes: int, outgoing: Array, incoming: Array) -> None:
        self.route = route
        self.outgoing, sends = _lay_out(route.sending, entry_bytes, outgoing)
        self.incoming, receives = _lay_out(route.receiving, entry_bytes, incoming)
        self._transfer = Transfer(route.team, sends, receives)

    def send(self) -> None:
        self._transfer.start((self.outgoing.end - self.outgoing.begin).tolist())

    def wait(self) -> None:
        np.add(self.incoming.begin, self._transfer.wait(), out=self.incoming.end)


class Mailbox:
    """Memory for one delivery at a time. It remembers their layouts: a deep graph takes thousands of small products."""

    def __init__(self) -> None:
        self._outgoing = self._incoming = np.empty(0, np.uint8)
        self._deliveries: dict[tuple[int, bool, int], Delivery] = {}

    def empty_delivery(self, route: Route, entry_bytes: int) -> Delivery:
        key = id(route.sending), route.carries_operand, entry_bytes
        if key not in self._deliveries:
            self._reserve(*(int(_bounds(links, entry_bytes)[-1]) for links in (route.sending, route.receiving)))
            self._deliveries[key] = Delivery(route, entry_bytes, self._outgoing, self._incoming)
        delivery = self._deliveries[key]
        delivery.outgoing.end[:] = delivery.outgoing.begin
        return delivery

    def _reserve(self, outgoing: int, incoming: int) -> None:
        if outgoing > len(self._outgoing):
            self._outgoing, self._deliveries = np.empty(outgoing, np.uint8), {}
        if incoming > len(self._incoming):
            self._incoming, self._deliveries = np.empty(incoming, np.uint8), {}


def _bounds(links: Links, entry_bytes: int) -> Array:
    """Where each peer's buffer starts, and where the last one ends."""
    bounds: Array = links.start * entry_bytes + np.arange(len(links.start)) * (HEADER_BYTES + SLACK)
    return bounds


def _lay_out(links: Links, entry_bytes: int, data: Array) -> tuple[Messages, dict[int, Array]]:
    """Place a message for each peer in `data`. Also returns the buffer of each peer that has a link."""
    bounds = _bounds(links, entry_bytes)
    begin, peers = bounds[:-1] + HEADER_BYTES, np.flatnonzero(np.diff(links.start)).tolist()
    return Messages(data, begin, begin.copy()), {peer: data[bounds[peer] : bounds[peer + 1]] for peer in peers}


def write_pattern(links: Links, vertex: Array, lanes: Array, messages: Messages) -> None:
    """Send entries that have no values."""
    kernels.write_entries(links, ALL_LINKS, vertex, lanes, NO_ROWS_OF_LANES, NO_ROWS_OF_LANES, messages)


def read_pattern(links: Links, messages: Messages, lanes_type: type) -> Pattern:
    start = offsets((messages.end - messages.begin) // (LINK_BYTES + np.dtype(lanes_type).itemsize))
    pattern = Pattern(np.empty(start[-1], np.uint32), np.empty(start[-1], lanes_type), start)
    kernels.read_pattern(links, messages, pattern)
    return pattern
