"""The output of closeness's sweep: the totals of the distances, for each vertex."""

import math

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.analyses.closeness.options import Searches
from graphbc.kernels.closeness.of_distances import LaneUnit
from graphbc.kernels.closeness.totals import ECCENTRICITY, HARMONIC, HARMONIC_ONE_FURTHER, Totals
from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.sweep.outputs import Output

_FIXED_POINT_BITS = 62  # of a whole part, with room for rounding
_PRODUCT_BITS, _MOST_FACTORS = 900, 32


class Tally:
    """How a run's totals are kept: as doubles that one search finds, or by vertex as sums in fixed point."""

    def __init__(self, run: Run, asked: Searches, *, has_leaves: bool) -> None:
        """Collective."""
        self._by_vertex, self._scales = asked.by_vertex, (1.0, 1.0, 1.0)
        last = HARMONIC if asked.by_vertex else HARMONIC_ONE_FURTHER if has_leaves else ECCENTRICITY
        self.output = Output("totals", columns=last + 1, combine="sum" if asked.by_vertex else "greatest")
        if asked.by_vertex and (run.graph.header.weighted or asked.weights is not None):
            self._scales = _scales(run, asked.weights)

    def for_batch(self, outputs: dict[str, Array], cutoffs: Array, weights: Array, room: int) -> Totals:
        """For a worker's kernels, with `room` for so many sources. The `weights` are as `Totals` says."""
        if self._by_vertex:
            weights = np.pad(weights, (0, room - len(weights))) if len(weights) else weights
            return Totals(np.empty((0, 0, 0)), outputs["totals"], self._scales, cutoffs, weights)
        by_source = np.zeros((len(cutoffs), self.output.columns, room))
        return Totals(by_source, np.empty((0, 0, 0, 2), np.int64), self._scales, cutoffs, weights)

    def keep(self, by_source: Array, sources: Array, outputs: dict[str, Array]) -> None:
        """After the search from a batch, whose `sources` are rows of the worker's `outputs`."""
        if not self._by_vertex:
            outputs["totals"][..., sources] = by_source[..., : len(sources)]

    def unscaled(self, totals: Array) -> Array:
        totals[:, :ECCENTRICITY] /= np.array(self._scales)[:, None]
        return totals


def _scales(run: Run, weights: Array | None) -> tuple[float, float, float]:
    """Collective."""
    lengths, vertices = (
        run.graph.csr.weights if run.graph.header.weighted else np.ones(1),
        math.log2(run.graph.header.vertices),
    )
    shortest = run.team.allreduce_min(lengths.min(initial=np.inf))
    longest = run.team.allreduce_max(lengths.max(initial=0.0))
    if weights is None:
        return 1.0, _scale(2 * vertices + math.log2(longest)), _scale(vertices - math.log2(shortest))
    reach = vertices + math.log2(run.team.allreduce_max(weights.max(initial=0.0)) or 1)
    return _scale(reach), _scale(reach + vertices + math.log2(longest)), _scale(reach - math.log2(shortest))


def lane_unit(unit: LengthUnit, vertices: int) -> LaneUnit:
    bits = max(math.log2(unit.longest) + math.log2(vertices + 1), -math.log2(unit.shortest), 1)  # of a distance
    return LaneUnit(unit.scale, min(max(int(_PRODUCT_BITS / bits), 1), _MOST_FACTORS))


def _scale(bits: float) -> float:
    """The power of two that lets a sum of up to 2^`bits` just fit."""
    return 2.0 ** min(max(_FIXED_POINT_BITS - math.ceil(bits), -1000), 1000)
