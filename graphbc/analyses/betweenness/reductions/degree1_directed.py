"""The degree-1 reduction in a directed graph: folding sources into their successors, and sinks into their predecessors.

The shortest paths of a source with one arc out are its successor's, one arc longer, so it needs no search of its own.
That fails if the successor can reach it back, so a vertex on a cycle keeps its search. A vertex that sources fold
into lies between those sources and every target that it reaches.

Likewise a vertex with one arc in and none out is reached just when its predecessor is, and need not be searched for.
"""

import dataclasses

import numpy as np

from graphbc.analyses.betweenness.problem import Dependencies, Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduced, Reduction
from graphbc.graph.rearranging import in_degrees
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.graph import strong_components


def fold_sources(problem: Problem, *, counts_pairs: bool) -> Reduced:
    """Where the sums only count pairs, their rounding errors can be taken out."""
    arcs = problem.arcs
    single = np.flatnonzero(arcs.degrees() == 1)
    if not len(single):
        return None
    successor, component = np.full(arcs.vertices, -1), _strong_components(arcs, single)
    successor[single] = arcs.indices[arcs.indptr[single]]
    successor[component[successor] == component] = -1
    folded = successor >= 0
    if not folded.any():
        return None
    sources_behind, targets_ahead, root = _along_folds(successor, problem.source, problem.vertex_weights.target)
    source = np.where(folded, 0.0, problem.source + sources_behind)

    def restore(scores: Dependencies) -> None:
        targets_reached = scores.reach / np.where(source > 0, source, 1)
        targets_reached = np.rint(targets_reached) if counts_pairs else targets_reached
        scores.vertex += sources_behind * (targets_ahead + targets_reached[root])

    smaller = dataclasses.replace(problem, source=source, needs_reach=True)
    return smaller, Reduction({"sources_folded": int(folded.sum())}, restore)


def _strong_components(graph: Csr, roots: Array) -> Array:
    search = strong_components.allocate(graph.vertices)
    strong_components.find(graph, roots.astype(np.uint32), search)
    return search.component


def _along_folds(successor: Array, source: Array, target: Array) -> tuple[Array, Array, Array]:
    """Per vertex: the source weight that folds into it, the target weight from it to its root, and that root.

    The root is the first vertex along the successors that is not folded. Pointer jumping takes O(log n) steps.
    """
    jump, root = successor.copy(), np.where(successor >= 0, successor, np.arange(len(successor)))
    gathered, ahead = source.copy(), np.where(successor >= 0, target[successor], 0.0)
    while len(jumping := np.flatnonzero(jump >= 0)):
        gathered += np.bincount(jump[jumping], gathered[jumping], len(jump))
        ahead[jumping] += ahead[jump[jumping]]
        jump[jumping], root = jump[jump[jumping]], root[root]
    folded = successor >= 0
    return np.bincount(successor[folded], gathered[folded], len(jump)), ahead, root


def fold_sinks(problem: Problem) -> tuple[Problem, int]:
    """Returns the smaller problem, and the number of sinks folded.

    The searches score the paths to folded sinks themselves, so their sums are those of the larger problem.
    """
    arcs, target = problem.arcs, problem.vertex_weights.target
    degrees, tails = arcs.degrees(), arcs.tails()
    folds = ((degrees == 0) & (in_degrees(arcs) == 1))[arcs.indices]
    # Every source that had a search keeps it, and so keeps an arc.
    only_sinks = np.flatnonzero((np.bincount(tails[folds], minlength=arcs.vertices) == degrees) & (degrees > 0))
    folds[arcs.indptr[only_sinks]] = False
    if not folds.any():
        return problem, 0
    sinks = np.bincount(tails[folds], target[arcs.indices[folds]], arcs.vertices)
    weights = problem.vertex_weights._replace(target=target + sinks)
    return problem.with_arcs(arcs.keeping(~folds), vertex_weights=weights, sinks=sinks), int(folds.sum())
