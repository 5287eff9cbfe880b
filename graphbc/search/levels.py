"""The levels of breadth-first searches from up to 64 sources, kept whole for passes that come back to them."""

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.search import bit_levels, strip_levels
from graphbc.runtime.crew import Crew
from graphbc.search.graph import SearchGraph


class LevelSearch:
    """The lists of levels that one crew reuses from search to search."""

    def __init__(self, crew: Crew, graph: SearchGraph, entries: int, cutoff: float) -> None:
        """They have room for so many `entries`: a vertex has one for each level in which some source reaches it."""
        self._crew, self._graph, self._cutoff = crew, graph, cutoff
        self._levels = bit_levels.allocate(graph.vertices, entries, crew.threads)
        self._strip = strip_levels.allocate(graph.vertices, entries)

    def run(self, sources: Array, low: int, high: int) -> bool:
        """Search from `sources` that reach only vertices low..high. Returns whether the levels had room."""
        arguments = self._graph.out, self._graph.into, self._levels, sources, low, high, self._cutoff
        self.depth, reached = self._crew.together(bit_levels.find_levels, *arguments)[0]
        self.reached = self._levels.reached[:reached]
        return self.depth != bit_levels.NO_ROOM

    def strip(self, first: int, lanes: int) -> strip_levels.StripLevels:
        """The levels of so many `lanes` of one strip, from the `first` of all 64 on. Valid until the next call."""
        strip_levels.cut_strip(self._graph.out, self._graph.into, self._levels, self.depth, first, lanes, self._strip)
        return self._strip
