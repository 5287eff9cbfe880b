"""What the weights in a file become: which are refused, and which are read as something else."""

from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.runtime.units import counted

REPEATS = ("min", "max", "sum", "mean")


class CheckedWeights(NamedTuple):
    weights: Array  # as the builder wants them
    wrong: Array  # the places of those that are refused, zeros apart
    zeros: Array  # the places of the lengths of zero


class WeightRule(NamedTuple):
    """The steps from weights to lengths. They apply in this order."""

    zero_as: float | None = None
    repeats: str | None = None  # by default the shortest stays
    drop_below: float | None = None
    invert: bool = False

    @property
    def merges(self) -> bool:
        """Then readers hand over the weights as they are, and the builder inverts them once repeats are merged."""
        return self.repeats is not None or self.drop_below is not None

    def check(self, weights: Array, *, as_lengths: bool) -> CheckedWeights:
        """Unless they serve `as_lengths`, any finite weights will do. The caller must still forgive those of loops."""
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

    def refusal(self, weight: float, remedy: str) -> str:
        """What follows "has the weight …" in a message."""
        if weight <= 0 and np.isfinite(weight):
            remedy += ", or leave such edges out with --drop-below"
        return f"but a length must be a finite number above zero. {remedy}"


def zeros_refusal(count: int) -> str:
    """What follows the place of the first zero in a message."""
    return (
        "has the weight 0, but a length must be a finite number above zero. "
        f"The input has {counted(count, 'such edge')}. To read them as very short, give "
        "a length with --zero-as, such as --zero-as 0.001"
    )


def is_length(lengths: Array) -> Array:
    flags: Array = (lengths > 0) & (lengths < np.inf)
    return flags


def to_lengths(weights: Array, invert: bool) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return 1.0 / weights if invert else weights
