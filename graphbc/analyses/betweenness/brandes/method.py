"""The way in which a run searches."""

from typing import NamedTuple

from graphbc.analyses.betweenness.brandes.hierarchy.layout import Hierarchy
from graphbc.kernels.brandes.acyclic_search import Dag


class Method(NamedTuple):
    search: str  # levels, tight, hierarchy, acyclic or single
    strips_per_batch: int = 1  # of the last three, which gather a batch's sums before they add them
    distances: str = "sweeps"  # how the search by tight arcs finds them: by sweeps, a heap or a wave
    hierarchy: Hierarchy | None = None
    dag: Dag | None = None
