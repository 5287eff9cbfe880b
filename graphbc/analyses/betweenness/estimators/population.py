"""What a balanced estimate draws its sources from, and the way from their sums back to the graph's.

Nothing here depends on the engine, the threads or the ranks, so a seed gives the same draw on all.
"""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from graphbc.analyses.betweenness.estimators import mirror
from graphbc.analyses.betweenness.estimators.standard_error import ErrorModel
from graphbc.analyses.betweenness.estimators.strata import GROUPS, Strata
from graphbc.analyses.betweenness.pair_weights import scale_for, total_weight
from graphbc.analyses.betweenness.problem import Problem, Request
from graphbc.analyses.betweenness.reductions.pipeline import reduce_graph
from graphbc.kernels.common.arrays import Array
from graphbc.runs.digests import digest
from graphbc.runs.run import Run
from graphbc.search.forest import Forest
from graphbc.search.shape import DEEP
from graphbc.sweep.outputs import Output, Per
from graphbc.sweep.slots import Slots

_LONG_PATH = 64  # hops
_ROOM_FOR_ROUNDS = 2**25  # their sums may come to so many times the exact ones
_MEAN_SIZE = 16  # to which weights that are no counts are brought, before they are rounded up
_SMALL_TREE, _LARGE_TREE_ODDS = 0.01, 6  # a share of the largest, and how much likelier the sources of others are


