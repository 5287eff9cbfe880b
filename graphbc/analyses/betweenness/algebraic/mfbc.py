"""Maximal Frontier Betweenness Centrality (MFBC), a batch at a time.

No step waits for a level or a bucket: whatever has changed goes into the next product. That takes as many products
as the longest shortest path has edges.

Without weights the algebra allows a shortcut. All paths in a frontier are equally long, so a multpath's distance is
one bit, and the counters of MFBr reach zero in the order of the levels. What is left are the products of
`brandes_2d.py`, in any of the variants. `--method multpaths` forgoes that, and gives every edge the length 1.

E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using Communication-Efficient Sparse
Matrix Multiplication", 2017.
"""

from graphbc.algebra.centpaths import Centpaths
from graphbc.algebra.lane_widths import LengthUnit
from graphbc.algebra.product import Adjacency
from graphbc.analyses.betweenness.algebraic.batch import BatchSums, widen_counts
from graphbc.analyses.betweenness.algebraic.weighted_strip import WeightedStrip
from graphbc.errors import TooLight
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common.arrays import LANES
from graphbc.search.products import Lockstep, Sources, find_distances, widen_lengths


class MaximalFrontiers:
    """The matrices that one worker reuses. The strips of a batch take them in turn, `wave` strips at a time."""

    def __init__(
        self,
        lockstep: Lockstep,
        weights: VertexWeights,
        unit: LengthUnit,
        cutoff: float,
        wave: int,
        sums: ScoreSums,
    ) -> None:
        self._adjacency = adjacency = lockstep.adjacency
        self._lockstep, self._unit, self._cutoff = lockstep, unit, cutoff * unit.scale
        self._sums = BatchSums(adjacency, sums, wave, adjacency.block.into.indptr)
        self._strips = [
            WeightedStrip(adjacency, weights, unit.is_exact, self._cutoff, self._sums.for_strip(number))
            for number in range(wave)
        ]

    def run(self, sources: Sources) -> None:
        """Add the dependencies of the `sources` to the sums (Algorithm 3)."""
        for wave in sources.cut(LANES * len(self._strips)):
            strips = self._strips[: -(-wave.lanes // LANES)]
            for strip, own in zip(strips, wave.cut(LANES), strict=True):
                strip.sources = own
            farthest = self._mfbf(strips)
            with self._lockstep.charging("tight", 0):
                self._list_tight_arcs(strips, farthest)
            if not self._unit.is_exact:
                self._recount(strips)
            self._mfbr(strips)
        self._sums.commit()

    def _mfbf(self, strips: list[WeightedStrip]) -> float:
        """Distances and path counts: Maximal Frontier Bellman-Ford (Algorithm 1). Returns the greatest distance."""
        while True:
            paths = [strip.unit_multpaths() for strip in strips]
            sizes = find_distances(self._lockstep, paths)
            farthest, largest = self._lockstep.greatest(max(p.farthest for p in paths), max(p.largest for p in paths))
            if not self._widen(farthest, largest):
                self._lockstep.record("forward", sizes)
                return farthest

    def _widen(self, farthest: float, largest: float) -> bool:
        """Returns whether the lanes were too narrow."""
        if widen_lengths(self._adjacency.parts, self._unit, farthest, self._cutoff):
            return True
        return widen_counts([strip.counts for strip in self._strips], largest)

    def _list_tight_arcs(self, strips: list[WeightedStrip], farthest: float) -> None:
        """The ghosts of tails have followed every frontier. Those of heads still need their distances."""
        adjacency, paths = self._adjacency, [strip.paths for strip in strips]
        if adjacency.to_result_ghosts:
            adjacency.crew.run([strip.reopen for strip in paths])
            adjacency.exchange(paths, adjacency.to_result_ghosts)
            adjacency.crew.run([strip.finish for strip in paths])
        tolerance = self._unit.tolerance(farthest)
        for part in adjacency.parts.each(reverse=True):
            adjacency.crew.run([strip.listing(part, tolerance) for strip in strips])
        failures = [strip.too_light for strip in strips if strip.too_light]
        if tolerance is None and self._lockstep.greatest(len(failures))[0]:
            raise failures[0] if failures else TooLight

    def _recount(self, strips: list[WeightedStrip]) -> None:
        """Count paths along the tight arcs. Lengths that tie within a tolerance form no monoid, so MFBF cannot."""
        while True:
            sizes = self._count_down("recount", self._adjacency, [strip.unit_counts() for strip in strips])
            (largest,) = self._lockstep.greatest(max(strip.largest_count() for strip in strips))
            if not widen_counts([strip.counts for strip in self._strips], largest):
                self._lockstep.record("recount", sizes)
                return

    def _mfbr(self, strips: list[WeightedStrip]) -> None:
        """Scores, from the leaves of the shortest paths to their roots: Maximal Frontier Brandes (Algorithm 2)."""
        sizes = self._count_down("backward", self._adjacency.transposed, [strip.dependencies() for strip in strips])
        self._lockstep.record("backward", sizes)
        for strip in strips:
            self._sums.note(strip.paths.reached)

    def _count_down(self, name: str, adjacency: Adjacency, centpaths: list[Centpaths]) -> list[int]:
        """An entry joins the frontier once all its arcs have reported. Returns the frontiers' sizes."""
        with self._lockstep.charging("tight", 0):
            Centpaths.begin(adjacency, centpaths)
        sizes = []
        for nonzeros in self._lockstep.frontiers(name, centpaths):
            sizes.append(nonzeros)
            adjacency.multiply(centpaths)
        return sizes
