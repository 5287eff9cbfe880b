"""Spreading a sample of sources over the graph, and dealing them to the groups that tell its error.

Sources that lie close in the preorder of a shortest-path tree send their paths the same way. So that order is cut into
stretches of equal size, the strata, and each gives one source, which stands for all of it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.common.hashing import random_words, stream_key
from graphbc.runtime.mpi.team import Team

# Two neighbouring strata go at random to the two groups of a couple, and the couples take turns. So the sums of a
# couple differ only by chance. More couples would tell the error better, and leave fewer like sources to share a strip.
_COUPLES = 4
CERTAIN = 2 * _COUPLES  # the group of the sources that stand only for themselves, and so add no error
GROUPS = CERTAIN + 1


class Strata(NamedTuple):
    """Per-vertex arrays are for this rank's slab."""

    sizes: Array  # per vertex, a whole number that its chance is in proportion to
    is_heavy: Array  # per vertex, whether it would fill a stratum, and so is always searched
    members: Array  # the other vertices that have a size
    stratum: Array  # per member
    start: Array  # per member, the size of those before it in its stratum
    totals: Array  # per stratum, on all ranks: its size
    is_alone: Array  # and whether it has only one member

    @classmethod
    def of(cls, team: Team, sum_before: Callable[[Array], Array], sizes: Array, count: int) -> "Strata":
        """For fewer sources than there are. `sum_before` adds up sizes along the order. Collective."""
        is_heavy = _heavy(team, sizes, count)
        light = np.where(is_heavy, 0, sizes)
        total, heavy = team.allreduce_sum(int(light.sum()), np.count_nonzero(is_heavy))
        members, count = np.flatnonzero(light), count - heavy
        before = sum_before(light)[members]
        stratum = (before.astype(np.uint64) * np.uint64(count) // np.uint64(total)).astype(np.int64)
        own = np.bincount(stratum, light[members], count), np.bincount(stratum, minlength=count)
        totals, lengths = team.allreduce(np.array(own, np.int64))
        return cls(sizes, is_heavy, members, stratum, before - offsets(totals)[stratum], totals, lengths == 1)

    def draw(self, seed: int, purpose: str, regions: int) -> tuple[Array, Array]:
        """Per vertex: 1 over its chance if it is drawn and else 0, and its group.

        Each of so many `regions` of the order has its own couples. With more, the sources of a strip are more alike.
        """
        group = np.full(len(self.sizes), CERTAIN, np.int8)
        group[self.members] = self._groups(seed, purpose, regions)[self.stratum]
        into = self.points(seed, purpose)[self.stratum] - self.start
        is_drawn, factors = (into >= 0) & (into < self.sizes[self.members]), self.is_heavy.astype(np.float64)
        drawn = self.members[is_drawn]
        factors[drawn] = self.totals[self.stratum[is_drawn]] / self.sizes[drawn]
        return factors, group

    def points(self, seed: int, purpose: str) -> Array:
        """Per stratum, a random number below its size. The member that covers it is drawn."""
        keys = random_words(stream_key(seed, purpose), np.arange(len(self.totals)))
        points: Array = (keys % self.totals.astype(np.uint64)).astype(np.int64)
        return points

    def _groups(self, seed: int, purpose: str, regions: int) -> Array:
        uncertain, groups = np.flatnonzero(~self.is_alone), np.full(len(self.totals), CERTAIN)
        places = np.arange(len(uncertain))
        coins = random_words(stream_key(seed, f"{purpose}, groups"), places // 2) % 2
        region, each = places // 2 * regions // max((len(places) + 1) // 2, 1), CERTAIN // regions
        groups[uncertain] = each * region + (places ^ coins.astype(np.int64)) % each
        return groups


def _heavy(team: Team, sizes: Array, count: int) -> Array:
    """Taking the heavy vertices out makes the strata smaller, and so may make others heavy."""
    is_heavy, taken = np.zeros(len(sizes), np.bool_), 0
    while True:
        (total,) = team.allreduce_sum(int(sizes[~is_heavy].sum()))
        is_heavy |= sizes >= total / (count - taken)
        (now,) = team.allreduce_sum(np.count_nonzero(is_heavy))
        if now == taken:
            return is_heavy
        taken = now
