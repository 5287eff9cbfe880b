"""Laying out a finished contraction in the order in which the sweeps read it."""

from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.common.reachable import longest_path
from graphbc.kernels.hierarchy import sweeps
from graphbc.search.graph import SearchGraph
from graphbc.search.hierarchy.contraction import Contraction, Retired


class Hierarchy(NamedTuple):
    """It numbers the vertices anew. A component keeps its range of numbers, and within that the top comes first."""

    number: Array  # per vertex of the graph
    vertex: Array  # the other way round
    arcs: sweeps.SweptArcs


def lay_out(done: Contraction, graph: SearchGraph, unit: LengthUnit, cutoff: float) -> tuple[Hierarchy, Retired] | None:
    """Also returns its arcs, in its own order and numbering.

    None if paths grow so long that an arc might vanish beside them, which only other searches can judge.
    """
    retired = Retired(*map(np.concatenate, zip(*done.retired, strict=True)))
    falls = done.round_of[retired.tail] > done.round_of[retired.head]
    vertex = _top_first(graph, done.round_of, np.bincount(retired.head[falls], minlength=graph.vertices))
    number = np.empty_like(vertex)
    number[vertex] = np.arange(len(vertex))
    tails, heads = number[retired.tail], number[retired.head]
    lower, higher = np.maximum(tails, heads), np.minimum(tails, heads)

    def by_lower_end(kind: Array) -> tuple[Csr, Array]:
        starts, order = grouped(lower[kind], len(vertex))
        return Csr(starts, higher[kind[order]], retired.length[kind[order]]), kind[order]

    (falling, first), (rising, second) = by_lower_end(np.flatnonzero(falls)), by_lower_end(np.flatnonzero(~falls))
    order = np.concatenate([first, second])
    if not (arcs := _in_narrow_lanes(falling, rising, unit, cutoff)):
        return None
    return Hierarchy(number, vertex, arcs), Retired(
        retired.arc[order], tails[order], heads[order], *(column[order] for column in retired[3:])
    )


def _top_first(graph: SearchGraph, round_of: Array, arcs_in: Array) -> Array:
    """Vertices of one round go by their numbers of arcs, so that the CPU foresees the ends of the sweep's loops."""
    component = np.repeat(np.arange(len(graph.components) - 1), np.diff(graph.components))
    return np.lexsort((arcs_in, -round_of, component)).astype(np.uint32)


def grouped(rows: Array, count: int) -> tuple[Array, Array]:
    """Where each of `count` rows starts among the sorted `rows`, and the order that sorts them."""
    order = np.sort(rows.astype(np.uint64) << 32 | np.arange(len(rows), dtype=np.uint64)) & 2**32 - 1  # beats argsort
    return offsets(np.bincount(rows, minlength=count)).view(np.uint64), order.view(np.int64)


def _in_narrow_lanes(falling: Csr, rising: Csr, unit: LengthUnit, cutoff: float) -> sweeps.SweptArcs | None:
    lengths = np.zeros(falling.vertices)
    farthest = longest_path(falling, lengths) + longest_path(rising, lengths)
    if not (lanes := unit.lanes_for(farthest, cutoff)):
        return None
    falling, rising = (arcs._replace(weights=arcs.weights.astype(lanes.width)) for arcs in (falling, rising))
    return sweeps.SweptArcs(falling, rising, lanes.tolerance, lanes.cutoff)
