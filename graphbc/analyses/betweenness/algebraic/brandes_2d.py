"""The 2D algorithm: batched Brandes on a grid, for graphs without weights (the thesis, §4.2).

Each level is one product: expand the frontier along one axis of the grid, and fold along the other. Bits go first
and find the levels. Path counts and shares then follow them, to just the ranks that need them.

The thesis is "Graph Analytics on Modern Massively Parallel Systems", a doctoral dissertation.
"""

import functools

import numpy as np

from graphbc.algebra.level_sums import LevelCounts, LevelRows, LevelShares
from graphbc.analyses.betweenness.algebraic.batch import BatchSums, widen_counts
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.search.bit_levels import SOURCES, STRIPS
from graphbc.search.products import BlockLevels, Lockstep, Sources


class LevelPasses:
    """The rows that one worker reuses. The strips of a batch take them in turn, `wave` strips at a time."""

    def __init__(
        self,
        lockstep: Lockstep,
        weights: VertexWeights,
        cutoff: float,
        wave: int,
        lanes: int,
        sums: ScoreSums,
    ) -> None:
        self._adjacency = adjacency = lockstep.adjacency
        self._lockstep, self._levels = lockstep, BlockLevels(lockstep, cutoff)
        self._sums = BatchSums(adjacency, sums, wave, adjacency.block.out.indptr)
        self._rows = [
            LevelRows(adjacency.block, weights, self._sums.for_strip(number), lanes) for number in range(wave)
        ]
        self._scores_arcs = lockstep.greatest(len(sums.arc))[0] > 0

    def run(self, sources: Sources) -> None:
        """Add the dependencies of the `sources` to the sums."""
        for wave in sources.cut(SOURCES * -(-len(self._rows) // STRIPS)):
            self._words, sizes = self._levels.run(wave), self._levels.sizes
            if sizes:
                self._score(wave, len(sizes))
            self._lockstep.record("forward", sizes)
            self._lockstep.record("backward", sizes[:0:-1])
        self._sums.commit()

    def _score(self, sources: Sources, depth: int) -> None:
        starts = range(0, sources.lanes, self._rows[0].counts.lanes)
        for place in range(0, len(starts), len(self._rows)):
            first_lanes = dict(zip(self._rows, starts[place:], strict=False))
            wave = list(first_lanes)
            self._adjacency.crew.run([functools.partial(self._take, *each) for each in first_lanes.items()])
            while widen_counts([rows.counts for rows in self._rows], self._count_paths(wave, depth)):
                pass
            weights = (np.roll(sources.weights, -first)[:1] for first in first_lanes.values())
            self._accumulate(list(map(LevelShares, wave, weights)), depth)
            for rows in wave:
                self._sums.note(rows.reached)

    def _take(self, rows: LevelRows, first_lane: int) -> None:
        rows.take(self._adjacency.parts, self._words[first_lane // SOURCES], first_lane % SOURCES)

    def _count_paths(self, wave: list[LevelRows], depth: int) -> float:
        """Returns the largest count."""
        counts = [LevelCounts(rows) for rows in wave]
        for level in range(depth - 1):
            with self._lockstep.charging("forward", level):
                self._adjacency.multiply(counts)
        return self._lockstep.greatest(max(strip.largest for strip in counts))[0]

    def _accumulate(self, shares: list[LevelShares], depth: int) -> None:
        """The sources have no score of their own, but their arcs do."""
        for level in range(depth - 1, 0 if self._scores_arcs else 1, -1):
            with self._lockstep.charging("backward", level):
                self._adjacency.transposed.multiply(shares)
