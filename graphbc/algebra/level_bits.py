"""The Boolean matrix of a search without weights: which of 64 sources reach a vertex in each level.

Its products also settle which entries each later product will send along each link. From then on values need no keys.
"""

import functools

import numpy as np

from graphbc.algebra.exchange import Mailbox, Route, read_pattern, write_pattern
from graphbc.algebra.parts import Part
from graphbc.algebra.product import Strip, Task
from graphbc.graph.distributed.blocks import Block
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.common.crew import Member, new_crew
from graphbc.kernels.product import level_bits
from graphbc.kernels.product.messages import LINK_BYTES, Links, Messages, Pattern
from graphbc.kernels.search import bit_levels
from graphbc.kernels.search.bit_levels import Coverage
from graphbc.runtime.crew import take_part

_FIRST_ENTRIES = 6  # per vertex. The lists grow if a graph is deep
_NEVER_PULL = 2**62  # as the arcs unfinished


class LevelBits(Strip):
    """Four strips in one. A level lists the rank's own entries, and then those of its ghosts."""

    entry_bytes = LINK_BYTES + 8

    def __init__(self, block: Block, cutoff: float, threads: int = 1) -> None:
        """So many `threads` must be free to share each of its products."""
        self._own, self._vertices, self._cutoff = block.own, len(block.positions), cutoff
        self.levels = bit_levels.allocate(self._vertices, _FIRST_ENTRIES * self._vertices, threads)
        self.mailboxes, self._coverage = (Mailbox(), Mailbox()), Coverage(0, 0)
        self._members = new_crew(threads)

    def start(self, sources: Array, first_lane: int, lanes: int) -> None:
        """This rank's `sources` have the lanes from `first_lane` on, of so many on all ranks."""
        level_bits.start(self.levels, self._coverage.reached, sources, first_lane)
        self.depth, self._all_lanes, self._coverage = 0, ~(-1 << lanes) if lanes < 64 else -1, Coverage(0, 0)
        self._patterns: list[dict[int, Pattern]] = [{}]

    @property
    def reached(self) -> Array:
        return self.levels.reached[: self._coverage.reached]

    @property
    def nonzeros(self) -> int:
        """The number of bits that are set in this rank's frontier."""
        return int(np.bitwise_count(self._entries(self.depth)[1].view(np.uint64)).sum())

    def own_entries(self, level: int) -> tuple[Array, Array]:
        """This rank's own vertices in a level, and the lanes that reach each."""
        vertex, lanes = self._entries(level)
        own = np.count_nonzero(vertex < self._own)
        return vertex[:own], lanes[:own]

    def pattern(self, links: Links, level: int) -> Pattern:
        """The entries at these ends of links, for the arcs out of `level`."""
        return self._patterns[level][id(links)]

    def _span(self, level: int) -> slice:
        return slice(*self.levels.start[level : level + 2].tolist())

    def _entries(self, level: int) -> tuple[Array, Array]:
        span = self._span(level)
        return self.levels.vertex[span], self.levels.lanes[span]

    def write(self, route: Route, messages: Messages) -> None:
        """Ghosts of heads report the lanes that have reached them, and ghosts of tails those that lead on."""
        is_offer = not route.to_ghosts and not route.carries_operand
        vertex, lanes = self._entries(self.depth + is_offer)
        if not route.to_ghosts and route.carries_operand:
            all_lanes, lanes = lanes, np.empty_like(lanes)
            level_bits.leading_lanes(all_lanes, self.levels.leads_on[self._span(self.depth)], lanes)
        write_pattern(route.sending, vertex, lanes, messages)
        if not route.to_ghosts:
            self._patterns[-1][id(route.sending)] = read_pattern(route.sending, messages, np.int64)

    def read(self, route: Route, messages: Messages) -> None:
        pattern, levels = read_pattern(route.receiving, messages, np.int64), self.levels
        vertex = route.receiving.vertex[pattern.link]
        if route.to_ghosts:
            added = slice(self._span(self.depth).stop, self._span(self.depth).stop + len(vertex))
            levels.vertex[added], levels.lanes[added], levels.start[self.depth + 1] = vertex, pattern.lanes, added.stop
            return
        self._patterns[-1][id(route.receiving)] = pattern
        if route.carries_operand:
            level_bits.note_successors(levels, self.depth, vertex, pattern.lanes)
        else:
            level_bits.accept_offers(levels, self.depth + 1, self._own, vertex, pattern.lanes)

    def frontier(self) -> list[Array]:
        return [self._entries(self.depth)[0]]

    def multiply(self, part: Part, threads: int) -> list[Task]:
        if part.number:
            further = functools.partial(level_bits.push_further, part.push, self.levels, self.depth)
            return [further] if self.depth + 1 <= self._cutoff else []
        if self.depth == 0:
            self._coverage = Coverage(0, len(part.pull.indices) if part.pull else _NEVER_PULL)
        return [functools.partial(self._advance, member, part) for member in self._members]

    def _advance(self, member: Member, part: Part) -> None:
        arguments = self.levels, self.depth, self._all_lanes, self._cutoff, self._coverage
        into = part.pull or part.push._replace(indices=part.push.indices[:0])  # `push` itself would look undirected
        coverage = take_part(member, level_bits.next_level, part.push, into, *arguments)
        if member.number == 0:
            self._coverage = coverage

    def absorb(self) -> None:
        """Goes on to the next level, and makes room for its ghosts and for the level after it."""
        self.depth += 1
        self._patterns.append({})
        levels = self.levels
        if len(levels.start) < self.depth + 3:
            levels = levels._replace(start=_grown(levels.start))
        if len(levels.vertex) < self._span(self.depth).stop + 2 * self._vertices + 1:
            vertex, lanes, leads_on = map(_grown, (levels.vertex, levels.lanes, levels.leads_on))
            levels = levels._replace(vertex=vertex, lanes=lanes, leads_on=leads_on)
        self.levels = levels


def _grown(array: Array) -> Array:
    longer = np.empty(len(array) * 3 // 2 + 2, array.dtype)
    longer[: len(array)] = array
    return longer
