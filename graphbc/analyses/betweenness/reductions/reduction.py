"""What a reduction returns, and the weights of pairs that several reductions need."""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.analyses.betweenness.pair_weights import Digits
from graphbc.analyses.betweenness.problem import Dependencies, Problem
from graphbc.kernels.common.arrays import Array


class Reduction(NamedTuple):
    """How a reduction has changed a problem."""

    removed: dict[str, int]  # how many of what
    restore: Callable[[Dependencies], None]  # turns the scores of the smaller problem into those of the larger


Reduced = tuple[Problem, Reduction] | None
"""The smaller problem, or None if there was nothing to remove."""


def pairs_from_branches(digits: Digits, component: Array, parent: Array, branch: Array) -> Array:
    """The weight of the pairs that start in a branch and pass its `parent`. Each is given as rows of digits."""
    return digits.pairs(branch, component - parent - branch)


def pairs_into_branches(digits: Digits, component: Array, own: Array, below: Array) -> Array:
    """The rest of the pairs that a vertex separates: those from outside to any of the branches `below` it."""
    return digits.pairs(component - own - below, below)
