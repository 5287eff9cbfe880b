"""The monoids of the algebra, and the actions that carry their elements along an arc.

An element is a pair of SIMD rows, so each operation serves sixteen sources.

    sum       (count, unused)     adds the counts
    multpath  (count, distance)   keeps the shorter distance, and adds the counts if the distances are equal
    centpath  (factor, counter)   adds both

The paper's centpath also has a distance, whose one use is to tell which arcs are tight. In floating
point subtracting a length does not undo adding it, so here a mask on each arc tells that instead.
"""

from typing import TypeAlias

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd import wide_counts
from graphbc.kernels.simd.lanes import Row, load, splat, store, where
from graphbc.kernels.simd.masked_rows import prefetch_row

Element: TypeAlias = tuple[Row, Row]
ElementArrays: TypeAlias = tuple[Array, Array]  # elements by key. The second array is empty if they have one field


@helper
def get(fields: ElementArrays, key: int) -> Element:
    return load(fields[0], key), load(fields[1], key) if len(fields[1]) else splat(0.0)


@helper
def put(fields: ElementArrays, key: int, element: Element) -> None:
    store(fields[0], key, element[0])
    if len(fields[1]):
        store(fields[1], key, element[1])


@helper
def prefetch_element(fields: ElementArrays, key: int) -> None:
    prefetch_row(fields[0], key)
    if len(fields[1]):
        prefetch_row(fields[1], key)


@helper
def select(lanes: int, chosen: Element, other: Element) -> Element:
    """`chosen` in the given `lanes`, and `other` in the rest."""
    return where(lanes, chosen[0], other[0]), where(lanes, chosen[1], other[1])


@helper
def zero() -> Element:
    """The identity of sums and of centpaths."""
    return splat(0.0), splat(0.0)


@helper
def no_path() -> Element:
    """The identity of multpaths."""
    return splat(0.0), splat(np.inf)


@helper
def add_sums(a: Element, b: Element, wide: bool) -> Element:
    return wide_counts.add(a[0], b[0], wide), a[1]


@helper
def add_multpaths(a: Element, b: Element, wide: bool) -> Element:
    count, distance = select(b[1] < a[1], b, a)
    return where(a[1] == b[1], wide_counts.add(a[0], b[0], wide), count), distance


@helper
def add_centpaths(a: Element, b: Element, wide: bool) -> Element:
    return wide_counts.add(a[0], b[0], wide), a[1] + b[1]


@helper
def copy_count(fields: ElementArrays, key: int, length: float) -> Element:
    """The action of sums: a count goes along an arc unchanged."""
    return load(fields[0], key), splat(0.0)


@helper
def extend_path(fields: ElementArrays, key: int, length: float) -> Element:
    """The Bellman-Ford action: paths grow by the arc's length."""
    return load(fields[0], key), load(fields[1], key) + splat(length)


@helper
def pass_share(fields: ElementArrays, key: int, length: float) -> Element:
    """The Brandes action: a successor passes its share back, and lowers the counter of unfinished successors."""
    return load(fields[0], key), splat(-1.0)
