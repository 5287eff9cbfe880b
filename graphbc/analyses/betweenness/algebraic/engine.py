"""MFBC and 2D Brandes as an engine. All ranks and threads of a copy of the graph work on one batch together."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from graphbc.algebra.matrix import Matrix
from graphbc.algebra.product import Adjacency
from graphbc.analyses.betweenness.algebraic.brandes_2d import brandes
from graphbc.analyses.betweenness.algebraic.choose_variant import choose_batch_size
from graphbc.analyses.betweenness.algebraic.mfbc import mfbc
from graphbc.analyses.betweenness.algebraic.state import BatchState, CountOverflow, MultpathState
from graphbc.analyses.betweenness.engine import NO_BATCH, Batches, Engine, Plan, SumsSoFar, Worker
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.problem import Problem, SearchInput, SumLengths
from graphbc.analyses.betweenness.source_order import order_piece_sources
from graphbc.analyses.common.run import Run
from graphbc.errors import TooLight
from graphbc.graph.distributed.blocks import make_blocks
from graphbc.graph.distributed.slabs import NO_ROWS, Slabs
from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import LANES, Array, offsets
from graphbc.kernels.simd import fixed_point


class AlgebraicEngine(Engine):
    """Its rows are the vertices of this rank's piece. Batches are cut from the sources, piece after piece."""

    is_algebraic = True

    def __init__(self, run: Run, *, maximal_frontier: bool, batch_size: int | None = None) -> None:
        """Without `maximal_frontier` it goes level by level, unless the graph has weights."""
        super().__init__(run)
        self._is_mfbc, self._asked_batch_size = maximal_frontier, batch_size

    def prepare(self, problem: Problem, asked: SearchInput, finished: Array) -> Plan:
        run, layout = self.run, self.run.layout.decomposition
        graph = dataclasses.replace(run.graph, csr=problem.arcs)
        source = np.where(finished, 0.0, problem.searched_sources())
        (self._sources,) = run.team.allreduce_sum(np.count_nonzero(source))
        self._size = choose_batch_size(run, graph, self._sources, self._asked_batch_size, predict=self._is_mfbc)
        self._by_levels = not (self._is_mfbc or graph.header.weighted)
        self._whole_lengths = self._by_levels or _has_whole_lengths(run, graph)
        self._blocks = make_blocks(run, run.grid, graph, run.seed, layout.split)
        if not run.verify:
            problem.arcs = graph.csr = run.graph.csr = NO_ROWS  # the blocks have the arcs now

        self._source, self._target = self._for_piece(source), self._for_piece(problem.vertex_weights.target)
        self._own_sources = order_piece_sources(run.grid, self._blocks, np.flatnonzero(self._source))
        self._first_source = int(offsets(np.array(run.grid.copy.allgather(len(self._own_sources))))[run.grid.copy.rank])
        batch_of_source = np.full(len(self._source), NO_BATCH)
        batch_of_source[self._own_sources] = (self._first_source + np.arange(len(self._own_sources))) // self._size

        search = "level-synchronous" if self._by_levels else "maximal frontier"
        parameters = {"search": search, "batch_size": self._size}
        if self._is_mfbc:
            parameters |= {"variant": layout.variant, "parts": layout.parts}
        return Plan(SumLengths(len(self._source)), batch_of_source, parameters, {})

    def _for_piece(self, by_slab: Array) -> Array:
        """Move a vector from the slabs to the pieces."""
        positions = self._blocks.positions
        piece = np.zeros(len(positions))
        piece[positions >= 0] = self.run.graph.fetch(by_slab, positions[positions >= 0])
        return piece

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        """Empty batches fill the last round, so that every copy has one."""
        copies = self.run.grid.copies
        numbers = np.arange(-(-self._sources // (self._size * copies)) * copies)
        yield Batches(
            numbers, np.clip(self._sources - numbers * self._size, 0, self._size), so_far.done + self._sources
        )

    def worker(self, sums: ScoreSums, is_interrupted: Callable[[], bool]) -> Worker:
        run, strips = self.run, -(-self._size // LANES)
        steps = run.layout.decomposition.steps
        adjacency = Adjacency.of(run, run.grid, self._blocks, strips, run.graph.header.weighted, steps)
        arguments = run, run.grid.in_step, self._target, strips, is_interrupted
        state = BatchState(*arguments) if self._by_levels else MultpathState(*arguments, self._whole_lengths)
        self._frontier_sizes = state.frontier_sizes

        def run_batch(batch: int) -> None:
            try:
                _search(adjacency, self._sources_of(batch, state.backward.source_weights), state)
            except TooLight as error:
                raise self._with_graph_positions(error) from None
            fixed_point.add_each(sums.vertex, state.scores())

        return run_batch

    def _sources_of(self, batch: int, weights: Array) -> Matrix:
        """A column for each source of the batch, with one entry. Fills `weights` with theirs, on all ranks."""
        first = batch * self._size - self._first_source  # counted from this piece's first source
        places = np.arange(max(first, 0), min(first + self._size, len(self._own_sources)))
        vertices, columns = self._own_sources[places], places - first
        weights[:] = 0.0
        weights.ravel()[columns] = self._source[vertices]
        self.run.grid.copy.allreduce(weights)
        keys = columns // LANES * len(self._source) + vertices
        return Matrix(keys.astype(np.uint32), (1 << columns % LANES).astype(np.uint16))

    def _with_graph_positions(self, error: TooLight) -> TooLight:
        """A product names the arc by its ends in a block. All ranks of the copy have raised, so this is collective."""
        tails, heads = (team.allgatherv(self._blocks.positions) for team in (self.run.grid.row, self.run.grid.column))
        if not error.args:
            return error
        tail, head, length = error.args
        return TooLight(int(tails[tail]), int(heads[head]), length)

    def slots_of_rows(self) -> Array:
        return self._blocks.positions

    def finish(self, done: int) -> int:
        """Also gives the profile the frontiers' sizes, by direction and iteration."""
        by_copy = self.run.grid.same_part.allgather(dict(self._frontier_sizes))
        self.run.profile.details["frontier"] = totals = {}
        for direction in dict.fromkeys(direction for copy in by_copy for direction in copy):
            iterations = itertools.zip_longest(*(copy.get(direction, ()) for copy in by_copy), fillvalue=0)
            totals[direction] = np.array(list(map(sum, iterations)), np.int64)
        return done


def _search(adjacency: Adjacency, sources: Matrix, state: BatchState) -> None:
    """If doubles cannot hold the path counts, this batch and all later ones take wide counts."""
    try:
        if isinstance(state, MultpathState):
            mfbc(adjacency, sources, state)
        else:
            brandes(adjacency, sources, state)
    except CountOverflow:
        if state.wide:
            raise
        state.widen_counts()
        _search(adjacency, sources, state)


def _has_whole_lengths(run: Run, graph: Slabs) -> bool:
    """Whether every path's length is a whole number that a double holds exactly."""
    lengths, vertices = graph.csr.weights, graph.header.vertices
    longest = run.team.allreduce_max(lengths.max(initial=1.0))
    with run.team.propagate_errors():
        refuse_overflow(graph.header.origin, vertices, longest)
    (fractional,) = run.team.allreduce_sum(np.any(lengths != np.floor(lengths)))
    return not fractional and bool(vertices * longest <= 2**53)
