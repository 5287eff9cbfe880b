"""The matrices of one batch of sources on a grid, and the element-wise steps between products."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from graphbc.algebra.matrix import NO_FIELD, NOTHING, Matrix
from graphbc.kernels.common.arrays import LANES, Array, zero_rows
from graphbc.kernels.product import frontiers
from graphbc.kernels.product.monoids import Fields
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team


class CountOverflow(Exception):
    """Raised by all ranks that work in step, before the batch has scored anything."""


class Interrupted(Exception):
    """Raised by all ranks that work in step. The batch may have scored in part."""


class Batch:
    """This rank's piece of the path counts and scores. It serves one batch after another."""

    def __init__(self, job: Job, in_step: Team, target: Array, strips: int) -> None:
        self.job, self._in_step, self._keys = job, in_step, strips * len(target)
        self.is_interrupted: Callable[[], bool] = lambda: False
        self.counts, self._spare = zero_rows(self._keys), zero_rows(self._keys)
        self._present, self._reached, origin = np.zeros((3, self._keys), np.uint16)
        self.ledger = frontiers.BackwardState(
            self.counts, target, np.zeros((strips, LANES)), origin, np.zeros(self._keys), False
        )
        self.frontier_sizes: defaultdict[str, list[int]] = defaultdict(list)  # per iteration, over all batches
        self._overflow = False

    @property
    def wide(self) -> bool:
        return self.ledger.wide

    @property
    def scores(self) -> Array:
        scores: Array = self.ledger.scores.reshape(-1, len(self.ledger.target)).sum(axis=0)
        return scores

    def any_rank_has_frontier(self, frontier: Matrix, direction: str) -> bool:
        """Whether the frontier has entries on any rank. Collective among those in step."""
        size, overflows, interrupted = self._in_step.allreduce_sum(
            frontier.nonzeros, self._overflow, self.is_interrupted()
        )
        iteration, sizes = self._iterations[direction], self.frontier_sizes[direction]
        if interrupted:
            raise Interrupted
        if overflows:
            raise CountOverflow
        if size:
            sizes[iteration : iteration + 1] = [sum(sizes[iteration : iteration + 1]) + size]
            self._iterations[direction] += 1
        return size > 0

    def start(self, sources: Matrix) -> Matrix:
        self._overflow, self._iterations = False, defaultdict[str, int](int)
        self.ledger.origin[:] = 0
        self.ledger.origin[sources.keys] = sources.lanes
        sources.apply(self.job, frontiers.start_counts, self.counts, self.wide)
        return self.restart_counts(sources)

    def restart_counts(self, sources: Matrix) -> Matrix:
        """Forget all paths but the empty one to each source."""
        self._reached[:] = self.ledger.origin
        return sources.with_values(self.counts)

    def output_buffer(self, operand: Matrix) -> Fields:
        """Rows for a product, apart from its operand's."""
        return self._spare, NO_FIELD

    def add_counts(self, reached: Matrix) -> Matrix:
        self._overflow |= any(
            reached.apply(self.job, frontiers.absorb_sums, reached.fields[0], self.counts, self._reached, self.wide)
        )
        return reached

    def settle(self, entries: Matrix, factors: Matrix) -> Matrix:
        """Score entries whose factors are complete. Returns their shares."""
        with factors.marked_in(self._present):
            entries.apply(self.job, frontiers.settle_level, factors.fields[0], self._present, self.ledger)
        return entries.with_values(self.counts)


class MultpathBatch(Batch):
    """Adds the distances that MFBF finds, and the counters that MFBr waits on."""

    def __init__(self, job: Job, in_step: Team, target: Array, strips: int, whole_lengths: bool) -> None:
        super().__init__(job, in_step, target, strips)
        self.whole_lengths = whole_lengths  # then equal sums are equal doubles, and MFBF can count ties
        self._distances, self._other, self._second = (zero_rows(self._keys) for _ in range(3))

    @property
    def distances(self) -> Matrix:
        return Matrix.where(self._reached).with_values(self._distances)

    def start(self, sources: Matrix) -> Matrix:
        super().start(sources)
        self._distances[sources.keys, np.bitwise_count(sources.lanes - 1)] = 0.0
        return sources.with_values(self.counts, self._distances)

    def output_buffer(self, operand: Matrix) -> Fields:
        return self._other if operand.fields[0] is self._spare else self._spare, self._second

    def absorb(self, reached: Matrix) -> Matrix:
        """Returns the entries that shortened or tied a path, with the counts that they added."""
        paths = (self.counts, self._distances)
        hops = (
            0.0 if len(reached.fields[1]) else float(self._iterations["forward"])
        )  # for entries that bring no distance
        outcomes = reached.apply(
            self.job,
            frontiers.absorb_multpaths,
            reached.fields,
            hops,
            paths,
            self._reached,
            self.whole_lengths,
            self.wide,
        )
        self._overflow |= any(outcomes)
        return reached.with_values(reached.fields[0], self._distances).compacted()

    def room_beside(self, pending: Matrix) -> Fields:
        """Rows for a product, once the distances have served."""
        return self.output_buffer(pending)[0], self._distances

    def leaves(self, pending: Matrix) -> Matrix:
        """Score the entries that wait for no successor. Returns their shares."""
        self._reached[pending.keys] &= ~pending.lanes
        return self.settle(self.distances, NOTHING)

    def count_down(self, pending: Matrix, reported: Matrix) -> Matrix:
        """Score the entries that have now heard from all their successors. Returns their shares."""
        reported.apply(self.job, frontiers.absorb_centpaths, reported.fields, pending.fields, self.ledger)
        return reported.with_values(self.counts).compacted()
