"""How certain the best scores of an estimate are, and how many sources --within still needs."""

import math
from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.estimators.standard_error import Z_95
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.mpi.team import Team

FIRST_ROUND = 256  # and every round is a multiple of half that, which fills the groups' strips
_MARGIN = 1.1  # on the sources that seem needed, since one more round costs more than a few more sources
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 8
_SHARE_OF_EXACT = 0.3  # of the sources, that take as long as all do: those lie closer, and have more reductions
_FAR_BEYOND = 4  # spreading gains more as a sample grows, so a small one may overrate the need so many times


class Precision(NamedTuple):
    error: float  # the widest 95% interval among the best scores, on one side, as a share of its score
    settled: int  # of those, how many have an interval wholly above that of every other vertex

    @classmethod
    def of(cls, team: Team, scores: Array, errors: Array, top: int) -> "Precision":
        """The arrays are for this rank's slab. Ties go to the earlier vertex. Collective."""
        order, highs = np.argsort(-scores, kind="stable"), scores + Z_95 * errors
        others = team.allreduce_max(float(highs[order[top:]].max(initial=-math.inf)))
        scores, margins = np.hstack(team.allgather(np.array([scores[order[:top]], Z_95 * errors[order[:top]]])))
        best, rest = np.split(np.argsort(-scores, kind="stable"), [top])
        others = (scores + margins)[rest].max(initial=others)
        is_seen = np.all(scores[best] > 0)  # of a vertex that no sampled path has passed, nothing is known
        error = np.max(margins[best] / scores[best], initial=0) if is_seen else math.inf
        return cls(float(error), int(np.count_nonzero((scores - margins)[best] > others)))

    def sources_needed(self, done: int, within: float) -> int:
        """In all, if the error falls with the square root of their number."""
        return math.ceil(done * min(_MARGIN * (self.error / within) * (self.error / within), 2.0**40))


def next_round(done: int, needed: int, exact_searches: int) -> int | None:
    """How many sources to draw next, or None if the exact scores are quicker."""
    total = np.clip(needed, _LEAST_GROWTH * done, _MOST_GROWTH * done) if done else FIRST_ROUND
    count, most = FIRST_ROUND // 2 * math.ceil((total - done) / (FIRST_ROUND // 2)), _SHARE_OF_EXACT * exact_searches
    return count if count <= most and needed <= _FAR_BEYOND * most else None
