"""The standard error of a balanced estimate, from the sums of its groups of sources.

The constants were fitted on real and random graphs, so that 1.96 errors cover the best scores in 90% of the draws or
more, and are no wider than they must be. docs/estimates.md has the figures.
"""

import math
from typing import NamedTuple

import numpy as np

from graphbc.analyses.betweenness.estimators.strata import CERTAIN
from graphbc.kernels.common.arrays import Array

Z_95 = 1.96

# With the far-end credit, much of a score can hang on a cluster of sources close behind the vertex. A sample that
# misses them is too low, and its groups do not show it. So one source's part is taken to vary by some more times its
# mean, for as long as a cluster of this size is likely to be missed.
_UNSEEN_SPREAD, _CLUSTER = 1.3, 16
# Where paths are long, a source's part jumps at a few places in the order. Neighbouring strata then differ by more
# than chance, which overstates the error by up to √3.
_ON_LONG_PATHS = 0.9


class ErrorModel(NamedTuple):
    scale: float  # of the differences within the couples
    unseen: float  # the share of what was drawn that counts as error besides
    few_groups: int  # fewer with the credit, where groups keep to regions and so may well have nothing

    @classmethod
    def of(cls, drawn: int, sources: int, *, has_credit: bool, has_long_paths: bool) -> "ErrorModel":
        if has_credit:
            return cls(1.0, _UNSEEN_SPREAD * math.sqrt(max(1 - drawn / sources, 0) ** _CLUSTER / drawn), 1)
        return cls(_ON_LONG_PATHS if has_long_paths else 1.0, 0.0, CERTAIN // 2)

    def standard_error(self, by_group: Array) -> Array:
        """That of the sum of the groups' rows."""
        first, second = by_group[0:CERTAIN:2], by_group[1:CERTAIN:2]
        seen = np.linalg.norm(first - second, axis=0)
        drawn, groups = (first + second).sum(axis=0), np.count_nonzero(by_group[:CERTAIN], axis=0)
        # If most groups have nothing, about one source of each other group carries the score. They may agree by luck.
        of_few = np.where(groups <= self.few_groups, drawn / np.sqrt(np.maximum(groups, 1)), 0)
        errors: Array = np.maximum(np.hypot(self.scale * seen, self.unseen * drawn), of_few)
        return errors
