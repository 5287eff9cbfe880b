"""The monoids, each with its action along an arc. `kernels/monoids.py` has their arithmetic."""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.kernels import packing, product


class Monoid(NamedTuple):
    fields: int
    multiply: Callable[..., None]  # the local product
    merge: Callable[..., None]  # adding up the partial products of other ranks


SUM = Monoid(1, product.multiply_sums, packing.merge_sums)
MULTPATH = Monoid(2, product.multiply_multpaths, packing.merge_multpaths)
CENTPATH = Monoid(2, product.multiply_centpaths, packing.merge_centpaths)
