"""The weights of sources and targets, in forms that lose nothing however much they differ in size.

Reductions take the weight of one side of a vertex as that of its component less the other side. In doubles, a light
side would vanish beside a heavy one, so they reckon with `Digits`. The sweep adds in fixed point, whose range is
limited, so it takes the sources in `Band`s.
"""

import math
from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.runtime.mpi.team import Team

_MOST_DIGIT_BITS = 160  # in all. What lies further below the greatest weight is dropped
_SUM_BITS = 61  # of the whole part of a sum, with room for rounding
_SPAN_BITS = 83  # between all pairs and the lightest, which then keeps 40 bits
_LEAST_BAND_BITS, _MOST_BANDS = 20, 4


class Digits(NamedTuple):
    """Weights as rows of whole numbers, whose sums and differences are exact."""

    rows: Array  # per vertex: the digits of its source weight, and then those of its target weight
    source_units: list[float]  # what a 1 is worth in each column
    target_units: list[float]

    @classmethod
    def of(cls, team: Team, source: Array, target: Array) -> "Digits":
        """For this rank's slab. Collective."""
        (of_source, source_units), (of_target, target_units) = _split(team, source), _split(team, target)
        return cls(np.column_stack([*of_source, *of_target]), source_units, target_units)

    def source(self, rows: Array) -> Array:
        """The source weights of sums of the `rows`."""
        return _value(rows, 0, self.source_units)

    def target(self, rows: Array) -> Array:
        return _value(rows, len(self.source_units), self.target_units)

    def pairs(self, starts: Array, ends: Array) -> Array:
        """The weight of the pairs that lead from one set of vertices to another."""
        pairs: Array = self.source(starts) * self.target(ends)
        return pairs


def _value(rows: Array, first: int, units: list[float]) -> Array:
    return sum((rows[:, first + place] * unit for place, unit in enumerate(units[1:], 1)), rows[:, first] * units[0])


def _split(team: Team, weights: Array) -> tuple[list[Array], list[float]]:
    """The columns of digits, and their units. The sum of a column over all vertices is exact even in a double."""
    greatest, (vertices,) = team.allreduce_max(float(weights.max(initial=0))), team.allreduce_sum(len(weights))
    if greatest < 2**32:
        whole = weights.astype(np.uint32)
        total, fractions = team.allreduce_sum(int(whole.sum(dtype=np.uint64)), np.any(whole != weights))
        if total < 2**32 and not fractions:
            return [whole], [1.0]
    bits, rest, columns, units = 53 - vertices.bit_length(), weights, list[Array](), list[float]()
    while bits * len(units) < _MOST_DIGIT_BITS and team.allreduce_sum(rest.any())[0]:
        units.append(2.0 ** (math.frexp(greatest)[1] - bits * (len(units) + 1)))
        digits, rest = np.divmod(rest, units[-1])
        columns.append(digits.astype(np.int64))
    return columns, units


class Band(NamedTuple):
    """The sources of like weight. Their sums stay apart from those of other bands."""

    above: float = 0.0
    most: float = math.inf
    scale: float = 1.0  # a power of two, which brings those sums into the range of fixed point

    def weights(self, source: Array) -> Array:
        return (
            source
            if self == Band()
            else np.where((self.above < source) & (source <= self.most), source, 0.0) * self.scale
        )


def bands_of(team: Team, source: Array, target: Array) -> list[Band]:
    """From the heaviest on. There is only one, unless the pairs' weights span more than about 10^25. Collective."""
    (sources,), lightest = team.allreduce_sum(np.count_nonzero(source)), _lightest(team, target)
    targets, bands, most = total_weight(team, target), list[Band](), team.allreduce_max(float(source.max(initial=0)))
    while most and targets:
        width = max(_SPAN_BITS - math.frexp(targets / lightest * sources)[1], _LEAST_BAND_BITS)
        band = Band(most * 2.0**-width if len(bands) + 1 < _MOST_BANDS else 0.0, most)
        bands.append(band._replace(scale=scale_for(total_weight(team, band.weights(source)) * targets)))
        most = team.allreduce_max(float(source.max(initial=0, where=source <= band.above)))
    return bands or [Band()]


def _lightest(team: Team, weights: Array) -> float:
    return float(team.allreduce_min(weights.min(initial=math.inf, where=weights > 0)))


def total_weight(team: Team, weights: Array) -> float:
    """Of all slabs, with the same bits however they are cut. Collective."""
    columns, units = _split(team, weights)
    totals = team.allreduce_sum(*(int(column.sum(dtype=np.int64)) for column in columns))
    return math.fsum(total * unit for total, unit in zip(totals, units, strict=True))


def scale_for(greatest_sum: float) -> float:
    return 2.0 ** (_SUM_BITS - math.frexp(greatest_sum)[1])
