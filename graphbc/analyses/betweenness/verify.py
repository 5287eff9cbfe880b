"""Checking sums of dependencies, and sampled paths, against the plain reference."""

from collections.abc import Callable

import numpy as np

from graphbc.analyses.betweenness.approximate.path_sampling import PathSampler
from graphbc.analyses.betweenness.driver import sum_dependencies
from graphbc.analyses.betweenness.engine import Engine
from graphbc.analyses.betweenness.problem import DependencySums, SearchInput
from graphbc.analyses.common.checkpointer import Checkpointer
from graphbc.analyses.common.run import Run
from graphbc.analyses.common.verification import affordable, matched, mismatch
from graphbc.analyses.common.vertex_selection import sample
from graphbc.errors import quote
from graphbc.graph.api import Graph
from graphbc.graph.whole import WholeGraph, arc_positions
from graphbc.kernels.common.arrays import Array

_TOLERANCE = 1e-10
_MOST_PATHS = 64


def verify_sums(run: Run, asked: SearchInput, sums: DependencySums, engine: Engine) -> str:
    """Returns what was checked. Where the reference would take long, both run from a sample of sources. Collective."""
    (sources,) = run.team.allreduce_sum(np.count_nonzero(asked.sources))
    count = affordable(run.graph.header, sources)
    with run.profile.phase("verify", sealed=True):
        if count < sources:
            asked = asked._replace(sources=sample(run, asked.sources, count, "verify"))
            details = dict(run.profile.details)  # which describe the real run, and must outlast this one
            sums = sum_dependencies(run, asked, engine, Checkpointer(run, {}))
            run.profile.details = details
        run.report("verify", 0, None, "sources")
        chosen, targets, scores = map(run.graph.gather_to_root, (asked.sources, asked.targets * 1.0, sums.vertex))
        by_arc = run.graph.gather_arcs_to_root(sums.arc) if asked.edges else sums.arc
        run.team.on_root(lambda: _compare(run.whole, np.flatnonzero(chosen), targets, asked.cutoff, scores, by_arc))
    return matched(count, sources, "sources")


def _compare(graph: WholeGraph, sources: Array, targets: Array, cutoff: float, found: Array, by_arc: Array) -> None:
    from graphbc.reference.betweenness import dependencies

    expected, expected_by_arc = dependencies(Graph(graph).to_scipy(), sources.tolist(), targets, cutoff)
    _refuse_difference(found, expected, lambda v: f"vertex {quote(graph.vertex[v])}")
    if len(by_arc):
        tails, heads = graph.csr.tails(), graph.csr.indices
        if not graph.directed:  # an edge's sum may lie on either of its arcs
            back = arc_positions(graph.csr, heads, tails)
            by_arc, expected_by_arc = by_arc + by_arc[back], expected_by_arc + expected_by_arc[back]
        _refuse_difference(
            by_arc,
            expected_by_arc,
            lambda arc: f"the edge from {quote(graph.vertex[tails[arc]])} to {quote(graph.vertex[heads[arc]])}",
        )


def _refuse_difference(found: Array, expected: Array, place: Callable[[int], str]) -> None:
    for wrong in np.flatnonzero(~(np.abs(found - expected) <= _TOLERANCE * np.maximum(expected, 1))).tolist():
        raise mismatch(place(wrong), f"{found[wrong]:.17g}", f"{expected[wrong]:.17g}")


def verify_paths(run: Run, sampler: PathSampler, samples: int) -> str:
    """An estimate has no one right value, but each of its paths must be a shortest one. Collective."""
    count = min(affordable(run.graph.header, samples), _MOST_PATHS)

    def compare() -> None:
        from graphbc.reference.distances import distance_and_matching_set, is_path

        arcs = Graph(run.whole).to_scipy()
        for source, target, path in sampler.first_paths(count):
            distance = distance_and_matching_set(arcs, source, target)[0]
            has_right_ends = not path or (path[0], path[-1]) == (source, target)
            if not (len(path) - 1 == distance and is_path(arcs, path) and has_right_ends):
                place = f"the pair {quote(run.whole.vertex[source])}, {quote(run.whole.vertex[target])}"
                raise mismatch(place, f"the path {run.whole.vertex[path].tolist()}", f"a distance of {distance}")

    with run.profile.phase("verify", sealed=True):
        run.team.on_root(compare)
    return matched(count, samples, "paths")
