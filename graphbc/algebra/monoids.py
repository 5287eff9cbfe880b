"""The monoids that a product can use, each as its pair of kernels. `kernels/product/monoids.py` defines them."""

from collections.abc import Callable
from typing import NamedTuple

from graphbc.kernels.product import local_product, packing


class Monoid(NamedTuple):
    fields: int  # how many numbers an element has
    multiply: Callable[..., None]  # the kernel that multiplies by this rank's block
    merge: Callable[..., None]  # the kernel that adds up the partial products from other ranks


SUM = Monoid(1, local_product.multiply_sums, packing.merge_sums)
MULTPATH = Monoid(2, local_product.multiply_multpaths, packing.merge_multpaths)
CENTPATH = Monoid(2, local_product.multiply_centpaths, packing.merge_centpaths)
