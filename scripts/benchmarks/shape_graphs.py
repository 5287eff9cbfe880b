"""Graphs of many shapes, each as the ends and lengths of its edges, for about `n` vertices."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree

import graphbc


class Edges(NamedTuple):
    ends: Any  # a row for each edge
    lengths: Any = None
    directed: bool = False

    def graph(self, *, shuffled: bool = False) -> graphbc.Graph:
        ends = _random().permutation(self.ends.max() + 1)[self.ends] if shuffled else self.ends
        return graphbc.Graph.from_edges(ends[:, 0], ends[:, 1], self.lengths, self.directed)

    def with_lengths(self) -> "Edges":
        return self._replace(lengths=_random().uniform(1, 100, len(self.ends)))


def _random() -> np.random.Generator:
    return np.random.default_rng(7)


def _between(points: Any, ends: Any) -> Any:
    """Rounded, since igraph takes lengths within 1e-10 for a tie, and three points in a line come that close."""
    return np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1).round(7) + 1e-7


def lattice(*sides: int) -> Edges:
    vertex = np.arange(math.prod(sides)).reshape(sides)
    steps = [(np.delete(vertex, -1, axis), np.delete(vertex, 0, axis)) for axis in range(len(sides))]
    return Edges(np.concatenate([np.column_stack([tails.ravel(), heads.ravel()]) for tails, heads in steps]))


def ring(n: int, width: int) -> Edges:
    return Edges(np.array([(v, (v + step) % n) for v in range(n) for step in range(1, width + 1)]))


def triangulation(n: int, *, lengths: bool) -> Edges:
    points = _random().random((n, 2))
    corners = np.sort(Delaunay(points).simplices)
    ends = np.unique(np.concatenate([corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=0)
    return Edges(ends, _between(points, ends) if lengths else None)


def geometric(n: int, *, lengths: bool) -> Edges:
    """Random points, each joined to about ten that lie within a radius."""
    points = _random().random((n, 2))
    ends = KDTree(points).query_pairs(math.sqrt(10 / math.pi / n), output_type="ndarray")
    return Edges(ends, _between(points, ends) if lengths else None)


def streets(n: int) -> Edges:
    """Half the edges of a triangulation, in metres to the centimetre. Each direction is closed one time in ten."""
    ends, lengths, _ = triangulation(n, lengths=True)
    open_to = (np.random.default_rng(1).random(len(ends)) < 0.5) & (_random().random((2, len(ends))) < 0.9)
    metres = (100 * math.sqrt(n) * lengths).round(2) + 1
    return Edges(np.concatenate([ends, ends[:, ::-1]])[open_to.ravel()], np.tile(metres, 2)[open_to.ravel()], True)


def dag(n: int, earlier: Callable[[Any, Any], Any]) -> Edges:
    """Each vertex has up to four arcs, to `earlier(vertex, a random share)`."""
    tails = np.arange(4, 4 * n) // 4
    return Edges(np.column_stack([tails, earlier(tails, _random().random(len(tails))).astype(int)]), None, True)


def components(n: int, size: int) -> Edges:
    tails = np.arange(2 * n) // 2
    return Edges(np.column_stack([tails, tails - tails % size + _random().integers(size, size=len(tails))]))


def rewired(edges: Edges, share: float) -> Edges:
    ends, moved = edges.ends.copy(), _random().random(len(edges.ends)) < share
    ends[moved, 1] = _random().integers(ends.max(), size=moved.sum())
    return edges._replace(ends=ends)


def with_hub(edges: Edges) -> Edges:
    """Every vertex gets an arc to one sink, so the graph is shallow to a search that ignores direction."""
    vertices = np.unique(edges.ends)
    return edges._replace(ends=np.concatenate([edges.ends, np.column_stack([vertices, vertices * 0 + len(vertices)])]))


SHAPES: dict[str, Callable[[int], Edges]] = {
    "streets": streets,
    "streets without lengths": lambda n: streets(n)._replace(lengths=None),
    "square mesh": lambda n: lattice(math.isqrt(n), math.isqrt(n)),
    "square mesh, lengths": lambda n: lattice(math.isqrt(n), math.isqrt(n)).with_lengths(),
    "cubic mesh": lambda n: lattice(*[round(n ** (1 / 3))] * 3),
    "cubic mesh, lengths": lambda n: lattice(*[round(n ** (1 / 3))] * 3).with_lengths(),
    "triangulation": lambda n: triangulation(n, lengths=False),
    "triangulation, lengths": lambda n: triangulation(n, lengths=True),
    "geometric": lambda n: geometric(n, lengths=False),
    "geometric, lengths": lambda n: geometric(n, lengths=True),
    "ladder": lambda n: lattice(n // 2, 2),
    "cycle": lambda n: ring(n, 1),
    "ring lattice": lambda n: ring(n, 4),
    "rewired ring": lambda n: rewired(ring(n, 3), 0.01),
    "directed cycle": lambda n: ring(n, 1)._replace(directed=True),
    "directed cycle with a sink": lambda n: with_hub(ring(n, 1)._replace(directed=True)),
    "directed mesh": lambda n: lattice(math.isqrt(n), math.isqrt(n))._replace(directed=True),
    "deep DAG": lambda n: dag(n, lambda v, share: np.maximum(v - 1 - 20 * share, 0)),
    "random DAG": lambda n: dag(n, lambda v, share: v * share),
    "random DAG, lengths": lambda n: dag(n, lambda v, share: v * share).with_lengths(),
    "citations": lambda n: dag(n, lambda v, share: v * share**3),
    "citations with cycles": lambda n: rewired(dag(n, lambda v, share: v * share**3), 20 / n),
    "small components": lambda n: components(n, 10),
    "larger components": lambda n: components(n, 200),
}
