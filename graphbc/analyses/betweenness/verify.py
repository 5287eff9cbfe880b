"""Checking sums of dependencies against the plain reference."""

from collections.abc import Callable

import numpy as np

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


def verify(run: Run, sources: Array, sums: Array, solve: Callable[[Array], Array]) -> str:
    """Says what was checked. Where all `sources` would take long, a sample goes through `solve` too.

    Collective. Only rank 0 needs the sums.
    """
    header = run.subject.header
    affordable = int(_MOST_WORK / (header.arcs + _WORK_PER_VERTEX * header.vertices))
    chosen = (
        sources
        if len(sources) <= affordable
        else sample(sources, min(max(affordable, 4), 2 * LANES), run.seed, "verify")
    )
    with run.profile.phase("verify", sealed=True):
        found = sums if len(chosen) == len(sources) else solve(chosen)
        with run.team.together():
            if run.team.leads:
                _compare(run.whole, chosen, found)
    scope = "the whole result" if len(chosen) == len(sources) else f"a sample of {counted(len(chosen), 'source')}"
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
