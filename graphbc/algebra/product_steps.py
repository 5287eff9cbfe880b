"""A product in steps, each over one range of the index that its two travelling operands share.

The adjacency shares its tails with the frontier, and its heads with the result; frontier and result
share the sources. A transposed product takes the same steps, with the two axes' roles swapped.
"""

from typing import NamedTuple

from graphbc.algebra.exchange import Axis, Window
from graphbc.graph.distributed.blocks import Blocks
from graphbc.kernels.common.arrays import Csr, Scratch
from graphbc.runtime.team import Team


class Step(NamedTuple):
    tails: Axis
    heads: Axis
    part: int  # of the block


def plan_steps(tails: Axis, heads: Axis, split: str, count: int) -> list[Step]:
    """`split` is "tails", "heads", or else the steps go through the strips."""
    strips, places, steps = range(tails.strips), range(tails.piece), []
    for index in range(count if split else min(count, len(strips))):
        size = -(-len(places if split else strips) // count)
        span = slice(index * size, (index + 1) * size)
        window = Window(strips, places[span]) if split else Window(strips[span], places)
        if window.strips:
            seen = (
                tails if split == "heads" else tails.through(window),
                heads if split == "tails" else heads.through(window),
            )
            steps.append(Step(*seen, index if split else 0))
    return steps


class Parts:
    """A block of the adjacency, whose parts lie with the ranks of a team and visit the others in turn."""

    def __init__(self, team: Team, blocks: Blocks, weighted: bool, scratch: Scratch) -> None:
        self.travels, self._team, self._blocks, self._scratch = not team.is_single, team, blocks, scratch
        self.weighted, self._arcs = weighted, team.allgather(len(blocks.by_tail.indices))

    def own(self, by_tail: bool) -> Csr:
        return self._blocks.by_tail if by_tail else self._blocks.by_head

    def fetch(self, part: int, by_tail: bool, *, lengths: bool) -> Csr:
        """Valid until the next call. Collective."""
        own, arcs = self.own(by_tail), self._arcs[part]
        if not self.travels:
            return own
        arrays = own if lengths else own._replace(weights=own.weights[:0])
        if part != self._team.rank:
            sizes = len(own.indptr), arcs, arcs * (self.weighted and lengths)
            arrays = Csr(
                *(
                    self._scratch.take(name, (size,), array.dtype)
                    for name, size, array in zip(Csr._fields, sizes, own, strict=True)
                )
            )
        for array in arrays:
            self._team.bcast_into(array, part)
        return arrays
