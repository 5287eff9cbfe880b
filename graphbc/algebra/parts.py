"""The arcs that a product multiplies by: a block that stays on its rank, or one whose parts travel in turn."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.graph.distributed.blocks import Block
from graphbc.kernels.common.arrays import Csr, Scratch
from graphbc.runtime.mpi.team import Team


class Part(NamedTuple):
    push: Csr  # a row for each vertex of the operand
    pull: Csr | None  # a row for each vertex of the result. A part that travels comes only one way
    number: int


class Parts:
    """Each rank of the `team` holds one part of the same block."""

    def __init__(self, team: Team, block: Block, weighted: bool) -> None:
        self.travel = not team.is_single
        self._team, self._weighted, self._scratch = team, weighted, Scratch()
        self.out, self.into = block.out, block.into
        degrees = block.out.degrees().max(initial=0), block.into.degrees().max(initial=0)
        (self.most_arcs,) = team.allreduce_sum(max(degrees))  # at least those of any one vertex
        self._arcs_by_part = team.allgather(len(block.out.indices))

    @property
    def arcs(self) -> int:
        return sum(self._arcs_by_part)

    def widen_lengths(self, width: Any) -> None:
        out = self.out._replace(weights=self.out.weights.astype(width))
        self.out, self.into = (
            out,
            out if self.into is self.out else self.into._replace(weights=self.into.weights.astype(width)),
        )

    def each(self, reverse: bool) -> Iterator[Part]:
        """A part is valid until the next comes. Collective."""
        push, pull = (self.into, self.out) if reverse else (self.out, self.into)
        if not self.travel:
            yield Part(push, pull, 0)
            return
        for number in range(self._team.size):
            arrays = push if number == self._team.rank else self._room_for(push, self._arcs_by_part[number])
            for array in arrays:
                self._team.bcast_into(array, number)
            yield Part(arrays, None, number)

    def _room_for(self, like: Csr, arcs: int) -> Csr:
        return Csr(
            self._scratch.take("indptr", like.indptr.shape, np.uint64),
            self._scratch.take("indices", (arcs,), np.uint32),
            self._scratch.take("weights", (arcs * self._weighted,), like.weights.dtype),
        )
