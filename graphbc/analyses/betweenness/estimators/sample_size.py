"""How many samples make every estimate right within ε, with probability 1 − δ. docs/algorithms.md has the proofs."""

import math

import numpy as np

from graphbc.kernels.common.arrays import Array

GROWTH = 1.15  # of the number of samples, from one check to the next


def sources_needed(epsilon: float, delta: float, scores: int) -> int:
    """By Hoeffding's inequality for means of values in [0, 1], and a union bound over the `scores`."""
    return math.ceil(min(math.log(2 * scores / delta) / 2 / epsilon / epsilon, 2.0**62))


def allowances(pilot_hits: Array, delta: float) -> Array:
    """-ln of each vertex's share of δ, for each side of its interval. The r-th by the pilot gets 1/r(r + 1)."""
    rank = np.empty(len(pilot_hits))
    rank[np.argsort(-pilot_hits, kind="stable")] = np.arange(1, len(rank) + 1)
    return np.log(2 * rank * (rank + 1) / delta)


def paths_needed(shares: Array, allowance: Array, epsilon: float, check: int) -> float:
    """The fewest samples at which these observed `shares` pass the `check`-th check, counted from 1."""
    seen, places = np.unique(shares, return_inverse=True)
    rate = np.minimum(_divergence(seen, seen - epsilon), _divergence(seen, seen + epsilon))
    with np.errstate(divide="ignore"):
        return float(np.max((allowance + math.log(check * (check + 1))) / rate[places]))


def _divergence(seen: Array, true: Array) -> Array:
    """Kullback–Leibler, between coins. Infinite where the `true` share is impossible."""
    with np.errstate(all="ignore"):
        heads = np.where(seen > 0, seen * np.log1p((seen - true) / true), 0.0)
        tails = np.where(seen < 1, (1 - seen) * np.log1p((true - seen) / (1 - true)), 0.0)
    return np.where((true > 0) & (true < 1), np.maximum(heads + tails, 0.0), np.inf)
