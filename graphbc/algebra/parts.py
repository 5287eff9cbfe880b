"""The arcs that a product multiplies by: a block that stays on its rank, or one whose parts travel in turn.

A frontier's size changes a thousandfold within a batch, so each product chooses how its parts travel (Solomonik et al.,
2017, §6): whole, or only the rows that its frontier has. Either way all matrices stay where they are.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.algebra.cost_model import cost
from graphbc.formats.config.machine_file import Machine
from graphbc.graph.distributed.blocks import Block
from graphbc.kernels.common.arrays import Array, Csr, Scratch
from graphbc.kernels.graph.rows import gather
from graphbc.runtime.mpi.team import Team


class Part(NamedTuple):
    push: Csr  # a row for each vertex of the operand
    pull: Csr | None  # a row for each vertex of the result. A part that travels comes only one way
    number: int
    must_pull: bool = False  # since `push` has no arcs


class Parts:
    """Each rank of the `team` holds one part of the same block. Without a `machine` to choose for, parts go whole."""

    def __init__(self, team: Team, block: Block, weighted: bool, machine: Machine | None = None) -> None:
        self.travel = not team.is_single
        self._team, self._weighted, self._machine, self._scratch = team, weighted, machine, Scratch()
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

    def each(self, reverse: bool, frontier: Callable[[], list[Array]] | None = None) -> Iterator[Part]:
        """A part is valid until the next comes. If a `frontier` is given, it may have only those rows. Collective."""
        push, pull = (self.into, self.out) if reverse else (self.out, self.into)
        if not self.travel:
            is_one_way = len(self.into.indices) < len(self.out.indices)
            yield Part(push, None if is_one_way and not reverse else pull, 0, is_one_way and reverse)
            return
        rows = self._rows_to_send(frontier) if frontier else None
        for number in range(self._team.size):
            yield Part(self._send_whole(push, number) if rows is None else self._send(push, rows, number), None, number)

    def _rows_to_send(self, frontier: Callable[[], list[Array]]) -> Array | None:
        """The vertices that any rank of the team has in its frontier, or None if whole parts cost less."""
        if not (machine := self._machine):
            return None
        parts, vertices = self._team.size, self.out.vertices
        size = parts, vertices, self.arcs / parts, 4 + self.out.weights.itemsize * self._weighted
        if not cost.may_adapt(machine, *size):
            return None
        is_wanted = np.zeros(vertices, np.bool_)
        for some in frontier():
            is_wanted[some] = True
        rows = np.flatnonzero(np.unpackbits(self._team.allreduce(np.packbits(is_wanted), "BOR")))
        share, whole = len(rows) / vertices, cost.sending_whole_parts(*size).seconds(machine)
        return rows if cost.sending_rows(*size, share, share).seconds(machine) < whole else None

    def _send_whole(self, own: Csr, sender: int) -> Csr:
        part = own if sender == self._team.rank else self._room_for(own, self._arcs_by_part[sender])
        for array in part:
            self._team.bcast_into(array, sender)
        return part

    def _send(self, own: Csr, rows: Array, sender: int) -> Csr:
        """The other rows arrive empty."""
        starts = own.indptr[rows].view(np.int64)
        degrees = (own.indptr[rows + 1].view(np.int64) - starts).astype(np.uint32)
        self._team.bcast_into(degrees, sender)
        part = self._room_for(own, int(degrees.sum()))
        part.indptr[:] = 0
        part.indptr[rows + 1] = degrees
        np.cumsum(part.indptr, out=part.indptr)
        for values, arriving in list(zip(own, part, strict=True))[1 : 2 + self._weighted]:
            if sender == self._team.rank:
                gather(values, starts, degrees.astype(np.int64), arriving)
            self._team.bcast_into(arriving, sender)
        return part

    def _room_for(self, like: Csr, arcs: int) -> Csr:
        return Csr(
            self._scratch.take("indptr", like.indptr.shape, np.uint64),
            self._scratch.take("indices", (arcs,), np.uint32),
            self._scratch.take("weights", (arcs * self._weighted,), like.weights.dtype),
        )
