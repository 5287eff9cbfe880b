"""The adjacency matrix as an operator on distributed matrices.

It stays in place (the layout of Theorem 5.1 in Solomonik et al., 2017). A product gathers its operand
along one axis of the grid, multiplies by the local block, and reduces the result along the other.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from graphbc.algebra.axis import Axis, Mask
from graphbc.algebra.matrix import NO_FIELD, Matrix
from graphbc.algebra.monoids import CENTPATH, Monoid
from graphbc.graph.blocks import Blocks
from graphbc.kernels import product, tight_arcs
from graphbc.kernels.arrays import Array, Csr, Scratch
from graphbc.kernels.monoids import Fields
from graphbc.runtime.grid import Grid
from graphbc.runtime.job import Job

_ALL_ARCS = np.empty((0, 0), np.uint16)
_LISTING_COST = 8  # per arc of the operand, against scanning an arc of the block


class TooLight(Exception):
    """Raised by all ranks of a copy. On one that holds the arc, it carries its tail, head and length."""


@dataclass
class Adjacency:
    pull: Csr  # per vertex of the result, its arcs
    push: Csr  # the same arcs, per vertex of the operand
    operands: Axis
    results: Axis
    scratch: Scratch
    weighted: bool
    reversed: bool = False
    allowed: Array = dataclasses.field(default_factory=lambda: _ALL_ARCS)  # per strip and arc of `pull`, its lanes

    @classmethod
    def of(cls, job: Job, grid: Grid, blocks: Blocks, strips: int, weighted: bool) -> "Adjacency":
        """The operator that carries entries from tails to heads."""
        scratch = Scratch()
        tails, heads = (Axis(job, team, len(blocks.positions), strips, scratch) for team in (grid.row, grid.column))
        return cls(blocks.by_head, blocks.by_tail, tails, heads, scratch, weighted)

    @property
    def transposed(self) -> "Adjacency":
        return Adjacency(
            self.push, self.pull, self.results, self.operands, self.scratch, self.weighted, not self.reversed
        )

    def mask(self, lanes: int) -> Mask:
        return Mask(self.results, self.results.masks(lanes))

    def multiply(self, matrix: Matrix, monoid: Monoid, wanted: Mask, into: Fields, wide: bool = False) -> Matrix:
        """The `wanted` entries of the product, with their values in `into`. Collective within a copy."""
        operand, present = self.operands.gather(matrix), self.operands.present
        into = into if monoid.fields == 2 else (into[0], NO_FIELD)
        fields = self.results.fields_for(into)
        partial = self._candidates(operand, wanted.lanes).over(*fields)
        local = product.Product(self.pull, self.allowed, operand.fields, present, fields, wide)

        def multiply_part(keys: Array, lanes: Array) -> None:
            monoid.multiply(local, keys, lanes, np.empty(product.SIFTED + 1, np.uint32))

        with operand.marked_in(present):
            partial.apply(self.results.job, multiply_part)
        return self.results.reduce(partial.compacted(), monoid, into, wide)

    def tight(self, distances: Matrix, into: Fields) -> tuple["Adjacency", Mask, Matrix]:
        """The arcs on shortest paths, the entries that they lead to, and how many lead to each, as centpaths."""
        far, near, present = self.operands.gather(distances), self.results.gather(distances), self.operands.present
        allowed = self.scratch.take("allowed", (self.results.strips, len(self.pull.indices)), np.uint16)
        with near.marked_in(self.results.present):
            tally = Matrix.where(self.results.present).over(*self.results.fields_for(into))
        ends = tight_arcs.Ends(near.fields[0], far.fields[0], present, self.reversed)
        with far.marked_in(present):
            light = max(
                tally.apply(self.results.job, tight_arcs.mask_tight_arcs, self.pull, ends, allowed, tally.fields)
            )
        self._refuse_light_arc(light)
        wanted = self.mask(0)
        wanted.lanes.ravel()[tally.keys] = tally.lanes
        return (
            dataclasses.replace(self, allowed=allowed),
            wanted,
            self.results.reduce(tally.compacted(), CENTPATH, into, False),
        )

    def _refuse_light_arc(self, arc: int) -> None:
        if self.weighted and self.operands.team.most(self.results.team.most(arc)) >= 0:
            if arc < 0:
                raise TooLight
            ends = self.pull.indices[arc], np.searchsorted(self.pull.indptr, arc, "right") - 1
            raise TooLight(*(ends[::-1] if self.reversed else ends), float(self.pull.weights[arc]))

    def _candidates(self, operand: Matrix, wanted: Array) -> Matrix:
        """Entries that may be in the product: those that a small operand reaches, or else all that are wanted."""
        is_small = _LISTING_COST * len(operand.keys) < self.operands.present.size
        arcs = product.count_arcs(self.push, operand.keys) if is_small else 0
        if not is_small or _LISTING_COST * arcs > len(wanted) * len(self.pull.indices):
            return Matrix.where(wanted)
        reached = np.empty(min(arcs, wanted.size) + 1, np.uint32)
        count = product.list_reached(self.push, operand.keys, operand.lanes, wanted, self.results.present, reached)
        keys = np.sort(reached[:count])
        return Matrix(keys, wanted.take(keys))
