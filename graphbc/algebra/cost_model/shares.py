"""What one rank of a layout holds of a graph, and how wide its numbers are."""

from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.algebra.variants import Decomposition
from graphbc.graph.degrees import Degrees
from graphbc.kernels.common.arrays import Array


class Share(NamedTuple):
    """The part of the graph that one rank has, on average."""

    own: float  # vertices
    tails: float  # ghosts
    heads: float
    arcs: float  # of its block, in all parts

    @property
    def vertices(self) -> float:
        return self.own + self.tails + self.heads


def share_of(degrees: Degrees, layout: Decomposition) -> Share:
    rows, columns = layout.shape
    tails, heads = (float(degrees.number @ has_ghost(degrees, ranks)) * (ranks - 1) for ranks in (columns, rows))
    if degrees.header.directed:  # in-degrees are unknown. Even ones make the most ghosts
        heads = degrees.connected * (1 - (1 - 1 / rows) ** (degrees.header.arcs / degrees.connected)) * (rows - 1)
    return Share(*(amount / layout.shape.ranks for amount in (degrees.connected, tails, heads, degrees.header.arcs)))


def has_ghost(degrees: Degrees, ranks: int) -> Array:
    """By class, the probability that a vertex has an arc on a given one of the `ranks` of an axis."""
    return 1 - (1 - 1 / ranks) ** degrees.degree


class Lengths(NamedTuple):
    bytes: int  # of a length or a distance. 0 without weights
    are_exact: bool  # else MFBF finds only distances, and paths are counted afterwards


def lengths_of(degrees: Degrees) -> Lengths:
    if not degrees.header.weighted:
        return Lengths(0, True)
    unit = LengthUnit.of(degrees.lengths, degrees.header.vertices)
    return Lengths(np.dtype(unit.widths()[0]).itemsize, unit.is_exact)
