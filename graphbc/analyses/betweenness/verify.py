"""--verify for betweenness: comparing with the plain reference, and checking the scores that the run delivers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.engine import BetweennessEngine, sum_dependencies
from graphbc.analyses.betweenness.estimators.path_sampling import PathSampler
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.betweenness.problem import Request
from graphbc.analyses.betweenness.verify_totals import PathTotals, find_totals
from graphbc.analyses.common.verification import TOLERANCE, affordable, matched, mismatch
from graphbc.errors import quote
from graphbc.graph.api import Graph
from graphbc.graph.distributed.slabs import move_slabs
from graphbc.graph.whole import WholeGraph, arc_positions
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.runs.run import Run
from graphbc.runtime.profile import seconds_by_phase
from graphbc.sweep.checkpointer import Checkpointer

_TOTAL_TOLERANCE = 1e-9
_MOST_PATHS = 64


class _Sums(NamedTuple):
    """Dependencies that are summed over ordered pairs. Edges are in the order of a result's table."""

    vertex: Array
    edge: Array


class _Scaling(NamedTuple):
    """How sums become scores. It is worked out here a second time, so that a fault in the run's would show."""

    factor: float
    greatest: float  # to which an estimate is cut
    least: float = 1.0  # the sum below which errors are absolute

    def __call__(self, sums: Array | float) -> Array:
        scores: Array = np.minimum(sums * self.factor, self.greatest)
        return scores


_UNSCALED = _Scaling(1, math.inf)


def verify_scores(
    engine: BetweennessEngine, request: Request, datasets: dict[str, Array], options: BetweennessOptions
) -> str:
    """Check the scores in a result's `datasets`, and return what was checked. Collective."""
    run, is_sample, request = engine.run, request.sources.kind == "sampled", request._replace(edges=options.edges)
    run_seconds = seconds_by_phase(run.profile_so_far())["total"]
    with run.profile.phase("verify", sealed=True):
        run.report("verify", 0, None, "sources")
        (count,) = run.team.allreduce_sum(np.count_nonzero(request.sources.flags))
        scalings = _scalings(run, request.sources.drawn_from / count if is_sample else None, options)
        delivered = _Sums(*(_on_root(run, datasets, name) for name in ("betweenness", "edge_betweenness")))
        sources, targets = map(run.graph.gather_to_root, (request.weighed_sources(), request.targets * 1.0))
        if (repeated := affordable(run.graph.header, count)) == count:
            run.team.on_root(
                lambda: _compare(
                    run.whole, delivered, _reference(run, sources, targets, request, options.endpoints), scalings
                )
            )
            return matched(count, count, "sources")
        _check_sample(run, request, engine, repeated, delivered, scalings)
        checked = f"{matched(repeated, count, 'sources')}, and no delivered score is below the sample's part of it"
        if (totals := find_totals(run, sources, targets, request.cutoff, options.endpoints, run_seconds)) is None:
            return f"{checked}. The scores' total was not checked, since that would take too long"
        is_exact = run.team.on_root(lambda: _check_totals(delivered, totals, scalings, request.edges))
        relation = "add up to" if is_exact else "stay within"
        return f"{checked}. The scores {relation} the total that a second search from all {count:,} sources gives"


