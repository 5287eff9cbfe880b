"""Batches on the algebra, a round at a time: one batch for each copy."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from graphbc.algebra.matrix import Matrix
from graphbc.algebra.product import Adjacency, TooLight
from graphbc.analyses.betweenness.algebraic import brandes_2d, mfbc
from graphbc.analyses.betweenness.algebraic.state import Batch, CountOverflow, Interrupted, MultpathBatch
from graphbc.analyses.betweenness.brandes.reorder import Weights
from graphbc.analyses.betweenness.lengths import too_light
from graphbc.analyses.common.run import Run
from graphbc.errors import GraphbcError
from graphbc.graph.distributed.blocks import Blocks
from graphbc.kernels.common.arrays import LANES, Array, offsets
from graphbc.runtime.team import on_all_ranks

_SPARSEST_SOURCES = 32  # vertices to a source, past which they share no neighbours


class Rounds:
    """Methods are collective. `whole_lengths` is None for the level-synchronous search."""

    def __init__(
        self, run: Run, blocks: Blocks, weights: Weights, size: int, steps: int, whole_lengths: bool | None
    ) -> None:
        self._run, self._blocks, self._size, self._steps, self._whole_lengths = run, blocks, size, steps, whole_lengths
        self._weights = Weights(*map(self._of_piece, weights))
        self._own = self._order_sources()
        bounds = offsets(np.array(run.grid.copy.allgather(len(self._own))))
        self._first, self.searches, self.done = int(bounds[run.grid.copy.rank]), int(bounds[-1]), 0

    def _of_piece(self, values: Array) -> Array:
        positions = self._blocks.positions
        piece = np.zeros(len(positions))
        piece[positions >= 0] = self._run.graph.fetch(values, positions[positions >= 0])
        return piece

    def _order_sources(self) -> Array:
        """This piece's sources. Those with the same largest neighbour move in step, so they come together."""
        grid, arcs, piece = self._run.grid, self._blocks.by_tail, len(self._blocks.positions)
        own = np.flatnonzero(self._weights.source)
        if self._blocks.split or _SPARSEST_SOURCES * grid.copy.allreduce_sum(len(own))[0] < piece * grid.copy.size:
            return own
        largest = np.full(arcs.vertices, np.iinfo(np.int64).max)
        for low, high in arcs.row_ranges(1 << 18):
            rows = arcs.rows(low, high)
            member, place = np.divmod(rows.indices.astype(np.int64), piece)
            ranks = (place * grid.column.size + member) * grid.row.size + grid.row.rank
            np.minimum.at(largest[low:high], rows.tails(), ranks)
        largest = grid.row.allreduce(largest, "MIN").reshape(-1, piece)[grid.row.rank]
        return own[np.argsort(largest[own], kind="stable")]

    @functools.cached_property
    def _adjacency(self) -> Adjacency:
        run = self._run
        return Adjacency.of(
            run, run.grid, self._blocks, -(-self._size // LANES), run.graph.header.weighted, self._steps
        )

    @functools.cached_property
    def _batch(self) -> Batch:
        arguments = self._run, self._run.grid.in_step, self._weights.target, -(-self._size // LANES)
        return Batch(*arguments) if self._whole_lengths is None else MultpathBatch(*arguments, self._whole_lengths)

    def advance(self, is_interrupted: Callable[[], bool]) -> bool:
        """Run the next round, unless it is interrupted, in which case it leaves no trace."""
        batch, failure = self._batch, None
        batch.is_interrupted, scores = is_interrupted, batch.ledger.scores.copy()
        try:
            self._search(self._next_sources())
        except (TooLight, CountOverflow, Interrupted) as error:
            failure = error
        failed, interrupted = self._run.team.allreduce_sum(
            isinstance(failure, TooLight | CountOverflow), isinstance(failure, Interrupted)
        )
        if failed:
            raise on_all_ranks(self._explain(failure))
        if interrupted:
            batch.ledger.scores[:] = scores
        else:
            self.done = min(self.done + self._size * self._run.grid.copies, self.searches)
        return not interrupted

    def _next_sources(self) -> Matrix:
        """Also gives the ledger their weights."""
        grid, weights, first = self._run.grid, self._batch.ledger.source_weights, self._first
        start = self.done + self._size * grid.copy_index
        columns = np.arange(max(start, first), min(start + self._size, first + len(self._own))) - start
        vertices = self._own[columns + start - first]
        weights[:] = 0.0
        weights.ravel()[columns] = self._weights.source[vertices]
        grid.copy.allreduce(weights)
        keys, lanes = columns // LANES * len(self._blocks.positions) + vertices, 1 << columns % LANES
        return Matrix(keys.astype(np.uint32), lanes.astype(np.uint16))

    def _search(self, sources: Matrix) -> None:
        batch = self._batch
        try:
            if isinstance(batch, MultpathBatch):
                mfbc.mfbc(self._adjacency, sources, batch)
            else:
                brandes_2d.brandes(self._adjacency, sources, batch)
        except CountOverflow:
            if batch.wide:
                raise
            batch.ledger = batch.ledger._replace(wide=True)
            self._search(sources)

    def _explain(self, failure: Exception | None) -> GraphbcError:
        grid, edge = self._run.grid, None
        tails, heads = (team.allgatherv(self._blocks.positions) for team in (grid.row, grid.column))
        if isinstance(failure, TooLight) and failure.args:
            edge = tails[failure.args[0]], heads[failure.args[1]], failure.args[2]
        if edge := next(filter(None, self._run.team.allgather(edge)), None):
            return too_light(self._run.graph.labels_at(np.array(edge[:2])), edge[2])
        return GraphbcError("path counts pass 10^39000, the limit of mfbc and of grids. Run brandes with --grid 1x1")

    def work(self) -> tuple[Array, Array]:
        """For this rank's slab: the sources that are finished, and the sums of their dependencies."""
        run, positions, speaks = self._run, self._blocks.positions, self._run.grid.copy_index == 0
        scores, real = run.grid.across.allreduce(self._batch.scores), (positions >= 0) & speaks
        finished = positions[self._own[: max(self.done - self._first, 0) * speaks]]
        return run.graph.scatter_add(finished, np.ones(len(finished), np.bool_)), run.graph.scatter_add(
            positions[real], scores[real]
        )

    def frontier_sizes(self) -> dict[str, Array]:
        """By direction and iteration, over all batches."""
        grid, totals = self._run.grid, {}
        by_copy = grid.same_part.allgather(dict(self._batch.frontier_sizes))
        for direction in dict.fromkeys(direction for copy in by_copy for direction in copy):
            iterations = itertools.zip_longest(*(copy.get(direction, ()) for copy in by_copy), fillvalue=0)
            totals[direction] = np.array(list(map(sum, iterations)), np.int64)
        return totals
