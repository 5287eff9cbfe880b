"""The messages of a product, between the owner of a vertex and the ranks that hold a *ghost* of it.

A rank has a ghost of each foreign vertex at which its block has an arc. A *link* joins a ghost to its owner, and
both ends number a pair of ranks' links alike. An entry travels as its link's number, its lanes, and the values in
those lanes. Where both ends already know the entries, the values travel alone.
"""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.simd.lanes import Row, count_bits, load, row_lanes, store
from graphbc.kernels.simd.neighbour_rows import prefetch_row
from graphbc.kernels.simd.packing import compress, expand, put, take

LINK_BYTES = 4
_ENTRIES_AHEAD = 12


class Links(NamedTuple):
    """This rank's ends of its links along one axis: either those at its own vertices, or those at its ghosts."""

    vertex: Array  # per link. They are in the order of their peers
    peer: Array
    start: Array  # per peer, its first link
    low: int  # the links end at a range of vertices that begins here
    first: Array  # per vertex of that range, where its links start in `by_vertex`
    by_vertex: Array

    @property
    def span(self) -> tuple[int, int]:
        return self.low, self.low + len(self.first) - 1


class Messages(NamedTuple):
    """One message for each peer, all in one buffer."""

    data: Array
    begin: Array  # per peer
    end: Array


class Pattern(NamedTuple):
    """The entries of some messages, without values."""

    link: Array
    lanes: Array
    start: Array  # per peer, its first entry


@helper
def places_of(links: Links, v: int) -> range:
    """Where the links of v lie in `by_vertex`."""
    place = signed(v) - links.low
    if 0 <= place < len(links.first) - 1:
        return range(unsigned(links.first[place]), unsigned(links.first[place + 1]))
    return range(unsigned(0), unsigned(0))


@helper
def write_values(messages: Messages, at: int, lanes: int, rows: Array, v: int) -> int:
    """Returns the place after them. Empty `rows` have none."""
    if not len(rows):
        return at
    compress(messages.data, at, lanes, load(rows, v))
    return signed(at + count_bits(lanes) * rows.itemsize)


@helper
def read_values(messages: Messages, at: int, lanes: int, like: Array) -> tuple[Row, int]:
    return expand(messages.data, at, lanes, like), at + count_bits(lanes) * like.itemsize


@helper
def read_key(links: Links, messages: Messages, peer: int, at: int, like: Array) -> tuple[int, int, int]:
    """The link and lanes of the entry `at` a place, and the place after them. The lanes are of the type `like`."""
    link = links.start[peer] + take(messages.data, at, links.vertex)
    return unsigned(link), signed(take(messages.data, at + LINK_BYTES, like)), at + LINK_BYTES + like.itemsize


@kernel
def write_entries(
    links: Links, wanted: Array, vertex: Array, lanes: Array, first: Array, second: Array, messages: Messages
) -> None:
    """Send entries along all their links, with their values in two arrays of rows.

    Unless it is empty, `wanted` has the lanes that each link carries.
    """
    for entry in range(len(vertex)):
        v = vertex[entry]
        for place in places_of(links, v):
            link = links.by_vertex[place]
            peer, sent = links.peer[link], lanes[entry] & wanted[link] if len(wanted) else lanes[entry]
            if sent:
                at = put(messages.data, messages.end[peer], np.uint32(link - links.start[peer]))
                at = put(messages.data, at, lanes.dtype.type(sent))
                at = write_values(messages, at, sent, first, v)
                messages.end[peer] = write_values(messages, at, sent, second, v)


@kernel
def read_pattern(links: Links, messages: Messages, pattern: Pattern) -> None:
    """Read messages whose entries have no values into the `pattern`."""
    for peer in range(len(messages.begin)):
        at = messages.begin[peer]
        for entry in range(pattern.start[peer], pattern.start[peer + 1]):
            pattern.link[entry], pattern.lanes[entry], at = read_key(links, messages, peer, at, pattern.lanes)


@helper
def entry_in_row(links: Links, pattern: Pattern, entry: int, first: int, rows: Array) -> tuple[int, int]:
    """An entry's vertex, and as many of its lanes from the `first` on as a row has. Also prefetches a later row."""
    prefetch_row(rows, links.vertex[pattern.link[unsigned(min(entry + _ENTRIES_AHEAD, len(pattern.link) - 1))]])
    return links.vertex[pattern.link[entry]], pattern.lanes[entry] >> first & (1 << row_lanes(rows)) - 1


@kernel
def write_known(links: Links, pattern: Pattern, first: int, rows: Array, messages: Messages) -> None:
    """Send the values of entries that the other end knows."""
    for peer in range(len(messages.begin)):
        at = messages.begin[peer]
        for entry in range(pattern.start[peer], pattern.start[peer + 1]):
            v, lanes = entry_in_row(links, pattern, entry, first, rows)
            if lanes:
                at = write_values(messages, at, lanes, rows, v)
        messages.end[peer] = at


@kernel
def add_known(links: Links, pattern: Pattern, first: int, rows: Array, messages: Messages) -> None:
    """Add what `write_known` has sent to the `rows`."""
    for peer in range(len(messages.begin)):
        at = messages.begin[peer]
        for entry in range(pattern.start[peer], pattern.start[peer + 1]):
            v, lanes = entry_in_row(links, pattern, entry, first, rows)
            if lanes:
                values, at = read_values(messages, at, lanes, rows)
                store(rows, v, load(rows, v) + values)
