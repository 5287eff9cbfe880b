"""The memory of one strip of MFBC, and the matrices that each of its phases starts from."""

import functools

import numpy as np

from graphbc.algebra import centpaths
from graphbc.algebra.centpaths import Centpaths, DependencyPaths
from graphbc.algebra.exchange import Mailbox
from graphbc.algebra.lane_widths import PathCounts
from graphbc.algebra.multpaths import Multpaths
from graphbc.algebra.parts import Part
from graphbc.algebra.product import Adjacency, Task
from graphbc.errors import TooLight
from graphbc.kernels.brandes import tight_search
from graphbc.kernels.brandes.dependency import ScoreSums, VertexWeights
from graphbc.kernels.common.arrays import LANES, Array, empty_rows
from graphbc.kernels.product import centpaths as kernels
from graphbc.kernels.search import tight_arcs
from graphbc.search.products import Sources


class WeightedStrip:
    sources: Sources
    too_light: TooLight | None

    def __init__(
        self, adjacency: Adjacency, weights: VertexWeights, counts_ties: bool, cutoff: float, sums: ScoreSums
    ) -> None:
        self._block, self._parts, self._weights, self._sums = adjacency.block, adjacency.parts, weights, sums
        self._counts_ties, self._cutoff, self._mailboxes = counts_ties, cutoff, (Mailbox(), Mailbox())
        self._vertices = vertices = len(self._block.positions)
        self.counts = PathCounts(vertices)
        self._tight = tight_arcs.allocate(vertices, self._parts.arcs, len(sums.arc) > 0)
        self._shares = empty_rows(vertices)
        self._centpaths = centpaths.allocate(self._shares, self._parts.most_arcs + adjacency.grid.shape.ranks)
        self._widths: tuple[object, ...] = ()

    def unit_multpaths(self) -> Multpaths:
        """The empty path from each source to itself."""
        counts = self.counts.rows if self._counts_ties else np.empty((0, LANES), np.uint16)
        if self._widths != (widths := (self._parts.out.weights.dtype, counts.dtype)):
            vars(self).pop("paths", None)  # the narrow rows go before the wide ones come
            self._widths = widths
            self.paths = Multpaths(self._block, self._parts, counts, self._cutoff, self._mailboxes)
        self.paths.start(self.sources.own, self.sources.first_lane)
        self._listed, self.too_light = 0, None
        return self.paths

    def listing(self, part: Part, tolerance: float | None) -> Task:
        """A task that lists the tight arcs of a part, by their heads."""
        return functools.partial(self._list, part, tolerance)

    def _list(self, part: Part, tolerance: float | None) -> None:
        into, heads, distances = part.push, self.paths.reached, self.paths.state.distances
        if part.number:  # all arcs into a vertex lie in one part
            heads = heads[into.indptr[heads] < into.indptr[1:][heads]]
        if tolerance is not None:
            self._listed = tight_arcs.find_tight_arcs(into, distances, heads, tolerance, self._tight, self._listed)
        elif not self.too_light:
            self._listed = tight_arcs.judge_arcs(into, distances, heads, self._tight, self._listed)
            if (arc := -1 - self._listed) >= 0:
                ends = self._block.positions[[into.indices[arc], np.searchsorted(into.indptr, arc, "right") - 1]]
                self.too_light = TooLight(*ends.tolist(), float(into.weights[arc]))

    @functools.cached_property
    def _reversed(self) -> tight_arcs.TightArcs:
        return tight_arcs.allocate(self._vertices, self._parts.arcs, False)

    def _own_lanes(self) -> Array:
        """Per vertex of its own that this rank has reached, the lanes that did."""
        return self.paths.state.lanes[: np.searchsorted(self.paths.reached, self._block.own)].copy()

    def unit_counts(self) -> Centpaths:
        """One path to each source, and none yet to any other vertex."""
        reached, state = self.paths.reached, self._centpaths._replace(values=self.counts.rows)
        kernels.reverse_arcs(self._tight, reached, self._reversed)
        counts = Centpaths(state, self._reversed, reached, self._own_lanes(), self._block.own, self._mailboxes)
        tight_search.start_counts(state.values, self.sources.own, self.sources.first_lane)
        return counts

    def largest_count(self) -> float:
        return kernels.largest_value(self._centpaths._replace(values=self.counts.rows), self.paths.reached)

    def dependencies(self) -> Centpaths:
        """The centpaths of the backward pass. A source has no score in its own lane."""
        reached, lanes, sources = self.paths.reached, self._own_lanes(), self.sources
        lanes[np.searchsorted(reached, sources.own)] ^= (1 << sources.first_lane + np.arange(len(sources.own))).astype(
            np.uint16
        )
        state = self._centpaths._replace(values=self.counts.as_shares(self._shares))
        shares = DependencyPaths(state, self._tight, reached, lanes, self._block.own, self._mailboxes)
        shares.score_with(self._weights, self.counts.rows, sources.weights, self._sums)
        return shares
