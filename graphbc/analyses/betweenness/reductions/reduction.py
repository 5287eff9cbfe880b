"""What the reductions have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array


@dataclass
class Sums:
    """Over ordered pairs. What is not wanted is empty."""

    vertex: Array
    arc: Array  # by the arcs of the graph
    reach: Array


class Reduction(NamedTuple):
    removed: dict[str, int]  # how many of what
    restore: Callable[[Sums], None]  # from the sums of the smaller problem to those of the larger


def separated_pairs(whole: Array, own: Array, below: Array, within: Array) -> Array:
    """The weight of the pairs that each vertex separates, if branches hang from it and the rest lies beyond.

    Rows are source and target weights: of its `whole` component, its `own`, and that of all branches `below`.
    `within` weighs the pairs inside one branch. Unsigned 64-bit products are exact for any graph that we take.
    """
    others, rest = (whole - own).astype(np.uint64), (whole - own - below).astype(np.uint64)
    pairs: Array = others[:, 0] * others[:, 1] - rest[:, 0] * rest[:, 1] - within.astype(np.uint64)
    return pairs.astype(np.float64)
