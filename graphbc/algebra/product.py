"""The adjacency matrix as an operator on distributed matrices (Solomonik et al., 2017, §5.2).

Copies, rows and columns split the product's three indices, and each operand travels along the axis
whose index it lacks. So a product gathers the frontier along one axis of the grid, multiplies by the
local block, and reduces the result along the other. A block that is not kept arrives part by part.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphbc.algebra.exchange import Axis, Mask
from graphbc.algebra.matrix import NO_FIELD, Matrix, joined
from graphbc.algebra.monoids import CENTPATH, MULTPATH, Monoid
from graphbc.algebra.product_steps import Parts, Step, plan_steps
from graphbc.errors import TooLight
from graphbc.graph.distributed.blocks import Blocks
from graphbc.kernels.common.arrays import Array, Csr, Scratch
from graphbc.kernels.product import local_product, tight_arcs
from graphbc.kernels.product.monoids import ElementArrays
from graphbc.runtime.grid import Grid
from graphbc.runtime.job import Job

_ALL_ARCS, _NO_LANES = np.empty((0, 0), np.uint16), np.empty(0, np.uint16)
_LISTING_COST = 8  # of following an arc out of the operand, where scanning an arc of the block costs 1


@dataclass
class Adjacency:
    """The adjacency matrix, distributed in blocks. Methods are collective among the ranks that work in lockstep."""

    job: Job
    grid: Grid
    parts: Parts
    steps: list[Step]
    operands: Axis
    results: Axis
    scratch: Scratch
    reversed: bool = False
    allowed: list[Array] | None = None  # for each step, per strip and arc, the lanes that may use it

    @classmethod
    def of(cls, job: Job, grid: Grid, blocks: Blocks, strips: int, weighted: bool, steps: int = 1) -> "Adjacency":
        """The operator that carries entries from tails to heads. `steps` cut the strips, where the block is kept."""
        scratch = Scratch()
        tails, heads = (Axis(job, team, len(blocks.positions), strips, scratch) for team in (grid.row, grid.column))
        planned = plan_steps(tails, heads, blocks.split, grid.other_parts.size if blocks.split else steps)
        return cls(job, grid, Parts(grid.other_parts, blocks, weighted, scratch), planned, tails, heads, scratch)

    @property
    def weighted(self) -> bool:
        return self.parts.weighted

    @property
    def transposed(self) -> "Adjacency":
        return dataclasses.replace(
            self, operands=self.results, results=self.operands, reversed=not self.reversed, allowed=None
        )

    def mask(self, lanes: int) -> Mask:
        return Mask(self.results, self.results.masks(lanes))

    def _rounds(self) -> Iterator[tuple[Axis, list[tuple[int, Axis]]]]:
        """Each slice of the result, with the steps that add to it and the slices of the operand that they read."""
        sides = [(step.heads, step.tails) if self.reversed else (step.tails, step.heads) for step in self.steps]
        if sides[0][1] is self.results:
            yield self.results, [(index, operands) for index, (operands, _) in enumerate(sides)]
        else:
            yield from ((results, [(index, operands)]) for index, (operands, results) in enumerate(sides))

    def _gather(self, matrix: Matrix) -> Matrix | None:
        """Gather the operand once if every step reads all of it. Otherwise None, and each step gathers its slice."""
        first = self.steps[0].heads if self.reversed else self.steps[0].tails
        return self.operands.gather(matrix) if first is self.operands else None

    def multiply(self, matrix: Matrix, monoid: Monoid, wanted: Mask, into: ElementArrays, wide: bool = False) -> Matrix:
        """The `wanted` entries of the product, with their values in `into`."""
        into, gathered, done = into if monoid.fields == 2 else (into[0], NO_FIELD), self._gather(matrix), []
        for results, steps in self._rounds():
            fields, lanes = results.fields_for(into), results.within(wanted.lanes)
            result_lanes = results.masks().ravel() if len(steps) > 1 else _NO_LANES
            for index, operands in steps:
                operand = gathered or operands.gather(matrix)
                pull = self.parts.fetch(self.steps[index].part, self.reversed, lengths=monoid is MULTPATH)
                allowed = _ALL_ARCS if self.allowed is None else self.allowed[index]
                local = local_product.Product(
                    pull, allowed, operand.fields, operands.present, fields, result_lanes, wide
                )
                partial = self._candidates(operand, operands, results, lanes).with_values(*fields)
                with operand.marked_in(operands.present):
                    partial.apply(self.job, _multiply_locally, monoid, local)
            done.append(results.reduce(partial.compacted(), monoid, into, wide))
        return joined(done)

    def tight(self, distances: Matrix, into: ElementArrays) -> tuple["Adjacency", Mask, Matrix]:
        """Restrict the matrix to the tight arcs, which lie on shortest paths.

        Also returns the entries that those arcs lead to, and for each a centpath that counts its arcs.
        """
        gathered, allowed, done, too_light = self._gather(distances), [], [], None
        for results, steps in self._rounds():
            near, result_lanes = results.gather(distances), results.masks().ravel()
            with near.marked_in(results.present):
                reached = Matrix.where(results.present)
            fields = results.fields_for(into)
            for index, operands in steps:
                far = gathered or operands.gather(distances)
                pull = self.parts.fetch(self.steps[index].part, self.reversed, lengths=True)
                allowed.append(self.scratch.take(("allowed", index), (results.strips, len(pull.indices)), np.uint16))
                ends = tight_arcs.Ends(near.fields[0], far.fields[0], operands.present, self.reversed)
                with far.marked_in(operands.present):
                    arc = max(
                        reached.apply(
                            self.job, tight_arcs.mask_tight_arcs, pull, ends, allowed[-1], fields[1], result_lanes
                        )
                    )
                if arc >= 0:
                    too_light = self._light_arc(pull, arc, operands, results)
            counters = Matrix.where(result_lanes).with_values(*fields)
            counters.apply(self.job, tight_arcs.clear_rows, fields[0])
            done.append((results, result_lanes, results.reduce(counters, CENTPATH, into, False)))
        if self.weighted and self.grid.in_step.allreduce_max(int(too_light is not None)):
            raise too_light or TooLight
        wanted = self.mask(0)
        for results, result_lanes, _ in done:
            results.place(result_lanes, wanted.lanes)
        return dataclasses.replace(self, allowed=allowed), wanted, joined([counted for *_, counted in done])

    def _light_arc(self, pull: Csr, arc: int, operands: Axis, results: Axis) -> TooLight:
        row = int(np.searchsorted(pull.indptr, arc, "right")) - 1
        ends = operands.whole_vertex(int(pull.indices[arc])), results.whole_vertex(row)
        return TooLight(*(ends[::-1] if self.reversed else ends), float(pull.weights[arc]))

    def _candidates(self, operand: Matrix, operands: Axis, results: Axis, wanted: Array) -> Matrix:
        """Entries that may be in the product: those that a small operand reaches, or else all that are wanted."""
        push = self.parts.own(not self.reversed)
        is_small = not self.parts.travels and _LISTING_COST * len(operand.keys) < operands.present.size
        arcs = local_product.count_arcs(push, operand.keys) if is_small else 0
        if not is_small or _LISTING_COST * arcs > len(wanted) * len(push.indices):
            return Matrix.where(wanted)
        reached = np.empty(min(arcs, wanted.size) + 1, np.uint32)
        count = local_product.list_reached(push, operand.keys, operand.lanes, wanted, results.present, reached)
        keys = np.sort(reached[:count])
        return Matrix(keys, wanted.take(keys))


def _multiply_locally(keys: Array, lanes: Array, monoid: Monoid, local: local_product.Product) -> None:
    monoid.multiply(local, keys, lanes, np.empty(local_product.SIFTED + 1, np.uint32))
