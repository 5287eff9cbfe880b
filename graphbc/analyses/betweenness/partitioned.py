"""Betweenness on the algebra. A copy's ranks and threads share one batch, and the copies take batches in turn."""

import itertools
import math
from typing import Any

import numpy as np

from graphbc.algebra.adjacency import Adjacency, TooLight
from graphbc.algebra.matrix import Matrix
from graphbc.analyses.betweenness import level_synchronous, maximal_frontier
from graphbc.analyses.betweenness.batch import Batch, CountOverflow, MultpathBatch
from graphbc.analyses.betweenness.lengths import refuse_overflow, too_light
from graphbc.analyses.layout import graph_bytes, share_bytes
from graphbc.analyses.run import Run
from graphbc.errors import GraphbcError
from graphbc.formats.graph_file import GraphHeader
from graphbc.graph.blocks import make_blocks
from graphbc.graph.slabs import NO_ROWS
from graphbc.kernels.arrays import LANES, Array, offsets
from graphbc.runtime.grid import WHOLE, Shape
from graphbc.runtime.team import agreed

_ROW = 8 * LANES
_WORTHWHILE_KEYS = 1 << 17  # on a rank, to outweigh an iteration's calls and messages
_MOST_STRIPS = 32


def appetite(header: GraphHeader, shape: Shape, strips: int = 1) -> float:
    piece = math.ceil(header.vertices / shape.ranks)
    axes = [piece * ranks for ranks in shape if ranks > 1]
    rows = 5.5 * piece + 2.5 * sum(axes) + 5 * max(axes, default=0)  # owned, gathered, and on the wire
    strip = _ROW * rows + 2.2 * header.arcs / shape.ranks
    blocks = graph_bytes(header) * (2 + header.directed) if shape == WHOLE else 2 * share_bytes(header, shape)
    return blocks + 100 * piece + strips * strip


