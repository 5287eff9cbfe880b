"""Graphs of many shapes, each as the ends and lengths of its edges, for about `n` vertices."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import Delaunay

import graphbc


class Edges(NamedTuple):
    ends: Any  # a row for each edge
    lengths: Any = None
    directed: bool = False

    def graph(self) -> graphbc.Graph:
        return graphbc.Graph.from_edges(self.ends[:, 0], self.ends[:, 1], self.lengths, self.directed)

    def with_lengths(self) -> "Edges":
        return self._replace(lengths=_random().uniform(1, 100, len(self.ends)))


def _random() -> np.random.Generator:
    return np.random.default_rng(7)


def _between(points: Any, ends: Any) -> Any:
    """Whole numbers, since each library has its own rule for when fractions tie."""
    return np.ceil(1e7 * np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1))


def lattice(*sides: int) -> Edges:
    vertex = np.arange(math.prod(sides)).reshape(sides)
    steps = [(np.delete(vertex, -1, axis), np.delete(vertex, 0, axis)) for axis in range(len(sides))]
    return Edges(np.concatenate([np.column_stack([tails.ravel(), heads.ravel()]) for tails, heads in steps]))


def ring(n: int, width: int) -> Edges:
    return Edges(np.array([(v, (v + step) % n) for v in range(n) for step in range(1, width + 1)]))


def triangulation(n: int) -> Edges:
    points = _random().random((n, 2))
    corners = np.sort(Delaunay(points).simplices)
    ends = np.unique(np.concatenate([corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=0)
    return Edges(ends, _between(points, ends))


def streets(n: int) -> Edges:
    """Half the edges of a triangulation, in whole centimetres. Each direction is closed one time in ten."""
    ends, lengths, _ = triangulation(n)
    open_to = (np.random.default_rng(1).random(len(ends)) < 0.5) & (_random().random((2, len(ends))) < 0.9)
    lengths = np.ceil(math.sqrt(n) * lengths / 1000) + 100
    return Edges(np.concatenate([ends, ends[:, ::-1]])[open_to.ravel()], np.tile(lengths, 2)[open_to.ravel()], True)


def _dag(n: int, earlier: Callable[[Any, Any], Any]) -> Edges:
    """Each vertex has up to four arcs, to `earlier(vertex, a random share)`."""
    tails = np.arange(4, 4 * n) // 4
    return Edges(np.column_stack([tails, earlier(tails, _random().random(len(tails))).astype(int)]), None, True)


def citations(n: int) -> Edges:
    """Each paper cites earlier ones, and the oldest most of all."""
    return _dag(n, lambda paper, share: paper * share**3)


def recent_citations(n: int) -> Edges:
    """Each paper cites some of the twenty before it, so paths are long."""
    return _dag(n, lambda paper, share: np.maximum(paper - 1 - 20 * share, 0))


def components(n: int, size: int) -> Edges:
    tails = np.arange(2 * n) // 2
    return Edges(np.column_stack([tails, tails - tails % size + _random().integers(size, size=len(tails))]))


def rewired(edges: Edges, share: float) -> Edges:
    ends, moved = edges.ends.copy(), _random().random(len(edges.ends)) < share
    ends[moved, 1] = _random().integers(ends.max(), size=moved.sum())
    return edges._replace(ends=ends)


def returned(edges: Edges, count: int) -> Edges:
    """So many of the arcs get a reverse."""
    return edges._replace(ends=np.concatenate([edges.ends, _random().choice(edges.ends, count)[:, ::-1]]))


def with_hub(edges: Edges, spokes: int) -> Edges:
    """One more vertex, which lies so far from the others that few paths pass it."""
    hub = edges.ends.max() + 1
    outward = np.column_stack([np.full(spokes, hub), _random().choice(hub, spokes, replace=False)])
    ends = np.concatenate([edges.ends, outward, outward[:, ::-1]])
    return Edges(ends, np.append(edges.lengths, np.full(2 * spokes, 1000 * np.median(edges.lengths))), edges.directed)


def one_way(n: int) -> Edges:
    """Arcs from one half of the vertices to the other."""
    return Edges(_random().integers(n // 2, size=(3 * n, 2)) + np.array([0, n // 2]), None, True)


def in_stars(n: int, size: int) -> Edges:
    return Edges(np.column_stack([np.arange(n), np.arange(n) // size * size]), None, True)
