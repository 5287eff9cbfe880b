"""Checking sums of dependencies against the plain reference."""

from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.question import Sources
from graphbc.analyses.choosing import sample
from graphbc.analyses.run import Run
from graphbc.analyses.verifying import affordable, matched, mismatch
from graphbc.errors import quote
from graphbc.graph.api import Graph
from graphbc.graph.whole import WholeGraph
from graphbc.kernels.arrays import Array

_TOLERANCE = 1e-10


def verify(run: Run, sources: Sources, sums: Array, solve: Callable[[Array], Array]) -> str:
    """Says what was checked. Where all `sources` would take long, a sample goes through `solve` too. Collective."""
    graph, chosen, count = run.graph, sources.chosen, affordable(run.graph.header, sources.count)
    with run.profile.phase("verify", sealed=True):
        if count < sources.count:
            chosen = sample(run, chosen, count, "verify")
            sums = solve(chosen)
        chosen, sums = graph.to_leader(chosen), graph.to_leader(sums)
        run.team.on_leader(lambda: _compare(run.whole, np.flatnonzero(chosen), sums))
    return matched(count, sources.count, "sources")


def _compare(graph: WholeGraph, sources: Array, found: Array) -> None:
    from graphbc.reference.betweenness import dependencies

    expected = dependencies(Graph(graph).to_scipy(), sources.tolist())
    wrong = np.flatnonzero(~(np.abs(found - expected) <= _TOLERANCE * np.maximum(expected, 1)))
    if len(wrong):
        raise mismatch(
            f"vertex {quote(graph.vertex[wrong[0]])}", f"{found[wrong[0]]:.17g}", f"{expected[wrong[0]]:.17g}"
        )
