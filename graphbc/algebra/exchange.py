"""The communication of a product: from owners to their ghosts along one axis of the grid, and back along the other."""

from typing import NamedTuple

import numpy as np

from graphbc.graph.distributed.blocks import Halo
from graphbc.kernels.common.arrays import NO_ROWS_OF_LANES, Array, Scratch, offsets
from graphbc.kernels.product import messages as kernels
from graphbc.kernels.product.messages import LINK_BYTES, Links, Messages, Pattern
from graphbc.kernels.simd.packing import SLACK
from graphbc.runtime.team import Team
from graphbc.runtime.transfer import HEADER_BYTES, Transfer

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
        """The range of vertices."""
        links = self.receiving if self.to_ghosts else self.sending
        return links.low, links.low + len(links.vertex)


def routes(team: Team, halo: Halo | None, *, to_ghosts: bool, carries_operand: bool) -> list[Route]:
    """None along an axis of one rank."""
    if halo is None:
        return []
    sending, receiving = halo if to_ghosts else halo[::-1]
    return [Route(team, sending, receiving, to_ghosts, carries_operand)]


class Delivery:
    """The messages of one strip along one route. Their buffers have room for an entry on every link."""

    def __init__(self, route: Route, entry_bytes: int, buffers: Scratch) -> None:
        self.route = route
        self.outgoing, self._sends = _empty_messages(route.sending, entry_bytes, buffers, "outgoing")
        self.incoming, self._receives = _empty_messages(route.receiving, entry_bytes, buffers, "incoming")

    def send(self) -> None:
        lengths = self.outgoing.end - self.outgoing.begin + HEADER_BYTES
        self._transfer = Transfer(self.route.team, self._sends, lengths, self._receives)

    def wait(self) -> None:
        self.incoming.end[:] += np.maximum(self._transfer.wait() - HEADER_BYTES, 0)


def _empty_messages(links: Links, entry_bytes: int, buffers: Scratch, name: str) -> tuple[Messages, dict[int, Array]]:
    """Also returns the buffer of each peer that has a link."""
    bounds = links.start * entry_bytes + np.arange(len(links.start)) * (HEADER_BYTES + SLACK)
    data, begin = buffers.take(name, (int(bounds[-1]),), np.uint8), bounds[:-1] + HEADER_BYTES
    peers = np.flatnonzero(links.start[1:] > links.start[:-1]).tolist()
    return Messages(data, begin, begin.copy()), {peer: data[bounds[peer] : bounds[peer + 1]] for peer in peers}


def write_pattern(links: Links, vertex: Array, lanes: Array, messages: Messages) -> None:
    """Send entries that have no values."""
    kernels.write_entries(links, ALL_LINKS, vertex, lanes, NO_ROWS_OF_LANES, NO_ROWS_OF_LANES, messages)


def read_pattern(links: Links, messages: Messages, lanes_type: type) -> Pattern:
    start = offsets((messages.end - messages.begin) // (LINK_BYTES + np.dtype(lanes_type).itemsize))
    pattern = Pattern(np.empty(start[-1], np.uint32), np.empty(start[-1], lanes_type), start)
    kernels.read_pattern(links, messages, pattern)
    return pattern
