"""What peeling trees comes to in a directed graph: a source with one arc out folds into its successor.

Its paths are its successor's, one arc longer, unless the successor can reach it back: so a vertex on
a cycle keeps its search. A vertex that sources fold into lies between them and all that it reaches.
"""

import dataclasses

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduction, Sums
from graphbc.kernels.common.arrays import Array, Csr


def fold_sources(problem: Problem) -> tuple[Problem, Reduction] | None:
    out, target = problem.out, problem.roles.target
    single = np.flatnonzero(out.degrees() == 1)
    if not len(single) or max(len(out.indices), out.vertices) >= 2**31:  # SciPy's limit
        return None
    successor, component = np.full(out.vertices, -1), _strong_components(out)
    successor[single] = out.indices[out.indptr[single]]
    successor[component[successor] == component] = -1
    folded = successor >= 0
    if not folded.any():
        return None
    behind, ahead, root = _along_folds(successor, problem.source, target)
    source = np.where(folded, 0.0, problem.source + behind)

    def restore(sums: Sums) -> None:
        reach = np.rint(sums.reach / np.maximum(source, 1))
        sums.vertex += behind * (ahead + reach[root])

    return dataclasses.replace(problem, source=source), Reduction({"sources_folded": int(folded.sum())}, restore)


def _strong_components(graph: Csr) -> Array:
    from scipy.sparse import csgraph, csr_array

    arcs = np.ones(len(graph.indices)), graph.indices.view(np.int32), graph.indptr.astype(np.int32)
    labels: Array = csgraph.connected_components(csr_array(arcs, (graph.vertices,) * 2), connection="strong")[1]
    return labels


def _along_folds(successor: Array, source: Array, target: Array) -> tuple[Array, Array, Array]:
    """Per vertex: the source weight that folds into it, the target weight on its way to its root, and that root.

    Jumps double in length, so a path of folds takes O(log n) steps.
    """
    jump, root = successor.copy(), np.where(successor >= 0, successor, np.arange(len(successor)))
    gathered, ahead = source.copy(), np.where(successor >= 0, target[successor], 0.0)
    while len(going := np.flatnonzero(jump >= 0)):
        gathered += np.bincount(jump[going], gathered[going], len(jump))
        ahead[going] += ahead[jump[going]]
        jump[going], root = jump[jump[going]], root[root]
    return gathered - source, ahead, root
