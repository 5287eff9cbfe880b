"""What the engines on sparse matrix products share. On a grid, all ranks and threads of a copy work on one batch."""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.algebra.parts import Parts
from graphbc.algebra.product import Adjacency
from graphbc.errors import option
from graphbc.graph.distributed.blocks import Block, grid_block, whole_block
from graphbc.graph.distributed.dealing import deal_arcs
from graphbc.graph.distributed.slabs import NO_ROWS, Slabs
from graphbc.kernels.common.arrays import LANES, Array, Csr, offsets
from graphbc.runs.run import Run
from graphbc.runtime.crew import Crew, crew_sizes
from graphbc.search.block_order import order_own_sources
from graphbc.search.lengths import refuse_overflow
from graphbc.search.products import LEVEL_COSTS, PASSES, Lockstep, Sources
from graphbc.sweep.batch_size import choose_batches
from graphbc.sweep.engine import NO_BATCH, Batches, Engine, SumsSoFar
from graphbc.sweep.groups import cut_groups
from graphbc.sweep.outputs import Per


class BlockEngine(Engine):
    """Its rows are this rank's own vertices. Batches take the sources rank after rank. Methods are collective."""

    has_long_batches = True

    def __init__(
        self, run: Run, *, batch_size: int | None = None, has_variant: bool = False, overlap: bool = True
    ) -> None:
        """With `has_variant`, the layout names which operands travel, and the profile gets the model's predictions."""
        super().__init__(run)
        self._asked_batch_size, self.has_variant, self._overlap = batch_size, has_variant, overlap

    def lay_out(self, graph: Slabs, source: Array, *, scores_arcs: bool = False, consume: bool = False) -> None:
        """Make this rank's `block` of the `graph`, and take over its arcs. `source` has weights for the slab."""
        run, self._locksteps = self.run, list[Lockstep]()
        self.weighted = graph.header.weighted
        (self.sources,) = run.team.allreduce_sum(np.count_nonzero(source))
        self.batching = choose_batches(
            run, graph, self.sources, self._asked_batch_size, edges=scores_arcs, predict=self.has_variant
        )
        if self.batching.layout.is_lean:
            run.note(f"memory is short, so searches on this grid take about twice as long. Raise {option('memory')}")
        self.length_unit = _length_unit(run, graph)
        self.block = self._make_block(graph, keep_slab=run.verify or scores_arcs, consume=consume)
        self.rows, self._source = {"vertex": self.block.own}, self.for_own(source)

    def make_batches(self, size: int, group: Array | None = None) -> None:
        """If the slab's sources each have a `group`, the batches take group after group."""
        sources, copy = np.flatnonzero(self._source).astype(np.uint32), self.run.grid.copy
        is_lean = self.batching.layout.is_lean  # then it has no arcs to search back from landmarks along
        sources = order_own_sources(self.adjacency(1), sources, by_landmarks=not (self.weighted or is_lean))
        groups = np.zeros(len(sources), np.int64) if group is None else self.for_own(group)[sources].astype(np.int64)
        order = np.argsort(groups, kind="stable")
        own_counts = np.bincount(groups, minlength=copy.allreduce_max(int(groups.max(initial=0))) + 1)
        by_rank = np.array(copy.allgather(own_counts))
        counts, earlier = by_rank.sum(axis=0), by_rank[: copy.rank].sum(axis=0)
        if group is not None:
            size = min(size, max(-(-int(counts.max()) // LANES), 1) * LANES)
        # A source's place counts the sources of all ranks that come before it.
        skipped = offsets(counts)[:-1] + earlier - offsets(own_counts)[:-1]
        self._own_sources, self._places = sources[order], skipped[groups[order]] + np.arange(len(sources))
        self._batch_size, (starts, group_of_batch) = size, cut_groups(counts, size)
        self.batch_of_source = np.full(self.block.own, NO_BATCH)
        self.batch_of_source[self._own_sources] = np.searchsorted(starts, self._places, "right") - 1
        spare = 0, -len(group_of_batch) % (self.run.grid.copies if self.run.on_grid else 1)
        self._starts = np.pad(starts, spare, "edge")  # on a grid, empty batches give every copy one in the last round
        self.group_of_batch = None if group is None else np.pad(group_of_batch, spare)
        search = "maximal frontier" if self.has_variant or self.weighted else "level-synchronous"
        self.parameters = {"search": search, "batch_size": size, "overlap": self._overlap}
        self.parameters["threads_per_search"] = max(crew_sizes(self.run.threads, self.workers))

    def _make_block(self, graph: Slabs, *, keep_slab: bool, consume: bool) -> Block:
        """Build this rank's block of the graph, with its lengths in the narrowest type that holds them."""
        run, width = self.run, self.length_unit.widths()[0]

        def measure(arcs: Csr) -> Csr:
            return self.length_unit.measure(arcs, width) if graph.header.weighted else arcs

        if run.on_grid:
            dealt = deal_arcs(run.grid, graph, run.seed, measure)
            make = functools.partial(grid_block, run, run.grid, dealt, one_way=self.batching.layout.is_lean)
        else:
            block = run.share_arrays(
                lambda: whole_block(run, measure(graph.csr), graph.header.directed, consume=consume)
            )
        graph.csr = NO_ROWS
        if not keep_slab:
            run.graph.csr = NO_ROWS
        return self._oriented(make()) if run.on_grid else block

    def _oriented(self, block: Block) -> Block:
        """An undirected graph is its own transpose, so a search by levels may expand along either axis of the grid.

        Folding carries every entry of a level, and expanding only the few that have a successor. So it folds along
        the shorter axis, unless a variant names what travels or the block has no transpose.
        """
        header, (rows, columns) = self.run.graph.header, self.run.grid.shape
        has_choice = not (self.has_variant or header.directed or header.weighted or self.batching.layout.is_lean)
        return block.transposed() if has_choice and rows > columns else block

    def for_own(self, by_slab: Array) -> Array:
        """Move a vector from the slabs to the block's own vertices."""
        positions, own = self.block.positions[: self.block.own], np.zeros(self.block.own)
        own[positions >= 0] = self.run.graph.fetch(by_slab, positions[positions >= 0])
        return own

    def adjacency(self, threads: int) -> Adjacency:
        grid = self.run.grid
        machine = self.run.machine if self.run.layout.decomposition.adapts else None
        parts = Parts(grid.other_parts, self.block, self.weighted, machine)
        return Adjacency(Crew(threads), grid, self.block, parts, self._overlap)

    def new_lockstep(self, is_interrupted: Callable[[], bool]) -> Lockstep:
        """Make the `Lockstep` of one more worker, and remember it."""
        threads = crew_sizes(self.run.threads, self.workers)[len(self._locksteps) % self.workers]
        self._locksteps.append(Lockstep(self.adjacency(threads), is_interrupted))
        return self._locksteps[-1]

    @property
    def workers(self) -> int:
        return self.batching.workers

    @property
    def wave(self) -> int:
        """The strips of a batch that have rows at one time."""
        return self.batching.layout.wave(self.batching.batch_size, self.weighted)

    def batches(self, so_far: SumsSoFar) -> Iterator[Batches]:
        yield Batches(np.arange(len(self._starts) - 1), np.diff(self._starts), so_far.done + self.sources)

    def sources_of(self, batch: int) -> Sources:
        """Copies whose parts of the adjacency travel take equal steps, so there a short batch is padded."""
        size, (first, end) = self._batch_size, self._starts[batch : batch + 2].tolist()
        low, high = np.searchsorted(self._places, [first, end])
        own, first_lane = self._own_sources[low:high], int(self._places[low]) - first if low < high else 0
        weights = np.zeros((-(-size // LANES), LANES))
        weights.ravel()[first_lane : first_lane + len(own)] = self._source[own]
        lanes = end - first if self.run.grid.other_parts.is_single else size
        return Sources(own, first_lane, self.run.grid.copy.allreduce(weights), lanes)

    def slots_of_rows(self, per: Per) -> Array:
        return self.block.positions[: self.block.own]

    def record_frontiers(self) -> None:
        """Give the profile the frontiers' sizes, by direction and iteration, and what the levels cost."""
        self._record_levels()
        team, self.run.profile.details["frontier"] = self.run.team, {}
        for direction in ("forward", "recount", "backward"):
            by_worker = (lockstep.frontier_sizes[direction] for lockstep in self._locksteps)
            own = list(map(sum, itertools.zip_longest(*by_worker, fillvalue=0)))
            if iterations := team.allreduce_max(len(own)):
                sizes = np.array(own + [0] * (iterations - len(own)), np.int64)
                self.run.profile.details["frontier"][direction] = team.allreduce(sizes)

    def _record_levels(self) -> None:
        """Times are means over the ranks and their workers, and traffic is the sum."""
        team, self.run.profile.details["levels"] = self.run.team, {}
        for name in PASSES:
            charged = [item for lockstep in self._locksteps for item in lockstep.costs[name].items()]
            if depth := team.allreduce_max(max((level + 1 for level, _ in charged), default=0)):
                table = np.zeros((len(LEVEL_COSTS), depth))
                for level, costs in charged:
                    table[:, level] += costs
                table[:2] /= team.size * self.workers
                seconds, waiting, *traffic = team.allreduce(table)
                columns = seconds, waiting, *np.array(traffic, np.int64)
                self.run.profile.details["levels"][name] = dict(zip(LEVEL_COSTS, columns, strict=True))


def _length_unit(run: Run, graph: Slabs) -> LengthUnit:
    unit = LengthUnit.of(graph.csr.weights, graph.header.vertices, run.team)
    with run.team.propagate_errors():
        refuse_overflow(graph.header.origin, graph.header.vertices, unit.longest / unit.scale)
    return unit
