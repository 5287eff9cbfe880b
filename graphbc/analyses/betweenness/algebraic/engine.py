"""MFBC and 2D Brandes as an engine. On a grid, all ranks and threads of a copy work on one batch together."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.algebra.parts import Parts
from graphbc.algebra.product import Adjacency, Crew
from graphbc.analyses.betweenness.algebraic.batch import Lockstep, Sources
from graphbc.analyses.betweenness.algebraic.brandes_2d import LevelPasses
from graphbc.analyses.betweenness.algebraic.choose_variant import choose_batches
from graphbc.analyses.betweenness.algebraic.mfbc import MaximalFrontiers
from graphbc.analyses.betweenness.algebraic.source_order import order_own_sources
from graphbc.analyses.betweenness.engine import NO_BATCH, Batches, Engine, Plan, SumsSoFar, Worker
from graphbc.analyses.betweenness.lengths import refuse_overflow
from graphbc.analyses.betweenness.problem import Problem, SearchInput, SumLengths
from graphbc.analyses.common.run import Run
from graphbc.graph.distributed.blocks import Block, grid_block, whole_block
from graphbc.graph.distributed.dealing import deal_arcs
from graphbc.graph.distributed.slabs import NO_ROWS, Slabs
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common.arrays import LANES, Array, Csr, offsets


class AlgebraicEngine(Engine):
    """Its rows are this rank's own vertices and its block's arcs. Batches take the sources rank after rank."""

    is_algebraic = True

    def __init__(self, run: Run, *, maximal_frontier: bool, batch_size: int | None = None) -> None:
        """Without `maximal_frontier` it is the 2D algorithm, unless the graph has weights."""
        super().__init__(run)
        self._is_mfbc, self._asked_batch_size = maximal_frontier, batch_size

    def prepare(self, problem: Problem, asked: SearchInput, finished: Array) -> Plan:
        run, layout, self.cutoff = self.run, self.run.layout.decomposition, asked.cutoff
        graph, self.locksteps = dataclasses.replace(run.graph, csr=problem.arcs), list[Lockstep]()
        source = np.where(finished[: problem.vertices], 0.0, problem.searched_sources())
        (self.sources,) = run.team.allreduce_sum(np.count_nonzero(source))
        self._batching = choose_batches(
            run, graph, self.sources, self._asked_batch_size, edges=asked.edges, predict=self._is_mfbc
        )
        self._unit = _length_unit(run, graph)
        self.block = block = self._make_block(problem, graph, keep_slab=run.verify or asked.edges)
        self._arc_slots = self._find_arc_slots() if asked.edges else np.empty(0, np.int64)

        self._source, target = self._for_own(source), self._for_own(problem.vertex_weights.target)
        self.weights, sources = (
            VertexWeights(target, np.ones(block.own)),
            np.flatnonzero(self._source).astype(np.uint32),
        )
        self._own_sources = order_own_sources(self.adjacency(1), sources, by_landmarks=not graph.header.weighted)
        self._first_source = int(offsets(np.array(run.grid.copy.allgather(len(sources))))[run.grid.copy.rank])
        self.rows = SumLengths(block.own, len(self._arc_slots))
        self._batch_size = self.choose_batch_size()
        batch_of_source = np.full(block.own, NO_BATCH)
        batch_of_source[self._own_sources] = (self._first_source + np.arange(len(sources))) // self._batch_size

        search = "maximal frontier" if self._is_mfbc or graph.header.weighted else "level-synchronous"
        parameters = {"search": search, "batch_size": self._batch_size}
        if self._is_mfbc:
            parameters |= {"variant": layout.variant, "parts": layout.parts}
        return Plan(self.rows, batch_of_source, parameters, {})

    def choose_batch_size(self) -> int:
        return self._batching.batch_size

    def _make_block(self, problem: Problem, graph: Slabs, *, keep_slab: bool) -> Block:
        """Takes over the arcs. Their lengths become as narrow as they can be."""
        run, width = self.run, self._unit.widths()[0]

        def measure(arcs: Csr) -> Csr:
            return self._unit.measure(arcs, width) if graph.header.weighted else arcs

        if run.on_grid:
            make = functools.partial(grid_block, run, run.grid, deal_arcs(run.grid, graph, run.seed, measure))
        else:
            block = run.share_arrays(lambda: whole_block(run, measure(graph.csr), graph.header.directed))
        problem.arcs = graph.csr = NO_ROWS
        if not keep_slab:
            run.graph.csr = NO_ROWS
        return self._oriented(make()) if run.on_grid else block

    def _oriented(self, block: Block) -> Block:
        """An undirected graph is its own transpose, so the 2D algorithm may expand along either axis of the grid.

        Folding carries every entry of a level, and expanding only the few that have a successor. So it folds along
        the shorter axis. MFBC has no such choice: its variant names what travels.
        """
        header, (rows, columns) = self.run.graph.header, self.run.grid.shape
        has_choice = not (self._is_mfbc or header.directed or header.weighted)
        return block.transposed() if has_choice and rows > columns else block

    def _find_arc_slots(self) -> Array:
        """Levels score the arcs by their tails, and tight arcs by their heads."""
        block, graph = self.block, self.run.graph
        arcs = block.into if graph.header.weighted else block.out
        ends = block.positions.astype(np.uint32)
        tails, heads = (ends[side] for side in (arcs.tails(), arcs.indices))
        return graph.header.vertices + graph.find_arcs(*((heads, tails) if graph.header.weighted else (tails, heads)))

    def _for_own(self, by_slab: Array) -> Array:
        """Move a vector from the slabs to the block's own vertices."""
        positions, own = self.block.positions[: self.block.own], np.zeros(self.block.own)
        own[positions >= 0] = self.run.graph.fetch(by_slab, positions[positions >= 0])
        return own

    def adjacency(self, threads: int) -> Adjacency:
        grid = self.run.grid
        return Adjacency(
            Crew(threads), grid, self.block, Parts(grid.other_parts, self.block, self.run.graph.header.weighted)
        )

    @property
    def workers(self) -> int:
        return self._batching.workers

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        """On a grid, empty batches fill the last round, so that every copy has one."""
        size, copies = self._batch_size, self.run.grid.copies if self.run.on_grid else 1
        numbers = np.arange(-(-self.sources // (size * copies)) * copies)
        yield Batches(numbers, np.clip(self.sources - numbers * size, 0, size), so_far.done + self.sources)

    def worker(self, sums: ScoreSums, is_interrupted: Callable[[], bool]) -> Worker:
        adjacency = self.adjacency(self.run.threads if self.workers == 1 else 1)
        self.locksteps.append(lockstep := Lockstep(adjacency, is_interrupted))
        wave = self._batching.layout.wave(self._batching.batch_size, self.run.graph.header.weighted)

        @functools.cache
        def search() -> LevelPasses | MaximalFrontiers:
            """Its memory is allocated by the thread that uses it."""
            if self.run.graph.header.weighted:
                return MaximalFrontiers(adjacency, lockstep, self.weights, self._unit, self.cutoff, wave, sums)
            return LevelPasses(adjacency, lockstep, self.weights, self.cutoff, wave, sums)

        return lambda batch: search().run(self.sources_of(batch))

    def sources_of(self, batch: int) -> Sources:
        """Copies whose parts of the adjacency travel take equal steps, so there a short batch is padded."""
        size = self._batch_size
        first = batch * size - self._first_source  # counted from this rank's first source
        own, first_lane = self._own_sources[max(first, 0) : max(first + size, 0)], max(-first, 0)
        weights = np.zeros((-(-size // LANES), LANES))
        weights.ravel()[first_lane : first_lane + len(own)] = self._source[own]
        lanes = max(min(self.sources - batch * size, size), 0) if self.run.grid.other_parts.is_single else size
        return Sources(own, first_lane, self.run.grid.copy.allreduce(weights), lanes)

    def slots_of_rows(self) -> Array:
        return np.concatenate([self.block.positions[: self.block.own], self._arc_slots])

    def finish(self, done: int) -> int:
        """Also gives the profile the frontiers' sizes, by direction and iteration."""
        team, self.run.profile.details["frontier"] = self.run.team, {}
        for direction in ("forward", "recount", "backward"):
            by_worker = (lockstep.frontier_sizes[direction] for lockstep in self.locksteps)
            own = list(map(sum, itertools.zip_longest(*by_worker, fillvalue=0)))
            if iterations := team.allreduce_max(len(own)):
                sizes = np.array(own + [0] * (iterations - len(own)), np.int64)
                self.run.profile.details["frontier"][direction] = team.allreduce(sizes)
        return done


def _length_unit(run: Run, graph: Slabs) -> LengthUnit:
    unit = LengthUnit.of(graph.csr.weights, graph.header.vertices, run.team)
    with run.team.propagate_errors():
        refuse_overflow(graph.header.origin, graph.header.vertices, unit.longest / unit.scale)
    return unit