class Partitioned:
    """Methods are collective."""

    def __init__(self, run: Run, *, maximal_frontier: bool, batch_size: int | None) -> None:
        self._run, self._asked_size = run, batch_size
        graph, header = run.graph, run.graph.header
        self._maximal_frontier = maximal_frontier or header.weighted
        longest = run.team.most(graph.csr.weights.max(initial=1.0))
        with run.team.together():
            refuse_overflow(header.origin, header.vertices, longest)
        fractions = run.team.most(np.any(graph.csr.weights != np.floor(graph.csr.weights)) * 1)
        self._whole_lengths = not fractions and header.vertices * longest <= 2**53
        with run.profile.phase("prepare"):
            self._blocks = make_blocks(run, run.grid, graph, run.seed)
        graph.csr = NO_ROWS  # the blocks have the arcs now
        self.parameters: dict[str, Any] = {
            "search": "maximal frontier" if self._maximal_frontier else "level-synchronous"
        }

    def sum_dependencies(self, sources: Array) -> Array:
        """`sources` weighs the vertices of this rank's slab, and the sums are for that slab too."""
        run, positions = self._run, self._blocks.positions
        with run.profile.phase("prepare"):
            weights = self._of_piece(sources)
            own = self._order_sources(weights)
            bounds = offsets(np.array(run.grid.copy.collect(len(own))))
            self.searches, size = int(bounds[-1]), self._batch_size(int(bounds[-1]))
        with run.profile.phase("search"):
            batch = self._search(own, weights, int(bounds[run.grid.copy.rank]), size)
        with run.profile.phase("combine"):
            self._record(batch, size)
            scores, real = run.grid.across.reduce(batch.scores), (positions >= 0) & (run.grid.copy_index == 0)
            return run.graph.add_up(positions[real], scores[real])

    def _of_piece(self, values: Array) -> Array:
        positions = self._blocks.positions
        return np.where(positions >= 0, self._run.graph.fetch(values, np.maximum(positions, 0)), 0.0)

    def _order_sources(self, weights: Array) -> Array:
        """This piece's sources. Those with the same largest neighbour move in step, so they come together."""
        grid, arcs, piece = self._run.grid, self._blocks.by_tail, len(weights)
        own = np.flatnonzero(weights)
        if _MOST_STRIPS * grid.copy.total(len(own))[0] < piece * grid.copy.size:
            return own  # too few to share neighbours
        largest = np.full(arcs.vertices, np.iinfo(np.int64).max)
        for low, high in arcs.row_ranges(1 << 20):
            rows = arcs.rows(low, high)
            member, place = np.divmod(rows.indices.astype(np.int64), piece)
            np.minimum.at(
                largest[low:high], rows.tails(), (place * grid.column.size + member) * grid.row.size + grid.row.rank
            )
        largest = grid.row.reduce(largest, "MIN").reshape(-1, piece)[grid.row.rank]
        return own[np.argsort(largest[own], kind="stable")]

    def _batch_size(self, sources: int) -> int:
        run, piece = self._run, len(self._blocks.positions)
        header = run.graph.header._replace(vertices=piece * run.grid.copy.size)
        enough = max(-(-sources // run.grid.copies), 1)
        fitting = (run.memory - appetite(header, run.grid.shape, 0)) / (
            appetite(header, run.grid.shape) - appetite(header, run.grid.shape, 0)
        )
        most = LANES * max(int(min(fitting, (2**32 - 1) // header.vertices)), 1)
        if self._asked_size is None:
            return min(
                LANES * min(max(_WORTHWHILE_KEYS * run.grid.copy.size // piece // 4, 1), _MOST_STRIPS), enough, most
            )
        if min(self._asked_size, enough) > most:
            raise agreed(
                GraphbcError(
                    f"--batch-size {self._asked_size} needs more memory than the budget, "
                    f"which has room for {most}. Lower it, or raise --memory"
                )
            )
        return min(self._asked_size, enough)

    def _search(self, own: Array, weights: Array, first: int, size: int) -> Batch:
        run, grid, strips = self._run, self._run.grid, -(-size // LANES)
        adjacency = Adjacency.of(run, grid, self._blocks, strips, run.graph.header.weighted)
        arguments = run, grid.copy, np.ones(len(weights)), strips
        batch = MultpathBatch(*arguments, self._whole_lengths) if self._maximal_frontier else Batch(*arguments)
        for round_start in range(0, self.searches, size * grid.copies):
            start = round_start + size * grid.copy_index
            columns = np.arange(max(start, first), min(start + size, first + len(own))) - start
            vertices = own[columns + start - first]
            batch.ledger.source_weights[:] = 0.0
            batch.ledger.source_weights.ravel()[columns] = weights[vertices]
            grid.copy.reduce(batch.ledger.source_weights)
            keys, lanes = columns // LANES * len(weights) + vertices, 1 << columns % LANES
            self._run_batch(adjacency, Matrix(keys.astype(np.uint32), lanes.astype(np.uint16)), batch)
            run.report("search", min(round_start + size * grid.copies, self.searches), self.searches, "sources")
        return batch

    def _run_batch(self, adjacency: Adjacency, sources: Matrix, batch: Batch) -> None:
        failure: TooLight | CountOverflow | None = None
        try:
            self._search_widely_enough(adjacency, sources, batch)
        except (TooLight, CountOverflow) as error:
            failure = error
        if self._run.team.most(int(failure is not None)):
            raise agreed(self._explain(failure))

    def _search_widely_enough(self, adjacency: Adjacency, sources: Matrix, batch: Batch) -> None:
        try:
            if isinstance(batch, MultpathBatch):
                maximal_frontier.mfbc(adjacency, sources, batch)
            else:
                level_synchronous.brandes(adjacency, sources, batch)
        except CountOverflow:
            if batch.wide:
                raise
            batch.ledger = batch.ledger._replace(wide=True)
            self._search_widely_enough(adjacency, sources, batch)

    def _explain(self, failure: TooLight | CountOverflow | None) -> GraphbcError:
        grid, edge = self._run.grid, None
        tails, heads = (team.gather(self._blocks.positions) for team in (grid.row, grid.column))
        if isinstance(failure, TooLight) and failure.args:
            edge = tails[failure.args[0]], heads[failure.args[1]], failure.args[2]
        if edge := next(filter(None, self._run.team.collect(edge)), None):
            tail, head = self._run.graph.labels_at(np.array(edge[:2]))
            return too_light(tail, head, edge[2])
        return GraphbcError("path counts pass 10^39000, the limit of mfbc and of grids. Run brandes with --grid 1x1")

    def _record(self, batch: Batch, size: int) -> None:
        self.parameters["batch_size"] = size
        by_copy = self._run.grid.across.collect(dict(batch.frontier_sizes))
        self._run.profile.details["frontier"] = {
            direction: np.array(
                [
                    sum(sizes)
                    for sizes in itertools.zip_longest(*(copy.get(direction, ()) for copy in by_copy), fillvalue=0)
                ],
                np.int64,
            )
            for direction in dict.fromkeys(direction for copy in by_copy for direction in copy)
        }
