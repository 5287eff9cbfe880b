"""Laying out a finished contraction in the order in which the sweeps read it."""

from typing import NamedTuple

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.betweenness.brandes.hierarchy.contraction import Contraction, Retired
from graphbc.analyses.betweenness.brandes.reorder import SearchProblem
from graphbc.kernels.common.arrays import Array, Csr, offsets
from graphbc.kernels.common.reachable import longest_path
from graphbc.kernels.hierarchy import sweeps
from graphbc.kernels.hierarchy.contraction import NO_ARC, Halves
from graphbc.kernels.hierarchy.flows import Weights
from graphbc.kernels.hierarchy.unpacking import Unpacking


class Hierarchy(NamedTuple):
    """It numbers the vertices anew. A component keeps its range of numbers, and within that the top comes first."""

    number: Array  # per vertex of the problem
    arcs: sweeps.Arcs
    weights: Weights
    unpacking: Unpacking

    @property
    def nbytes(self) -> int:
        vertex, start, halves, scored = self.unpacking
        arrays = self.number, *self.arcs.falling, *self.arcs.rising, *self.weights, vertex, start, *halves, scored
        return sum(array.nbytes for array in arrays)


def lay_out(
    done: Contraction, problem: SearchProblem, unit: LengthUnit, cutoff: float, edges: bool
) -> Hierarchy | None:
    """None if paths grow so long that an arc might vanish beside them, which only other searches can judge."""
    retired = Retired(*map(np.concatenate, zip(*done.retired, strict=True)))
    falls = done.round_of[retired.tail] > done.round_of[retired.head]
    vertex = _top_first(problem, done.round_of, np.bincount(retired.head[falls], minlength=problem.vertices))
    number = np.empty_like(vertex)
    number[vertex] = np.arange(len(vertex))
    tails, heads = number[retired.tail], number[retired.head]
    lower, higher = np.maximum(tails, heads), np.minimum(tails, heads)

    def by_lower_end(kind: Array) -> tuple[Csr, Array]:
        starts, order = _grouped(lower[kind], len(vertex))
        return Csr(starts, higher[kind[order]], retired.length[kind[order]]), kind[order]

    (falling, first), (rising, second) = by_lower_end(np.flatnonzero(falls)), by_lower_end(np.flatnonzero(~falls))
    order = np.concatenate([first, second])
    if not (arcs := _in_narrow_lanes(falling, rising, unit, cutoff)):
        return None
    old = retired.arc[order]
    scored = np.where(old < len(problem.out.indices), old, NO_ARC) if edges else old[:0]
    unpacking = Unpacking(vertex, *_halves_by_middle(done, old, heads[order]), scored)
    sinks = problem.sinks[vertex] if len(problem.sinks) else np.zeros(len(vertex))
    weights = Weights(retired.paths[order], problem.vertex_weights.target[vertex] - sinks, sinks)
    return Hierarchy(number, arcs, weights, unpacking)


def _top_first(problem: SearchProblem, round_of: Array, arcs_in: Array) -> Array:
    """Vertices of one round go by their numbers of arcs, so that the CPU foresees the ends of the sweep's loops."""
    component = np.repeat(np.arange(len(problem.components) - 1), np.diff(problem.components))
    return np.lexsort((arcs_in, -round_of, component)).astype(np.uint32)


def _grouped(rows: Array, count: int) -> tuple[Array, Array]:
    """Where each of `count` rows starts among the sorted `rows`, and the order that sorts them."""
    order = np.sort(rows.astype(np.uint64) << 32 | np.arange(len(rows), dtype=np.uint64)) & 2**32 - 1  # beats argsort
    return offsets(np.bincount(rows, minlength=count)).view(np.uint64), order.view(np.int64)


def _in_narrow_lanes(falling: Csr, rising: Csr, unit: LengthUnit, cutoff: float) -> sweeps.Arcs | None:
    lengths = np.zeros(falling.vertices)
    farthest = longest_path(falling, lengths) + longest_path(rising, lengths)
    if not (lanes := unit.lanes_for(farthest, cutoff)):
        return None
    falling, rising = (arcs._replace(weights=arcs.weights.astype(lanes.width)) for arcs in (falling, rising))
    return sweeps.Arcs(falling, rising, lanes.tolerance, lanes.cutoff)


def _halves_by_middle(done: Contraction, old: Array, heads: Array) -> tuple[Array, Halves]:
    """In the new numbers of the arcs, which were `old`. Those of shortcuts that a witness beat later are left out."""
    new = np.full(done.arcs, NO_ARC, np.uint32)
    new[old] = np.arange(len(old))
    halves = Halves(*(new[np.concatenate(column)] for column in zip(*done.halves, strict=True)))
    kept = np.flatnonzero(halves.shortcut != NO_ARC)
    starts, order = _grouped(heads[halves.first[kept]], len(done.round_of))
    return starts, Halves(*(column[kept[order]] for column in halves))
