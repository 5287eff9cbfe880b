"""Checking sums of dependencies against the plain reference."""

from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.question import Sources
from graphbc.analyses.choosing import sample
from graphbc.analyses.run import Run
from graphbc.errors import GraphbcError, quote
from graphbc.graph.api import Graph
from graphbc.graph.whole import WholeGraph
from graphbc.kernels.arrays import LANES, Array
from graphbc.runtime.units import counted

_MOST_WORK = 1e8  # arcs that the reference may scan
_WORK_PER_VERTEX = 20
_TOLERANCE = 1e-10


def verify(run: Run, sources: Sources, sums: Array, solve: Callable[[Array], Array]) -> str:
    """Says what was checked. Where all `sources` would take long, a sample goes through `solve` too. Collective."""
    graph, header = run.graph, run.graph.header
    affordable = max(int(_MOST_WORK / (header.arcs + _WORK_PER_VERTEX * header.vertices)), 4)
    chosen, scope = sources.chosen, "the whole result"
    with run.profile.phase("verify", sealed=True):
        if sources.count > affordable:
            count = min(affordable, 2 * LANES)
            chosen, scope = sample(run, chosen, count, "verify"), f"a sample of {count} sources"
            sums = solve(chosen)
        chosen, sums = graph.to_leader(chosen), graph.to_leader(sums)
        run.team.on_leader(lambda: _compare(run.whole, np.flatnonzero(chosen), sums))
    return f"{scope} matches the reference"


def _compare(graph: WholeGraph, sources: Array, found: Array) -> None:
    from graphbc.reference.betweenness import dependencies

    expected = dependencies(Graph(graph).to_scipy(), sources.tolist())
    wrong = np.flatnonzero(~(np.abs(found - expected) <= _TOLERANCE * np.maximum(expected, 1)))
    if len(wrong):
        raise GraphbcError(
            f"--verify failed at {counted(len(wrong), 'vertex', 'vertices')}: "
            f"for {quote(graph.vertex[wrong[0]])} graphbc "
            f"sums {found[wrong[0]]:.17g} and the reference {expected[wrong[0]]:.17g}. Please report this, "
            "with the graph"
        )