class Population:
    """The exact problem, without its trees, and beside its transpose if it is directed. Methods are collective."""

    def __init__(self, run: Run, request: Request, *, counts_all_pairs: bool) -> None:
        """The credit goes by hops, and needs every pair to be counted from both ends."""
        self._run, self._scores_arcs, header = run, request.edges, run.graph.header
        may_credit = counts_all_pairs and not (header.weighted or header.vertices > mirror.MOST_VERTICES)
        with run.profile.phase("prepare"):
            self._mirror = mirror.Mirror(run) if may_credit and header.directed else None
            self.graph = self._mirror.graph if self._mirror else run.graph
            self._forest = Forest.of(run, self.graph)
            problem = self._mirror.problem() if self._mirror else Problem.unreduced(run, request)
            if header.weighted and request.reductions.names:  # that leaves far more trees to fold
                problem = problem.with_arcs(problem.arcs.keeping(~self._forest.detours()))
        self.problem, self.reductions = reduce_graph(run, request, problem)
        del problem
        with run.profile.phase("prepare"):
            self._weights, self._has_weights = self.problem.searched_sources(), request.has_weights
            (self.sources,) = run.team.allreduce_sum(np.count_nonzero(self._weights))
            self._scale = self._fixed_point_scale() if request.has_weights else 1.0
            # On long paths the credit gains little, and other searches are far quicker than that by levels.
            self._has_credit = may_credit and self._mean_hops() <= DEEP
            if self._has_credit:
                self.problem.vertex_weights = self.problem.vertex_weights._replace(shift=0.5 if request.edges else 1.0)
            self._has_long_paths, self._draws_again = 2 ** len(self._forest.jumps) > _LONG_PATH, request.keeps_graph
            self.slots = self._make_slots(len(request.cutoffs))

    def _fixed_point_scale(self) -> float:
        sources, targets = (
            total_weight(self._run.team, each) for each in (self._weights, self.problem.vertex_weights.target)
        )
        return scale_for(_ROOM_FOR_ROUNDS * sources * targets)

    def _mean_hops(self) -> float:
        (hops,) = self._run.team.allreduce_sum(int(self._forest.distance[self._weights > 0].sum()))
        return hops / max(self.sources, 1)

    @property
    def exact_searches(self) -> int:
        """How many the exact scores take."""
        of_graph = self._weights[::2] if self._mirror else self._weights
        return self._run.team.allreduce_sum(np.count_nonzero(of_graph))[0]

    def error_model(self, drawn: int) -> ErrorModel:
        return ErrorModel.of(drawn, self.sources, has_credit=self._has_credit, has_long_paths=self._has_long_paths)

    def draw(self, count: int, purpose: str, scale: float = 1.0) -> Problem:
        """The problem of `count` sources whose sums, averaged over all draws, are `scale` times the exact ones.

        In a run that does not keep its graph this is the only draw, and the memory goes to the searches.
        """
        regions = 4 if self._mirror else 2 if self._has_credit else 1
        strata = Strata.of(self._run.team, self._sum_before, self._sizes, count)
        factors, group = strata.draw(self._run.seed, purpose, regions)
        source, owns_arcs = self._scale * scale * factors * self._weights, not self._draws_again
        drawn = dataclasses.replace(self.problem, source=source, group=group, owns_arcs=owns_arcs)
        if not self._draws_again:
            del self.problem, self._forest, self._weights, self._sizes
        return drawn

    def _toward_hub(self, by_vertex: Array) -> Array:
        """Sources are alike if their ways *to* a hub are. In a mirrored graph those are the other half's trees."""
        return mirror.swapped(by_vertex) if self._mirror else by_vertex

    def _sum_before(self, sizes: Array) -> Array:
        return self._toward_hub(self._forest.weight_before(self._toward_hub(sizes)))

    @functools.cached_property
    def _sizes(self) -> Array:
        """What a source's chance is in proportion to.

        With the credit, the noise that is left comes from the rim of the graph, whose paths leave by a few gates.
        So sources are drawn more often the further they are from the hub, and seldom where they reach little.
        """
        weights = self._weights
        if self._has_weights:
            weights = np.ceil(weights / total_weight(self._run.team, weights) * (_MEAN_SIZE * self.sources))
        if not self._has_credit:
            return weights.astype(np.int64)
        trees, hops = self._forest.tree_sizes(), np.minimum(self._forest.distance, DEEP).astype(np.int64)
        is_large = trees >= _SMALL_TREE * self._run.team.allreduce_max(int(trees.max(initial=0)))
        sizes: Array = weights.astype(np.int64) * self._toward_hub((1 + hops) * np.where(is_large, _LARGE_TREE_ODDS, 1))
        return sizes

    def _make_slots(self, cutoffs: int) -> Slots:
        """For sums that have a column for each group. A vertex with no arc out lies on no path."""
        team = self._run.team
        lengths: dict[Per, int] = {"vertex": len(self._weights), "arc": len(self.graph.csr.indices)}
        outputs = [Output(per, per, GROUPS) for per in lengths if per == "vertex" or self._scores_arcs]
        inner = np.flatnonzero(self.problem.arcs.degrees()).astype(np.uint32)
        return Slots(team, outputs, lengths, digest(team, self.graph.first, self._weights), layers=cutoffs, only=inner)

    @contextlib.contextmanager
    def searched(self) -> Iterator[None]:
        """Make this the graph of the run, for an engine to search. The engine may drop the arcs that it is lent."""
        run, graph, whole = self._run, self._run.graph, getattr(self._run, "whole", None)
        run.graph = dataclasses.replace(self.graph)
        if whole and self._mirror and not run.on_grid:
            run.whole = dataclasses.replace(whole, vertex=self.graph.vertex, csr=self.graph.csr)
        try:
            yield
        finally:
            run.graph = graph
            if whole:
                run.whole = whole

    def for_graph(self, sums: dict[str, Array], layer: int) -> tuple[Array, Array]:
        """The groups' sums by the vertices of the run's graph, and by its arcs if scored. Overwrites the `layer`."""
        for by_layer in sums.values():
            by_layer[layer] /= self._scale
        by_vertex = self.slots.for_slab(sums["vertex"][layer])
        by_arc = sums["arc"][layer] if "arc" in sums else by_vertex[:, :0]
        if not self._mirror:
            return by_vertex, by_arc
        return self._mirror.fold_vertices(by_vertex), self._mirror.fold_arcs(by_arc) if "arc" in sums else by_arc
