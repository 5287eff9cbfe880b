"""The arcs that the threads of a rank still search. Those that the searches show to be detours are dropped on the way.

No shortest path uses such an arc, so the moment at which it goes does not show in the results.
"""

import threading
from typing import Any

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.ties import TOLERANCE
from graphbc.kernels.search import detours
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.runtime.job import Job

_LEAST_SHARE = 0.15  # of the arcs, that repays copying the rest
_POOR_YIELD = 0.004  # the share of the arcs that a look must reveal, or else looks become rarer
_COPIES_WHILE_DROPPING = 4  # the arcs before and after, each with its lengths in two types
_STRIPS_TO_DROP = 32  # a rank's, that repay those copies
_SCATTER = 16


def scattered(batches: int) -> Array:
    """An order of the batches. Sources from all over the graph reveal its detours soonest."""
    return np.argsort(np.arange(batches) % _SCATTER, kind="stable")


class Arcs:
    """The arcs at one time, with flags for those that are known to be useless."""

    def __init__(self, out: Csr, into: Csr, rows: Array, unit: LengthUnit) -> None:
        self.out, self.into, self.unit = out, into, unit
        self.rows = rows  # per arc of `into`, its row in the sums. Empty unless arcs are scored
        self.useless_out = np.zeros(len(out.indices), np.bool_)
        self.useless_in = self.useless_out if into is out else np.zeros_like(self.useless_out, shape=len(into.indices))
        self._measured: dict[Any, tuple[Csr, Csr]] = {}

    @property
    def margin(self) -> float:
        """Lengths tie within a share of the whole path, so an arc must lose by more than that share of any path."""
        return 4 * TOLERANCE * self.out.vertices * self.unit.longest

    def measured(self, width: Any) -> tuple[Csr, Csr]:
        """The arcs out and in, with lengths of the type `width`."""
        if width not in self._measured:
            out = self.unit.measure(self.out, width)
            self._measured[width] = out, out if self.into is self.out else self.unit.measure(self.into, width)
        return self._measured[width]

    def without_useless(self) -> "Arcs":
        keep = ~self.useless_in
        into = self.into.keeping(keep)
        out = into if self.into is self.out else self.out.keeping(~self.useless_out)
        return Arcs(out, into, self.rows[keep] if len(self.rows) else self.rows, self.unit)


class UsefulArcs:
    """A thread takes `current` for a search, and shows its distances to `learn`."""

    def __init__(self, arcs: Arcs, *, drops: bool) -> None:
        self.current, self._drops = arcs, drops
        self._lock = threading.Lock()
        self._flagged, self._interval, self._searches_to_skip = 0, 1, 0

    @classmethod
    def of_rank(cls, job: Job, arcs: Arcs, swept_strips: int, memory: MemoryEstimate) -> "UsefulArcs":
        """Each rank drops arcs from copies of its own, if there is `memory` for them and there are searches to gain."""
        copies = _COPIES_WHILE_DROPPING * (arcs.out.nbytes * (1 + (arcs.into is not arcs.out)) + arcs.rows.nbytes)
        has_room = memory._replace(work=job.threads * memory.work).searching(job.ranks_per_node) + copies <= job.memory
        return cls(arcs, drops=has_room and arcs.out.weighted and swept_strips >= _STRIPS_TO_DROP * job.team.size)

    def learn(self, sources: Array, reached: Array, distances: Array) -> None:
        """One thread learns at a time, and the others do not wait for it."""
        if self._drops and self._lock.acquire(blocking=False):
            try:
                self._flag(sources, reached, distances)
                if self._flagged > _LEAST_SHARE * len(self.current.useless_in):
                    self.current, self._flagged = self.current.without_useless(), 0
            finally:
                self._lock.release()

    def _flag(self, sources: Array, reached: Array, distances: Array) -> None:
        """Without direction, each source is a hub for all edges. With it, a search judges only its source's arcs."""
        arcs = self.current
        out, into = arcs.measured(distances.dtype.type)
        if into is not out:
            flags = arcs.useless_out, arcs.useless_in
            self._flagged += detours.flag_source_detours(out, into, sources, distances, arcs.margin, *flags)
        elif self._searches_to_skip:
            self._searches_to_skip -= 1
        else:
            detours.flag_detours(out, reached, distances, distances, arcs.margin, arcs.useless_out)
            earlier, self._flagged = self._flagged, int(np.count_nonzero(arcs.useless_out))
            is_poor = self._flagged - earlier < _POOR_YIELD * len(out.indices)
            self._interval = self._interval + 1 if is_poor else 1
            self._searches_to_skip = self._interval - 1
