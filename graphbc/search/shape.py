"""Telling a small world from a mesh or a road network, by the hops on its shortest paths."""

import math
from typing import NamedTuple

import numpy as np

from graphbc.graph.hops import breadth_first
from graphbc.kernels.common.arrays import Array, Csr

DEEP = 10  # mean hops from a component's hub, past which it is taken for a mesh or a road network
_LONG = 8  # times the usual step, which nine vertices in ten can take to some neighbour
_MOST_LOCAL_DEGREE = 32  # on average. A denser graph gains nothing from being known as deep


class Shape(NamedTuple):
    """`SearchGraph` explains the fields."""

    order: Array  # component by component, and in a deep graph level by level from a far end
    components: Array
    deep: bool
    deep_components: Array
    depth: int
    longest_local: float


def shape_of(out: Csr, into: Csr, order: Array, depth: Array) -> Shape:
    """From a breadth-first `order` and its depths."""
    components = np.append(np.flatnonzero(depth == 0), len(order))
    is_deep = _are_deep(depth, components, DEEP)
    if depth.sum() <= DEEP * len(order):
        by_hops = Shape(order, components, False, is_deep, int(depth.max(initial=0)) + 1, math.inf)
        return _without_long_arcs(out, into, by_hops) or by_hops
    order, depth = breadth_first(out, into, order[::-1].copy())
    return Shape(order, len(order) - components[::-1], True, is_deep[::-1], int(depth.max()) + 1, math.inf)


def _are_deep(depth: Array, components: Array, hops: int) -> Array:
    if not len(depth):
        return np.zeros(0, np.bool_)
    return np.add.reduceat(depth, components[:-1], dtype=np.int64) > hops * np.diff(components)


def _without_long_arcs(out: Csr, into: Csr, by_hops: Shape) -> Shape | None:
    """A few long roads make a town shallow in hops, though its shortest paths hardly take them. None if not so."""
    order, components = by_hops[:2]
    if not out.weighted or len(out.indices) > _MOST_LOCAL_DEGREE * len(order):
        return None
    steps = np.minimum.reduceat(out.weights, out.indptr[:-1][out.degrees() > 0].view(np.int64))
    longest = _LONG * float(np.partition(steps, 9 * len(steps) // 10)[9 * len(steps) // 10])
    if out.weights.max() <= longest:
        return None
    local_out = out.keeping(out.weights <= longest)
    local = local_out, local_out if into is out else into.keeping(into.weights <= longest)
    local_order, depth = breadth_first(*local, order)
    if depth.sum() <= 2 * DEEP * len(order):  # shortest paths in a small world have more hops than the fewest, too
        return None
    local_order, depth = breadth_first(*local, local_order[::-1].copy())
    component = np.empty(out.vertices, np.int64)
    component[order] = np.repeat(np.arange(len(components) - 1), np.diff(components))
    places = np.argsort(component[local_order], kind="stable")
    is_deep = _are_deep(depth[places], components, 2 * DEEP)
    return Shape(local_order[places], components, True, is_deep, int(depth.max()) + 1, longest)
