"""Cutting a product into steps, so that only a slice of what it communicates is in memory at a time.

Each step covers one range of the index that the two communicated matrices share. The adjacency matrix
shares its tails with the frontier and its heads with the result; frontier and result share the sources.
A transposed product takes the same steps, with the roles of the two axes swapped.
"""

from typing import NamedTuple

from graphbc.algebra.exchange import Axis, AxisSlice
from graphbc.graph.distributed.blocks import Blocks
from graphbc.kernels.common.arrays import Csr, Scratch
from graphbc.runtime.team import Team


class Step(NamedTuple):
    """One step of a product, with both axes restricted to what it covers."""

    tails: Axis
    heads: Axis
    part: int  # which part of the block it multiplies by


def plan_steps(tails: Axis, heads: Axis, split: str, count: int) -> list[Step]:
    """Cut a product into at most `count` steps: by "tails" or by "heads" if `split` says so, or else by strips."""
    strips, places = range(tails.strips), range(tails.piece)
    size = -(-len(places if split else strips) // count)
    steps = []
    for index in range(count if split else min(count, len(strips))):
        span = slice(index * size, (index + 1) * size)
        axis_slice = AxisSlice(strips, places[span]) if split else AxisSlice(strips[span], places)
        if axis_slice.strips:
            step_tails = tails if split == "heads" else tails.restricted_to(axis_slice)
            step_heads = heads if split == "tails" else heads.restricted_to(axis_slice)
            steps.append(Step(step_tails, step_heads, index if split else 0))
    return steps


class Parts:
    """A block of the adjacency matrix, of which each rank of `team` holds one part and broadcasts it in its turn."""

    def __init__(self, team: Team, blocks: Blocks, weighted: bool, scratch: Scratch) -> None:
        self.travels = not team.is_single  # whether the block is cut into parts at all
        self.weighted = weighted
        self._team = team
        self._blocks = blocks
        self._scratch = scratch
        self._arcs_by_part = team.allgather(len(blocks.by_tail.indices))

    def own(self, by_tail: bool) -> Csr:
        """This rank's part, with a row per tail or else a row per head."""
        return self._blocks.by_tail if by_tail else self._blocks.by_head

    def fetch(self, part: int, by_tail: bool, *, lengths: bool) -> Csr:
        """Broadcast a part from its owner, with weights only if `lengths`. Collective. Valid until the next call."""
        own = self.own(by_tail)
        if not self.travels:
            return own
        if part == self._team.rank:
            arrays = own if lengths else own._replace(weights=own.weights[:0])
        else:
            arcs = self._arcs_by_part[part]
            arrays = Csr(
                self._scratch.take("indptr", (len(own.indptr),), own.indptr.dtype),
                self._scratch.take("indices", (arcs,), own.indices.dtype),
                self._scratch.take("weights", (arcs if self.weighted and lengths else 0,), own.weights.dtype),
            )
        for array in arrays:
            self._team.bcast_into(array, part)
        return arrays
