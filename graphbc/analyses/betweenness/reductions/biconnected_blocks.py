"""Splitting an undirected problem into its biconnected blocks, which become its components.

Each block gets a copy of the cut vertex that it hangs from. In a block, a cut vertex weighs as much
as all that lies behind it. Blocks are numbered and batched like any other components.
"""

import numpy as np

from graphbc.analyses.betweenness.brandes.reorder import Problem
from graphbc.analyses.betweenness.reductions.reduction import Reduction, Sums, separated_pairs
from graphbc.graph.whole import transposed
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.reductions import biconnected
from graphbc.runtime.job import Job

BYTES_PER_ARC, BYTES_PER_VERTEX = 48, 200  # while it works


def split_blocks(job: Job, problem: Problem, keep_bridges: bool) -> tuple[Problem, Reduction] | None:
    count, own = problem.vertices, np.column_stack([problem.source, problem.roles.target]).astype(np.int64)
    tree, subtree = biconnected.Tree(*np.full((7, count), -1)), own.copy()
    biconnected.find_blocks(problem.out, tree, subtree)
    tops = np.flatnonzero(tree.top == np.arange(count))
    heads, whole = tree.parent[tops], subtree[tree.root]
    if len(tops) == np.count_nonzero(tree.parent[heads] < 0) == len(np.unique(heads)) or count + len(tops) >= 2**32:
        return None
    below, within = np.zeros_like(own), np.zeros(count, np.int64)
    np.add.at(below, heads, subtree[tops])
    np.add.at(within, heads, subtree[tops].prod(axis=1))
    between = separated_pairs(whole, own, below, within)
    source, target = np.concatenate([own + below, whole[tops] - subtree[tops]]).T.astype(np.float64, order="C")

    def restore(sums: Sums) -> None:
        sums.vertex = sums.vertex[:count] + between + np.bincount(heads, sums.vertex[count:], count)

    out, origin = _take_apart(job, problem.out, tree, tops), np.concatenate([problem.origin, problem.origin[heads]])
    bridge_ends = out.degrees() == 1
    if not keep_bridges:
        out = out.keeping(~bridge_ends[out.indices])
    slots, roles = np.arange(len(origin), dtype=np.uint32), VertexWeights(target, np.ones(len(origin)))
    removed = {"cut_vertices_split": len(np.unique(heads[(tree.parent[heads] >= 0) | (np.bincount(heads)[heads] > 1)]))}
    return Problem(out, out, origin, slots, source, roles, np.array([0, len(origin)])), Reduction(
        {**removed, "bridges_dropped": int(bridge_ends.sum()) // 2 * (not keep_bridges)}, restore
    )


def _take_apart(job: Job, graph: Csr, tree: biconnected.Tree, tops: Array) -> Csr:
    """An edge lies in the block of the end that was found later. Its other end may be that block's head."""
    copy, top = np.zeros(graph.vertices, np.uint32), tree.top.astype(np.uint32)
    copy[tops] = graph.vertices + np.arange(len(tops))
    tails, heads = graph.tails(), graph.indices.copy()
    crossing = np.flatnonzero(top[tails] != top[heads])
    u, v = tails[crossing], heads[crossing]
    downward = tree.found[u] < tree.found[v]
    tails[crossing], heads[crossing] = (
        np.where(downward, copy[tree.top[v]], u),
        np.where(downward, v, copy[tree.top[u]]),
    )
    order, degrees = np.argsort(tails, kind="stable"), np.bincount(tails, minlength=graph.vertices + len(tops))
    weights = graph.weights[order] if graph.weighted else graph.weights
    return transposed(job, Csr(offsets(degrees).view(np.uint64), heads[order], weights), degrees)  # sorts the rows
