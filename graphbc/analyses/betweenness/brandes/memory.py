"""The memory that Brandes's algorithm takes on a whole graph."""

from graphbc.analyses.betweenness.brandes import by_hierarchy, by_levels, by_tight_arcs
from graphbc.analyses.betweenness.brandes.method import Method
from graphbc.analyses.betweenness.estimators.strata import GROUPS
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.kernels.brandes import acyclic_search, careful_search, level_edges, single_search
from graphbc.kernels.search import arc_list, tight_arcs
from graphbc.runs.grid_choice import MemoryEstimate

_SHARED_BYTES_PER_VERTEX = 200  # the vectors of the problem and of the reductions, and combining the sums
_SHARED_BYTES_PER_SCORED_ARC = 100
_BYTES_PER_SUM = 16


def memory_required(
    header: GraphHeader, edges: bool = False, method: Method | None = None, grouped: bool = False
) -> MemoryEstimate:
    """The bytes that the loaded graph takes with its renumbered copies, and those that one thread takes."""
    copies = (4 if header.directed else 2) + (1 if header.weighted else 0)
    connected, scored_arcs = min(header.vertices, 2 * header.edges), header.arcs if edges else 0
    shared = (
        copies * header.nbytes + _SHARED_BYTES_PER_VERTEX * header.vertices + _SHARED_BYTES_PER_SCORED_ARC * scored_arcs
    )
    search, arcs = method.search if method else "tight" if header.weighted else "levels", header.arcs
    if method and method.hierarchy:
        shared, arcs = shared + method.hierarchy.nbytes, len(method.hierarchy.weights.paths)
    searching = search_bytes(search, connected, arcs, edges)
    sums = _BYTES_PER_SUM * (connected + scored_arcs)
    if grouped:  # in each thread, combined, and as doubles
        by_group = group_bytes(connected + scored_arcs)
        shared, sums = shared + 2 * by_group, sums + by_group
    return MemoryEstimate(shared, searching + sums + 1)


def group_bytes(scores: int) -> int:
    """The sums of a balanced estimate, which has a column for each group of sources."""
    return GROUPS * _BYTES_PER_SUM * scores


def search_bytes(search: str, vertices: int, arcs: int, edges: bool) -> int:
    """The most that one thread takes, with the careful search which stands in on overflow."""
    per_vertex, per_arc = {
        "levels": (by_levels.BYTES_PER_VERTEX + edges * level_edges.BYTES_PER_VERTEX, 0),
        "tight": (by_tight_arcs.BYTES_PER_VERTEX, tight_arcs.BYTES_PER_ARC + edges * tight_arcs.BYTES_PER_SCORED_ARC),
        "hierarchy": (by_hierarchy.BYTES_PER_VERTEX, by_hierarchy.BYTES_PER_ARC),
        "acyclic": (acyclic_search.BYTES_PER_VERTEX, arc_list.BYTES_PER_ARC),
        "single": (single_search.BYTES_PER_VERTEX, edges * single_search.BYTES_PER_SCORED_ARC),
    }[search]
    return (per_vertex + careful_search.BYTES_PER_VERTEX) * vertices + per_arc * arcs
