"""--verify for a balanced estimate: a small draw goes through both the engine and the reference."""

import dataclasses

import numpy as np

from graphbc.analyses.betweenness.engine import BetweennessEngine
from graphbc.analyses.betweenness.estimators.population import Population
from graphbc.analyses.betweenness.problem import Request
from graphbc.analyses.betweenness.verify import compare_sums
from graphbc.analyses.common.verification import affordable
from graphbc.graph.api import Graph
from graphbc.graph.whole import arc_positions
from graphbc.sweep.checkpointer import Checkpointer
from graphbc.sweep.driver import SourceSweep

_MOST_SOURCES = 64


def verify_draw(engine: BetweennessEngine, population: Population, request: Request, searches: int) -> str:
    """Returns what was checked. Collective."""
    run, graph, weights = engine.run, population.graph, population.problem.vertex_weights
    count, details = min(affordable(graph.header, searches), _MOST_SOURCES), dict(run.profile.details)
    with run.profile.phase("verify", sealed=True):
        run.report("verify", 0, None, "sources")
        problem = population.draw(count, "verify")
        sweep = SourceSweep(run, population.slots, Checkpointer(run, {}, reports_progress=False))
        for layers, finished in sweep.passes():
            with population.searched():
                asked = request._replace(cutoffs=request.cutoffs[layers.start :])
                engine.prepare(problem.for_pass(problem.source, is_only=False), asked, finished)
                sweep.run(engine)
        found = {name: by_group.sum(axis=1) for name, by_group in sweep.outputs().items()}
        sources, targets = map(graph.gather_to_root, (problem.source, weights.target))
        by_vertex = [graph.gather_to_root(population.slots.for_slab(sums)) for sums in found["vertex"]]
        by_arc = list(map(graph.gather_arcs_to_root, found["arc"])) if request.edges else [np.empty(0)] * len(by_vertex)
        whole, reduced = graph.whole(), dataclasses.replace(graph, csr=population.problem.arcs).whole()

        def compare() -> None:
            from graphbc.reference.betweenness import credited_dependencies

            assert whole and reduced
            lengths, of_arcs = Graph(reduced).to_scipy(), np.zeros_like(by_arc[0])
            for cutoff, sums in zip(request.cutoffs, zip(by_vertex, by_arc, strict=True), strict=True):
                of_vertices, of_kept = credited_dependencies(lengths, sources, targets, cutoff, weights.shift)
                if request.edges:
                    of_arcs[arc_positions(whole.csr, reduced.csr.tails(), reduced.csr.indices)] = of_kept
                compare_sums(whole, sums, (of_vertices, of_arcs))

        run.team.on_root(compare)
    run.profile.details = details  # which describe the real run
    return f"the sums of a draw of {count:,} match the reference. The estimate itself has no one right value"
