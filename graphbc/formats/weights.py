"""Turning the weights in a file into lengths, and refusing those that cannot be."""

from typing import NamedTuple

import numpy as np

from graphbc.errors import option
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.units import counted

REPEATS = ("min", "max", "sum", "mean")


class CheckedWeights(NamedTuple):
    weights: Array  # the lengths, or the weights unchanged if the builder is to merge or drop some
    wrong: Array  # the indices of the refused weights, other than zeros
    zeros: Array  # the indices of the weights that are refused for being zero


class WeightRule(NamedTuple):
    """The steps from weights to lengths. They apply in this order."""

    zero_as: float | None = None
    repeats: str | None = None  # by default the shortest stays
    drop_below: float | None = None
    invert: bool = False

    @property
    def merges(self) -> bool:
        """Whether the builder merges or drops edges by weight. If so it, and not the reader, inverts the weights."""
        return self.repeats is not None or self.drop_below is not None

    def check(self, weights: Array, *, as_lengths: bool) -> CheckedWeights:
        """Find the bad weights, of which the caller ignores those on loops. Unless `as_lengths`, finite will do."""
        if self.zero_as is not None:
            weights = np.where(weights == 0, self.zero_as, weights)
        lengths = to_lengths(weights, self.invert)
        fine = is_length(lengths) if as_lengths else np.isfinite(weights)
        if self.drop_below is not None:
            fine |= np.isfinite(weights) & (weights < self.drop_below)
        wrong = np.flatnonzero(~fine)
        is_zero = lengths[wrong] == 0
        is_zero &= weights[wrong] == 0
        return CheckedWeights(weights if self.merges else lengths, wrong[~is_zero], wrong[is_zero])

    def ranking(self, checked: Array) -> Array | None:
        """A number for each weight. Among parallel edges, the least is the one kept. None if they are blended."""
        if self.repeats in ("sum", "mean"):
            return None
        keeps_greatest = self.repeats == "max" or (self.repeats is None and self.merges and self.invert)
        return -checked if keeps_greatest else checked.copy()

    def refusal(self, weight: float, remedy: str) -> str:
        """Return the part of an error message that follows "has the weight …"."""
        if weight <= 0 and np.isfinite(weight):
            remedy += f", or leave such edges out with {option('drop_below')}"
        return f"but a length must be a finite number above zero. {remedy}"


def zeros_refusal(count: int) -> str:
    """Return the part of an error message that follows the place of the first weight of zero."""
    return (
        "has the weight 0, but a length must be a finite number above zero. "
        f"The input has {counted(count, 'such edge')}. To read them as very short, give "
        f"a length with {option('zero_as')}, such as {option('zero_as', 0.001)}"
    )


def is_length(lengths: Array) -> Array:
    flags: Array = (lengths > 0) & (lengths < np.inf)
    return flags


def to_lengths(weights: Array, invert: bool) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return 1.0 / weights if invert else weights
