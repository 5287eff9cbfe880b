"""The monoids, each with its action along an arc. `kernels/monoids.py` has their arithmetic."""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.kernels.product import local_product, packing


class Monoid(NamedTuple):
    fields: int
    multiply: Callable[..., None]  # the local product
    merge: Callable[..., None]  # adding up the partial products of other ranks


SUM = Monoid(1, local_product.multiply_sums, packing.merge_sums)
MULTPATH = Monoid(2, local_product.multiply_multpaths, packing.merge_multpaths)
CENTPATH = Monoid(2, local_product.multiply_centpaths, packing.merge_centpaths)
