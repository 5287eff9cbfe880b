"""Crediting a pair to the far end of its path, which takes most of the noise out of an estimate.

A source gives its own neighbours a huge dependency. But every pair is seen from both its ends, so the two searches may
divide it as they like. On a path of L hops, the point x hops along gets 2(x − shift) / (L − 2 shift), and the other
end's search gives it the rest of 2. A path of just 2 shift hops gives its middle 1. A vertex lies at a whole number of
hops and an arc at a half, so the shift is 1 for vertices alone, and ½ with arcs. A shift of 0 means the plain count.

The credit is a factor of L times one of x, so it costs a few constants for each level. The scaling x/L is from
R. Geisberger, P. Sanders and D. Schultes, "Better Approximation of Betweenness Centrality" (2008).
"""

from typing import NamedTuple

from graphbc.kernels.compile.jit import helper


class LevelCredit(NamedTuple):
    """The factors for one level of a backward pass."""

    ending: float  # of the paths that end here
    onward: float  # of those that go further, in the share that is handed back
    vertex: float  # of a vertex's dependency, in its score
    arc: float  # of what an arc out of this level carries, in its score


@helper
def credit_at(shift: float, level: float) -> LevelCredit:
    if shift == 0.0:
        return LevelCredit(1.0, 1.0, 1.0, 1.0)
    is_long = level > 2 * shift
    return LevelCredit(
        2 / (level - 2 * shift) if is_long else 1.0,
        1.0 if is_long else 0.0,
        level - shift if level > shift else 1.0,
        level + 0.5 - shift if level else 1.0,
    )
