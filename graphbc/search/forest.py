"""Shortest-path trees from the largest hubs, and their preorder. They are the same however the slabs are cut."""

from typing import NamedTuple

import numpy as np

from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.hops import hops_from
from graphbc.graph.rearranging import row_tasks
from graphbc.kernels.common import heap
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.vertex_table import number_distinct
from graphbc.kernels.graph.hops import UNREACHED, find_parents
from graphbc.kernels.search import forest
from graphbc.kernels.search.forest import Claims
from graphbc.runtime.job import Job

_LONGEST = 2**20  # lengths become whole numbers from 1 to about this, so that no sum rounds
_LOW_WORD = 2**32 - 1
_NONE = -1


class Forest(NamedTuple):
    """Arrays are for this rank's slab. Methods are collective."""

    graph: Slabs
    parent: Array
    root: Array
    distance: Array  # from the root, in hops or in rounded lengths
    jumps: list[tuple[Array, Array]]  # for 1, 2, 4, ... steps: the vertices with an ancestor so far up, and those

    @classmethod
    def of(cls, job: Job, graph: Slabs) -> "Forest":
        """A new round is needed each time that a branch crosses from one slab to another."""
        rows, vertices = graph.csr._replace(weights=_rounded_up(graph)), len(graph.vertex)
        # A vertex's strength is its degree, and then its position. Ties go to the stronger, so paths bundle.
        strength = np.minimum(rows.degrees(), 2**31 - 1) << 32 | np.arange(graph.first, graph.first + vertices)
        claims = Claims(strength.copy(), np.zeros(vertices), np.full(vertices, _NONE))
        is_open = rows.degrees() > 0
        if graph.is_on_root and vertices and not (graph.header.directed or graph.header.weighted):
            _grow_largest_tree(job, rows, strength, claims, is_open)
        seeds, queue = np.flatnonzero(is_open), heap.allocate(vertices)
        while graph.team.allreduce_sum(len(seeds))[0]:
            changed, arrived = np.zeros((2, vertices), np.bool_)
            seeds = seeds[np.argsort(-claims.root[seeds])]
            forest.grow(rows, graph.first, strength, claims, queue, seeds, claims.root[seeds], changed)
            if not graph.is_on_root:
                _send_offers(graph, rows.weights, strength, claims, changed, arrived)
            seeds = np.flatnonzero(arrived)
        parent = np.where(claims.parent == _NONE, _NONE, claims.parent & _LOW_WORD)
        return cls(graph, parent, (claims.root & _LOW_WORD).astype(np.uint32), claims.distance, _jumps(graph, parent))

    def tree_sizes(self) -> Array:
        """Per vertex, the number of vertices in its tree."""
        roots, tree = number_distinct(self.root)
        return self.graph.fetch(self.graph.scatter_add(roots, np.bincount(tree, minlength=len(roots))), roots)[tree]

    def detours(self) -> Array:
        """Per arc of an undirected graph with lengths, whether the way through the root is clearly shorter."""
        graph = self.graph
        heads = [graph.fetch_repeated(self.distance, rows.indices) for _, rows in graph.row_chunks()]
        through = np.concatenate([self.distance[:0], *heads]) + np.repeat(self.distance, graph.csr.degrees())
        flags: Array = through + 1 < _rounded_up(graph)
        return flags

    def weight_before(self, weights: Array) -> Array:
        """Per vertex, the sum of the whole `weights` of those that precede it in preorder."""
        graph, jumps, below = self.graph, self.jumps, weights.copy()
        for vertices, ancestors in jumps:
            below += graph.scatter_add(ancestors, below[vertices])
        before = self._from_parents(weights, below)
        for vertices, ancestors in jumps:
            before[vertices] += graph.fetch_repeated(before, ancestors)
        return before

    def _from_parents(self, weights: Array, below: Array) -> Array:
        """The weight from a vertex's parent up to it in preorder. For a root, that of the trees before its own."""
        graph, is_root, steps = self.graph, self.parent == _NONE, np.zeros_like(weights)
        trees = below[is_root]
        steps[is_root] = sum(graph.team.allgather(int(trees.sum()))[: graph.team.rank]) + np.cumsum(trees) - trees

        def among_siblings(asked: Array) -> Array:
            """Small branches come first, so that like ones lie together."""
            order = np.argsort(asked[:, 0] << 31 | np.minimum(asked[:, 1], 2**31 - 1), kind="stable")
            parents, sizes = asked[order].T
            earlier, answers = np.cumsum(sizes) - sizes, np.empty(len(sizes), np.int64)
            before_family = np.maximum.accumulate(np.where(np.diff(parents, prepend=-1) > 0, earlier, 0))
            answers[order] = weights[parents - graph.first] + earlier - before_family
            return answers

        children = np.flatnonzero(~is_root & (below > 0))
        parents = self.parent[children]
        asked = np.column_stack([parents, below[children]])
        steps[children] = graph.team.request(graph.owners(parents), asked, among_siblings)
        return steps


def _grow_largest_tree(job: Job, rows: Csr, strength: Array, claims: Claims, is_open: Array) -> None:
    """In a large small world, all threads find the strongest vertex's tree by hops. Its vertices are no longer open."""
    if (hops := hops_from(job, rows, rows, int(strength.argmax()))) is not None:
        job.map(lambda task: find_parents(rows, *task, hops, strength, claims.parent), row_tasks(job, rows))
        is_open &= hops == UNREACHED
        np.copyto(claims.root, strength.max(), where=hops != UNREACHED)
        np.copyto(claims.distance, hops, where=hops != UNREACHED)


def _jumps(graph: Slabs, parent: Array) -> list[tuple[Array, Array]]:
    jumps, ancestor = [], parent.copy()
    while graph.team.allreduce_sum(len(vertices := np.flatnonzero(ancestor != _NONE)))[0]:
        jumps.append((vertices.astype(np.uint32), ancestor[vertices].astype(np.uint32)))
        ancestor[vertices] = graph.fetch_repeated(ancestor, jumps[-1][1])
    return jumps


def _rounded_up(graph: Slabs) -> Array:
    longest = graph.team.allreduce_max(float(graph.csr.weights.max(initial=0)))
    return np.floor(graph.csr.weights / (longest or 1) * _LONGEST) + 1


def _send_offers(graph: Slabs, lengths: Array, strength: Array, claims: Claims, changed: Array, arrived: Array) -> None:
    """Offer the `changed` vertices as parents to other slabs. Flags as `arrived` those here that take an offer."""
    for first, rows in graph.row_chunks():
        low = first - graph.first
        arcs = np.flatnonzero(np.repeat(changed[low : low + rows.vertices], rows.degrees()))
        arcs = arcs[graph.owners(rows.indices[arcs]) != graph.team.rank]
        tails, heads = low + rows.tails()[arcs].astype(np.int64), rows.indices[arcs]
        through = claims.distance[tails] + (lengths[int(graph.csr.indptr[low]) + arcs] if len(lengths) else 1.0)
        heads, *offers = graph.team.alltoallv_by_rank(
            graph.owners(heads), heads, claims.root[tails], through, strength[tails]
        )
        forest.take_offers(claims, heads.astype(np.int64) - graph.first, Claims(*offers), arrived)
