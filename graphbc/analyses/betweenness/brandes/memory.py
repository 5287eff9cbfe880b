"""The memory that Brandes's algorithm takes on a whole graph. The bytes for each vertex are from measured peaks."""

from typing import NamedTuple

from graphbc.analyses.betweenness.brandes import by_hierarchy, by_levels, by_regions, by_tight_arcs
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.estimators.strata import GROUPS
from graphbc.analyses.betweenness.problem import Request
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.kernels.brandes import acyclic_search, careful_search, single_search
from graphbc.kernels.search import arc_list, tight_arcs
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.search.graph import SearchGraph

_BYTES_PER_SUM = 16
_BYTES_PER_ROW = 45  # of a vertex that is searched: its offset, weights and batch
_BYTES_PER_SCORED_ARC = 100


class _PerVertex(NamedTuple):
    """The bytes for each vertex of the graph, and while it is prepared for each of those that are searched."""

    searching: int
    preparing: int
    preparing_row: int


_PLAIN, _REDUCED, _BALANCED = _PerVertex(30, 50, 60), _PerVertex(80, 150, 100), _PerVertex(18, 110, 110)


class Workload(NamedTuple):
    """What the memory of a run depends on."""

    header: GraphHeader
    rows: float  # the vertices that are searched
    edges: bool
    keeps_graph: bool  # as it was loaded, beside the renumbered copy
    reduces: bool
    groups: int  # of sources whose sums stay apart, or 0
    cutoffs: int = 1

    @classmethod
    def of(cls, header: GraphHeader, graph: SearchGraph, request: Request, groups: int) -> "Workload":
        reduces = bool(request.reductions.names)
        return cls(header, graph.vertices, request.edges, request.keeps_graph, reduces, groups, len(request.cutoffs))

    @property
    def scores(self) -> float:
        return (self.rows + self.header.arcs * self.edges) * self.cutoffs

    def memory(self, method: Method | None = None, deep: bool = False, ranks_per_node: int = 1) -> MemoryEstimate:
        """With one thread. Without a `method`, it is the least that the usual search can do with."""
        header, each = self.header, _BALANCED if self.groups else _REDUCED if self.reduces else _PLAIN
        arcs: float = header.nbytes - 16 * header.vertices
        searched = arcs * (1 + header.directed + header.weighted)
        loaded = (arcs + 8 * header.vertices) * self.keeps_graph + _BYTES_PER_SCORED_ARC * header.arcs * self.edges
        if self.groups and header.directed and not header.weighted:  # the graph beside its transpose, as it was made
            loaded += 1.25 * arcs
        if method and method.hierarchy:
            searched += method.hierarchy.nbytes
        # Transposing needs half a copy besides, and moving the graph into a node's shared memory a whole one.
        preparing = searched * (2 if ranks_per_node > 1 else 1) + arcs * (0.5 * header.directed + 0.05)
        if header.directed and (self.keeps_graph or self.reduces):
            preparing += 2 * arcs
        sums = _BYTES_PER_SUM * self.scores
        return MemoryEstimate(
            graph=loaded + searched + _BYTES_PER_ROW * self.rows + each.searching * header.vertices,
            work=self._search_bytes(method, deep) + sums + 1,
            own=(self.groups + 2 * (self.cutoffs > 1)) * sums,
            preparing=loaded + preparing + each.preparing * header.vertices + each.preparing_row * self.rows,
        )

    def _search_bytes(self, method: Method | None, deep: bool) -> float:
        search = method.search if method else "tight" if self.header.weighted else "levels"
        if search == "levels":
            room = method.room if method else by_levels.ROOMS[-1]
            return room.bytes_per_vertex(self.rows, deep, edges=self.edges) * self.rows
        arcs = len(method.hierarchy.weights.paths) if method and method.hierarchy else self.header.arcs
        return search_bytes(search, self.rows, arcs, self.edges)


def group_bytes(scores: int) -> int:
    """The sums of a balanced estimate, which has a column for each group of sources."""
    return GROUPS * _BYTES_PER_SUM * scores


def search_bytes(search: str, vertices: float, arcs: int, edges: bool) -> float:
    """The most that one thread takes in any search but that by levels, with the careful one that stands in for it."""
    per_vertex, per_arc = {
        "tight": (by_tight_arcs.BYTES_PER_VERTEX, tight_arcs.BYTES_PER_ARC + edges * tight_arcs.BYTES_PER_SCORED_ARC),
        "hierarchy": (by_hierarchy.BYTES_PER_VERTEX, by_hierarchy.BYTES_PER_ARC),
        "acyclic": (acyclic_search.BYTES_PER_VERTEX, arc_list.BYTES_PER_ARC),
        "regions": (by_regions.BYTES_PER_VERTEX, by_regions.BYTES_PER_ARC),
        "single": (single_search.BYTES_PER_VERTEX, edges * single_search.BYTES_PER_SCORED_ARC),
    }[search]
    return (per_vertex + careful_search.BYTES_PER_VERTEX) * vertices + per_arc * arcs
