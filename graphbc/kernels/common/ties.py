"""The one rule that decides, from final distances, whether an arc lies on a shortest path."""

import numpy as np

from graphbc.kernels.compile.jit import helper
from graphbc.kernels.simd.lanes import Row, lane_of, lowest_bit, splat

TOLERANCE = 1e-12
EXACT_UP_TO = 2.0**53
_CLEARLY_MORE = 1 + 2 * TOLERANCE

LOOSE, TIGHT, TOO_LIGHT = 0, 1, 2


def longest_tie(length: float) -> float:
    """The longest path that ties with `length`."""
    slack = TOLERANCE * length
    return length + (min(slack, 0.5) if length.is_integer() and length <= EXACT_UP_TO else slack)


@helper
def ties(longer: float, shortest: float) -> bool:
    """Whole numbers compare exactly, and other lengths within a relative `TOLERANCE`."""
    slack = longer - shortest
    if slack >= 1.0 and longer <= EXACT_UP_TO and longer == np.floor(longer) and shortest == np.floor(shortest):
        return False
    return slack <= TOLERANCE * shortest


@helper
def judge_arc(tail: float, weight: float, head: float) -> int:
    """Judge an arc by its ends' distances. It is tight if on a shortest path, and too light if it adds only a tie."""
    if head == np.inf or not ties(tail + weight, head):
        return LOOSE
    if ties(tail + weight, tail):
        return TOO_LIGHT
    return TIGHT if tail < head else LOOSE


@helper
def tight_lanes(tail: Row, weight: float, head: Row) -> int:
    """The lanes in which `judge_arc` finds an arc tight, or -1 if it is too light in any."""
    through = tail + splat(weight)
    near = (through <= head * splat(_CLEARLY_MORE)) & (head < splat(np.inf))
    tight = near & (through == head) & (tail * splat(_CLEARLY_MORE) < head)  # the plain cases, all at once
    doubtful = near & ~tight
    while doubtful:
        lane = lowest_bit(doubtful)
        verdict = judge_arc(lane_of(tail, lane), weight, lane_of(head, lane))
        if verdict == TOO_LIGHT:
            return -1
        tight, doubtful = tight | (verdict == TIGHT) << lane, doubtful & (doubtful - 1)
    return int(tight)
