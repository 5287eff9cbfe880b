"""The levels of breadth-first searches from up to 64 sources, kept whole for passes that come back to them."""

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.search import bit_levels, strip_levels
from graphbc.search.graph import SearchGraph


class LevelSearch:
    """The lists of levels that one thread reuses from search to search."""

    def __init__(self, graph: SearchGraph, entries: int, cutoff: float) -> None:
        """They have room for so many `entries`: a vertex has one for each level in which some source reaches it."""
        self._graph, self._cutoff = graph, cutoff
        self._levels = bit_levels.allocate(graph.vertices, entries)
        self._strip = strip_levels.allocate(graph.vertices, entries)

    def run(self, sources: Array, low: int, high: int) -> bool:
        """Search from `sources` that reach only vertices low..high. Returns whether the levels had room."""
        graph, levels = self._graph, self._levels
        self.depth, reached = bit_levels.find_levels(graph.out, graph.into, levels, sources, low, high, self._cutoff)
        self.reached = levels.reached[:reached]
        return self.depth != bit_levels.NO_ROOM

    def strip(self, place: int) -> strip_levels.StripLevels:
        """The levels of the sixteen sources at this `place` among the four strips. Valid until the next call."""
        strip_levels.cut_strip(self._graph.out, self._graph.into, self._levels, self.depth, place, self._strip)
        return self._strip
