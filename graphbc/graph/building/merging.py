"""Sorted arcs whose repeats merge as `--repeats` says, and of which those under `--drop-below` go."""

from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.formats.edges import EdgeChunk, EdgeStream
from graphbc.formats.weights import is_length, to_lengths
from graphbc.graph.building.sorting import SortedArcs
from graphbc.kernels.common.arrays import NO_WEIGHTS, ROUNDING, Array, Csr
from graphbc.runtime.job import Job

_COMBINE = {"min": np.fmin, "max": np.fmax, "sum": np.add, "mean": np.add}


class Pairs(NamedTuple):
    """The distinct pairs of a bucket, with their merged weights. NaN stands where a pair is not there that way."""

    keys: Array
    listed: Array
    mirrored: Array
    both: Array


class MergedArcs(SortedArcs):
    """Weights are added in ascending order, so their sum is the same whatever the order of the rows or the ranks."""

    def __init__(self, job: Job, oriented_chunks: list[tuple[EdgeChunk, int]], rows: int, stream: EdgeStream) -> None:
        self._stream, self._rule = stream, stream.weight_rule
        self._how = self._rule.repeats or ("max" if self._rule.invert else "min")
        super().__init__(job, oriented_chunks, rows)

    def _sort(self, bucket: int) -> tuple[int, ...]:
        """Sort a bucket and count its pairs. An arc and its reverse count as equal if both are dropped, too."""
        keys, weights = self._bucket(bucket)
        order = np.lexsort((weights, keys))
        keys[:], weights[:] = keys[order], weights[order]
        _, listed, mirrored, _ = self._pairs(bucket)
        is_listed, is_kept = ~np.isnan(listed), self._kept(listed)
        equal = close = is_kept == self._kept(mirrored)
        if self._stream.weighted:
            equal = equal & (~is_kept | (listed == mirrored))
            # Weights that are only close get merged with their mirrors, which a sum would double.
            close = equal if self._how == "sum" else equal | np.isclose(listed, mirrored, ROUNDING, 0)
        return len(listed), *(int((is_listed & flags).sum()) for flags in (True, ~np.isnan(mirrored), equal, close))

    def _pairs(self, bucket: int) -> Pairs:
        keys, weights = self._bucket(bucket)
        if not len(keys):
            return Pairs(keys, NO_WEIGHTS, NO_WEIGHTS, NO_WEIGHTS)
        starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        pair, side = keys[starts] >> 1, (keys[starts] & 1).astype(np.intp)
        is_first = np.append(True, pair[1:] != pair[:-1])
        place, combine = np.cumsum(is_first) - 1, _COMBINE[self._how]
        totals, counts = np.full((2, place[-1] + 1), 0.0 if combine is np.add else np.nan), np.zeros((2, place[-1] + 1))
        with np.errstate(all="ignore"):
            totals[side, place], counts[side, place] = (
                combine.reduceat(weights, starts),
                np.diff(starts, append=len(keys)),
            )
            totals, counts = np.vstack([totals, combine(*totals)]), np.vstack([counts, counts.sum(axis=0)])
            merged = np.where(counts > 0, totals / counts if self._how == "mean" else totals, np.nan)
            if self._stream.lists_both_ways:  # then these are one edge, and no repeats
                np.fmin(merged[0], merged[1], out=merged[2], where=np.isclose(merged[0], merged[1], 2 * ROUNDING, 0))
        return Pairs(pair[is_first] << 1, *merged)

    def _kept(self, weights: Array) -> Array:
        kept: Array = weights >= (-np.inf if self._rule.drop_below is None else self._rule.drop_below)
        return kept

    def finish(self, *, mirrors: bool) -> Csr:
        kept, dropped = zip(
            *self._job.map(lambda bucket: self._merge(bucket, mirrors), range(len(self._counts))), strict=True
        )
        self.dropped = sum(dropped)
        csr = self._pack(np.array(kept), np.array(kept), mirrors=False)
        return csr if self._stream.weighted else csr._replace(weights=NO_WEIGHTS)

    def _merge(self, bucket: int, mirrors: bool) -> tuple[int, int]:
        """Leave the arcs that stay at the front of the bucket, as listed ones. Returns how many stay and go."""
        pairs, (keys, weights) = self._pairs(bucket), self._bucket(bucket)
        merged = pairs.both if mirrors else pairs.listed
        kept = np.flatnonzero(self._kept(merged))
        lengths = to_lengths(merged[kept], self._rule.invert) if self._stream.weighted else np.ones(len(kept))
        for wrong in merged[kept][~is_length(lengths)]:
            raise GraphbcError(
                f"{self._stream.origin}: the repeats of an edge merge to the weight {wrong:g}, but a length must be "
                f"a finite number above zero. Give another {option('repeats')}, or raise {option('drop_below')}"
            )
        keys[: len(kept)], weights[: len(kept)] = pairs.keys[kept], lengths
        return len(kept), int(np.count_nonzero(~np.isnan(merged))) - len(kept)
