"""The matrices of one batch of sources on a grid, and the element-wise steps between products."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from graphbc.algebra.matrix import NO_FIELD, NOTHING, Matrix
from graphbc.analyses.betweenness.engine import Interrupted
from graphbc.errors import SearchFailure
from graphbc.kernels.common.arrays import LANES, Array, zero_rows
from graphbc.kernels.product import frontiers
from graphbc.kernels.product.monoids import ElementArrays
from graphbc.runtime.job import Job
from graphbc.runtime.team import Team


class CountOverflow(SearchFailure):
    """Path counts have outgrown their numbers. All ranks that work in step raise it, before any has scored."""


class BatchState:
    """This rank's piece of the path counts and scores. It is reused for one batch after another."""

    def __init__(self, job: Job, in_step: Team, target: Array, strips: int, is_interrupted: Callable[[], bool]) -> None:
        self.job, self._in_step, self._is_interrupted = job, in_step, is_interrupted
        self._keys = strips * len(target)
        self.counts, self._spare = zero_rows(self._keys), zero_rows(self._keys)
        self._present, self._reached, origin = np.zeros((3, self._keys), np.uint16)
        self.backward = frontiers.BackwardState(
            self.counts, target, np.zeros((strips, LANES)), origin, np.zeros(self._keys), False
        )
        self.frontier_sizes: defaultdict[str, list[int]] = defaultdict(list)  # per iteration, over all batches
        self._overflow = False

    @property
    def wide(self) -> bool:
        """Whether the counts are the wide numbers of `kernels/simd/wide_counts.py`, and not doubles."""
        return self.backward.wide

    def widen_counts(self) -> None:
        self.backward = self.backward._replace(wide=True)

    def scores(self) -> Array:
        """Per vertex, its dependency on the sources of the last batch."""
        scores: Array = self.backward.scores.reshape(-1, len(self.backward.target)).sum(axis=0)
        return scores

    def any_rank_has_frontier(self, frontier: Matrix, direction: str) -> bool:
        """Whether the frontier has entries on any rank. Collective among those in step."""
        size, overflows, interrupted = self._in_step.allreduce_sum(
            frontier.nonzeros, self._overflow, self._is_interrupted()
        )
        iteration, sizes = self._iterations[direction], self.frontier_sizes[direction]
        if interrupted:
            raise Interrupted
        if overflows:
            raise CountOverflow(
                "path counts pass 10^39000, the limit of mfbc and of grids. Run brandes with --grid 1x1"
            )
        if size:
            if iteration == len(sizes):
                sizes.append(0)
            sizes[iteration] += size
            self._iterations[direction] += 1
        return size > 0

    def start(self, sources: Matrix) -> Matrix:
        """Begin a batch. Returns the first frontier."""
        self._overflow = False
        self._iterations: defaultdict[str, int] = defaultdict(int)
        self.backward.scores[:] = 0.0
        self.backward.origin[:] = 0
        self.backward.origin[sources.keys] = sources.lanes
        sources.apply(self.job, frontiers.start_counts, self.counts, self.wide)
        return self.restart_counts(sources)

    def restart_counts(self, sources: Matrix) -> Matrix:
        """Forget all paths but the empty one to each source."""
        self._reached[:] = self.backward.origin
        return sources.with_values(self.counts)

    def output_buffer(self, operand: Matrix) -> ElementArrays:
        """Rows for a product's result that do not overlap its operand."""
        return self._spare, NO_FIELD

    def add_counts(self, reached: Matrix) -> Matrix:
        """Add the newly found paths to the counts. Returns them."""
        self._overflow |= any(
            reached.apply(self.job, frontiers.absorb_sums, reached.fields[0], self.counts, self._reached, self.wide)
        )
        return reached

    def settle(self, entries: Matrix, factors: Matrix) -> Matrix:
        """Score the `entries`, given the sums of their successors' shares. Returns their own shares, (1 + δ)/σ."""
        with factors.marked_in(self._present):
            entries.apply(self.job, frontiers.settle_level, factors.fields[0], self._present, self.backward)
        return entries.with_values(self.counts)


class MultpathState(BatchState):
    """Adds the distances that MFBF finds, and the counters that MFBr waits on."""

    def __init__(
        self,
        job: Job,
        in_step: Team,
        target: Array,
        strips: int,
        is_interrupted: Callable[[], bool],
        whole_lengths: bool,
    ) -> None:
        super().__init__(job, in_step, target, strips, is_interrupted)
        self.whole_lengths = whole_lengths  # then equal sums are equal doubles, and MFBF can count ties
        self._distances, self._other, self._second = (zero_rows(self._keys) for _ in range(3))

    @property
    def distances(self) -> Matrix:
        return Matrix.where(self._reached).with_values(self._distances)

    def start(self, sources: Matrix) -> Matrix:
        super().start(sources)
        self._distances[sources.keys, np.bitwise_count(sources.lanes - 1)] = 0.0
        return sources.with_values(self.counts, self._distances)

    def output_buffer(self, operand: Matrix) -> ElementArrays:
        return self._other if operand.fields[0] is self._spare else self._spare, self._second

    def absorb(self, reached: Matrix) -> Matrix:
        """Returns the entries that shortened or tied a path, with the counts that they added."""
        paths = (self.counts, self._distances)
        # Without weights the entries bring no distance: it is the number of products so far.
        hops = 0.0 if len(reached.fields[1]) else float(self._iterations["forward"])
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

    def backward_buffer(self, pending: Matrix) -> ElementArrays:
        """Output buffers for MFBr. Overwrites the distances."""
        return self.output_buffer(pending)[0], self._distances

    def leaves(self, pending: Matrix) -> Matrix:
        """Score the entries that wait for no successor. Returns their shares."""
        self._reached[pending.keys] &= ~pending.lanes
        return self.settle(self.distances, NOTHING)

    def count_down(self, pending: Matrix, reported: Matrix) -> Matrix:
        """Score the entries that have now heard from all their successors. Returns their shares."""
        reported.apply(self.job, frontiers.absorb_centpaths, reported.fields, pending.fields, self.backward)
        return reported.with_values(self.counts).compacted()