def _scalings(run: Run, sample_factor: float | None, options: BetweennessOptions) -> tuple[_Scaling, _Scaling]:
    """The scaling of the vertices' sums, and that of the edges' sums."""
    n, directed = run.graph.header.vertices, run.graph.header.directed
    pairs = n * (n - 1) if options.endpoints else (n - 1) * (n - 2), n * (n - 1)
    greatest = pairs[0], n * n - 3 * n + 3 if directed else 2 * (n * n // 4)
    units = [1 / max(count, 1) if options.normalize else 1 if directed else 0.5 for count in pairs]
    of_vertices, of_edges = (
        _Scaling(
            unit * (sample_factor or 1),
            most * unit * options.heaviest_pair if sample_factor else math.inf,
            min(options.heaviest_pair, 1),
        )
        for unit, most in zip(units, greatest, strict=True)
    )
    return of_vertices, of_edges


def _on_root(run: Run, datasets: dict[str, Array], name: str) -> Array:
    scores = datasets.get(name, np.empty(0))
    if not run.on_grid:
        return scores
    bounds = offsets(np.array(run.team.allgather(len(scores))))
    return move_slabs(run.team, scores, bounds, np.array([0] + [bounds[-1]] * run.team.size))


def _reference(run: Run, sources: Array, targets: Array, request: Request, endpoints: bool = False) -> _Sums:
    from graphbc.reference.betweenness import dependencies

    lengths = Graph(run.whole).to_scipy()
    by_vertex, by_arc = dependencies(lengths, sources, targets, request.cutoff, endpoints)
    return _Sums(by_vertex, _by_edge(run.whole, by_arc) if request.edges else by_arc[:0])


def _by_edge(graph: WholeGraph, by_arc: Array) -> Array:
    if graph.directed:
        return by_arc
    tails, heads = graph.csr.tails(), graph.csr.indices
    by_edge: Array = (by_arc + by_arc[arc_positions(graph.csr, heads, tails)])[tails < heads]
    return by_edge


def _check_sample(
    run: Run,
    request: Request,
    engine: BetweennessEngine,
    count: int,
    delivered: _Sums,
    scalings: tuple[_Scaling, _Scaling],
) -> None:
    """Run `count` of the sources through both the engine and the reference. Collective."""
    request = request._replace(sources=request.sources.sampled(run, count, "verify"))
    details = dict(run.profile.details)  # which describe the real run, and must outlast this one
    (sums,) = sum_dependencies(engine, request, Checkpointer(run, {}, reports_progress=False))
    run.profile.details = details
    sources, targets, by_vertex = map(
        run.graph.gather_to_root, (request.weighed_sources(), request.targets * 1.0, sums.vertex)
    )
    by_arc = run.graph.gather_arcs_to_root(sums.arc) if request.edges else sums.arc

    def compare() -> None:
        expected = _reference(run, sources, targets, request)
        found = _Sums(by_vertex, _by_edge(run.whole, by_arc) if request.edges else by_arc)
        _compare(run.whole, found, expected, (_UNSCALED, _UNSCALED))
        _compare(run.whole, delivered, expected, scalings, at_least=True)

    run.team.on_root(compare)


def compare_sums(graph: WholeGraph, found: tuple[Array, Array], expected: tuple[Array, Array]) -> None:
    """Each is the sums by vertex, and those by arc, which may be empty."""
    both = (
        _Sums(by_vertex, _by_edge(graph, by_arc) if len(by_arc) else by_arc) for by_vertex, by_arc in (found, expected)
    )
    _compare(graph, next(both), next(both), (_UNSCALED, _UNSCALED))


def _compare(
    graph: WholeGraph, scores: _Sums, sums: _Sums, scalings: tuple[_Scaling, _Scaling], *, at_least: bool = False
) -> None:
    def name_edge(edge: int) -> str:
        tails, heads = graph.csr.tails(), graph.csr.indices
        arc = edge if graph.directed else np.flatnonzero(tails < heads)[edge]
        return f"the edge from {quote(graph.vertex[tails[arc]])} to {quote(graph.vertex[heads[arc]])}"

    places: tuple[Callable[[int], str], ...] = (lambda v: f"vertex {quote(graph.vertex[v])}", name_edge)
    for found, unscaled, scaling, place in zip(scores, sums, scalings, places, strict=True):
        expected = scaling(unscaled)
        error = expected - found if at_least else np.abs(found - expected)
        is_right = np.isfinite(found) & (error <= TOLERANCE * np.maximum(expected, scaling.least * scaling.factor))
        for wrong in np.flatnonzero(~is_right).tolist():
            raise mismatch(
                place(wrong), f"{found[wrong]:.17g}", f"{'at least ' if at_least else ''}{expected[wrong]:.17g}"
            )


def _check_totals(scores: _Sums, totals: PathTotals, scalings: tuple[_Scaling, _Scaling], edges: bool) -> bool:
    """Returns whether they had to be equal. Estimates that were cut to the greatest possible score add up to less."""
    is_exact = True
    for kind, found, total, scaling in zip(("vertices", "edges")[: 1 + edges], scores, totals, scalings, strict=False):
        expected, slack = (
            total * scaling.factor,
            _TOTAL_TOLERANCE * (total + scaling.least * len(found)) * scaling.factor,
        )
        is_cut = found.max(initial=0) >= scaling.greatest * (1 - TOLERANCE)
        if not (0 if is_cut else expected - slack) <= found.sum() <= expected + slack:
            raise mismatch(f"the sum of the scores of all {kind}", f"{found.sum():.17g}", f"{expected:.17g}")
        is_exact &= not is_cut
    return is_exact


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
    return f"{matched(count, samples, 'paths')}. The scores are estimates, and were not checked"
