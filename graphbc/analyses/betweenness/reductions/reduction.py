"""What a reduction returns, and the count of pairs that several reductions need."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.problem import Dependencies, Problem
from graphbc.kernels.common.arrays import Array


class Reduction(NamedTuple):
    """How a reduction has changed a problem."""

    removed: dict[str, int]  # how many of what
    restore: Callable[[Dependencies], None]  # turns the scores of the smaller problem into those of the larger


Reduced = tuple[Problem, Reduction] | None
"""The smaller problem, or None if there was nothing to remove."""


def separated_pairs(component: Array, own: Array, below: Array, within: Array) -> Array:
    """Per vertex, the weight of the pairs that it separates: those whose ends lie on different sides of it.

    The sides are the branches that hang from the vertex, and the rest of its component. The first three arguments
    have a column of source weights and one of target weights: of the vertex's `component`, its `own`, and of all
    the branches `below` it. `within` is the weight of the pairs that lie inside one branch.
    """
    # With fewer than 2^32 vertices, unsigned 64-bit products are exact.
    others = (component - own).astype(np.uint64)
    rest = (component - own - below).astype(np.uint64)
    pairs: Array = others[:, 0] * others[:, 1] - rest[:, 0] * rest[:, 1] - within.astype(np.uint64)
    return pairs.astype(np.float64)
