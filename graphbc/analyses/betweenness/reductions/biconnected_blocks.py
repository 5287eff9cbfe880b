"""Splitting an undirected problem at its cut vertices, so that each biconnected block becomes a component.

A block hangs from one cut vertex, its head, and gets a copy of it. Within a block, a cut vertex weighs as much
as everything that lies behind it. The searches then treat the blocks like any other components.
"""

import numpy as np

from graphbc.analyses.betweenness.problem import Dependencies, Problem
from graphbc.analyses.betweenness.reductions.reduction import (
    Reduced,
    Reduction,
    pairs_from_branches,
    pairs_into_branches,
)
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.rearranging import transposed
from graphbc.kernels.brandes.dependency import VertexWeights
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.reductions.biconnected import DfsTree, find_blocks
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team

_BYTES_PER_ARC, _BYTES_PER_VERTEX = 48, 200


def memory_required(header: GraphHeader) -> int:
    return 3 * header.nbytes + _BYTES_PER_ARC * header.arcs + _BYTES_PER_VERTEX * header.vertices


def split_blocks(job: Job, problem: Problem, *, keep_bridges: bool) -> Reduced:
    """A bridge is a block with no inner vertex, so it matters only where edges are scored."""
    count = problem.vertices
    digits = problem.digits(Team())
    own = digits.rows.astype(np.int64)
    tree, subtree = DfsTree(*np.full((7, count), -1)), own.copy()
    find_blocks(problem.arcs, tree, subtree)
    blocks = np.flatnonzero(tree.block == np.arange(count))
    heads = tree.parent[blocks]
    cut_vertices = np.unique(heads[(tree.parent[heads] >= 0) | (np.bincount(heads)[heads] > 1)])
    if not len(cut_vertices) or count + len(blocks) >= 2**32:
        return None

    component, below = subtree[tree.root], np.zeros_like(own)
    np.add.at(below, heads, subtree[blocks])
    cut_scores = pairs_into_branches(digits, component, own, below)
    cut_scores += np.bincount(heads, pairs_from_branches(digits, component[heads], own[heads], subtree[blocks]), count)
    behind = np.concatenate([own + below, component[blocks] - subtree[blocks]])
    source, target = digits.source(behind), digits.target(behind)

    def restore(scores: Dependencies) -> None:
        scores.vertex = scores.vertex[:count] + cut_scores + np.bincount(heads, scores.vertex[count:], count)

    arcs, bridges = _split_arcs(job, problem.arcs, tree, blocks), 0
    if not keep_bridges:
        ends_bridge = arcs.degrees() == 1
        arcs, bridges = arcs.keeping(~ends_bridge[arcs.indices]), int(ends_bridge.sum()) // 2
    origin = np.concatenate([problem.origin, problem.origin[heads]])
    weights = VertexWeights(target, np.ones(len(origin)))
    split = problem.with_arcs(arcs, source=source, vertex_weights=weights, origin=origin)
    return split, Reduction({"cut_vertices_split": len(cut_vertices), "bridges_dropped": bridges}, restore)


def _split_arcs(job: Job, graph: Csr, tree: DfsTree, blocks: Array) -> Csr:
    """The arcs, with each block's head replaced by its copy. An edge lies in the block of its later-found end."""
    copy_of_head = np.zeros(graph.vertices, np.uint32)
    copy_of_head[blocks] = graph.vertices + np.arange(len(blocks))
    block = tree.block.astype(np.uint32)
    tails, heads = graph.tails(), graph.indices.copy()
    crossing = np.flatnonzero(block[tails] != block[heads])
    u, v = tails[crossing], heads[crossing]
    downward = tree.discovery[u] < tree.discovery[v]
    tails[crossing] = np.where(downward, copy_of_head[tree.block[v]], u)
    heads[crossing] = np.where(downward, v, copy_of_head[tree.block[u]])
    order = np.argsort(tails, kind="stable")
    degrees = np.bincount(tails, minlength=graph.vertices + len(blocks))
    weights = graph.weights[order] if graph.weighted else graph.weights
    return transposed(job, Csr(offsets(degrees).view(np.uint64), heads[order], weights))  # sorts the rows
