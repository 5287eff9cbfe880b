"""Closeness on a grid: levels or distances by matrix products, and their totals where each vertex is owned."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from graphbc.analyses.closeness.options import Searches
from graphbc.analyses.closeness.totals import Tally, lane_unit
from graphbc.kernels.closeness import of_distances, of_levels
from graphbc.kernels.closeness.totals import ECCENTRICITY, Totals
from graphbc.kernels.common.arrays import LANES, NO_WEIGHTS, Array, zero_rows
from graphbc.kernels.search import bit_levels, wide_levels
from graphbc.kernels.simd import bit_counts
from graphbc.runs.run import Run
from graphbc.search.products import BlockDistances, BlockLevels, Sources
from graphbc.sweep.block_engine import BlockEngine
from graphbc.sweep.engine import Worker

_WORDS_PER_ROW = wide_levels.SOURCES // bit_levels.SOURCES


class GridEngine(BlockEngine):
    """Creating it is collective."""

    def __init__(self, run: Run, asked: Searches, tally: Tally, finished: Array) -> None:
        super().__init__(run)
        self._asked, self._tally = asked, tally
        self._cutoffs, self.layers = np.array(asked.cutoffs), len(asked.cutoffs)
        source = asked.weights if asked.by_vertex and asked.weights is not None else 1
        self.lay_out(dataclasses.replace(run.graph), (asked.sources & ~finished) * source)
        self._target = NO_WEIGHTS if asked.weights is None else self.for_own(asked.weights)
        if asked.against_arcs:
            self.block = self.block.transposed()
        self.make_batches(self.batching.batch_size)

    def worker(self, outputs: dict[str, Array], is_interrupted: Callable[[], bool]) -> Worker:
        lockstep, cutoff = self.new_lockstep(is_interrupted), self._asked.cutoffs[0]
        levels, distances = BlockLevels(lockstep, cutoff), BlockDistances(lockstep, self.length_unit, cutoff)

        def run_batch(batch: int) -> None:
            """All its searches end before any adds to the outputs, so one that is broken off has added nothing."""
            if (sources := self.sources_of(batch)).lanes:
                is_weighted = self.run.graph.header.weighted
                parts = (
                    self._add_rows(distances, sources, outputs)
                    if is_weighted
                    else self._add_levels(levels, sources, outputs)
                )
                self._keep(np.concatenate(list(parts), axis=2), sources, outputs)

        return run_batch

    def _totals(self, outputs: dict[str, Array], sources: Sources, room: int) -> Totals:
        weights = sources.weights.ravel() if self._asked.by_vertex and self._asked.weights is not None else self._target
        return self._tally.for_batch(outputs, self._cutoffs, weights, room)

    def _add_levels(self, search: BlockLevels, sources: Sources, outputs: dict[str, Array]) -> Iterator[Array]:
        """Yields this rank's part of the totals by source, for 64 sources at a time."""
        scratch = of_levels.allocate()
        for bits, some in zip(search.run(sources), sources.cut(bit_levels.SOURCES), strict=True):
            totals = self._totals(outputs, some, wide_levels.SOURCES)
            for hops in range(1, bits.depth):
                vertices, lanes = bits.own_entries(hops)
                rows = zero_rows(-(-len(vertices) // _WORDS_PER_ROW) + bit_counts.GROUP, np.uint32)
                words = rows.view(np.int64).reshape(-1, 1)
                words[: len(lanes), 0] = lanes
                of_levels.add_level(vertices, words, rows, float(hops), scratch, totals)
            yield _folded(totals)

    def _add_rows(self, search: BlockDistances, sources: Sources, outputs: dict[str, Array]) -> Iterator[Array]:
        """The same for sixteen at a time."""
        unit = lane_unit(self.length_unit, self.run.graph.header.vertices)
        for paths, some in zip(search.run(sources), sources.cut(LANES), strict=True):
            totals, own = self._totals(outputs, some, LANES), paths.reached[paths.reached < self.block.own]
            of_distances.add_rows(paths.state.distances, own, LANES, paths.farthest, unit, totals)
            yield totals.by_source

    def _keep(self, by_source: Array, sources: Sources, outputs: dict[str, Array]) -> None:
        """A search has reached vertices on all ranks of the copy, and its source's owner gets the totals."""
        if not self._asked.by_vertex:
            farthest = self.run.grid.copy.allreduce(by_source[:, ECCENTRICITY].copy(), "MAX")
            self.run.grid.copy.allreduce(by_source)[:, ECCENTRICITY] = farthest
            self._tally.keep(by_source[..., sources.first_lane :], sources.own, outputs)


def _folded(totals: Totals) -> Array:
    """The words of eight vertices were counted as one row, so each source has eight columns."""
    by_word = totals.by_source.reshape(*totals.by_source.shape[:2], _WORDS_PER_ROW, bit_levels.SOURCES)
    folded: Array = by_word.sum(axis=2)
    folded[:, ECCENTRICITY:][:, :1] = by_word[:, ECCENTRICITY:][:, :1].max(axis=2)  # which totals by vertex lack
    return folded
