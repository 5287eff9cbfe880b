"""A cache for the lists that other ranks hold, whose size can follow the need."""

from collections import Counter

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.lcc import list_cache
from graphbc.kernels.lcc.list_cache import BLOCK, NONE

_BLOCKS_PER_SLOT = 3
_BYTES_PER_BLOCK = 4 * BLOCK + 12 + 24 // _BLOCKS_PER_SLOT  # with its tags, and its share of the index
_FEWEST_SLOTS = 16
_FIRST_SIZE, _GROWTH = 1 << 20, 4
_CROWDED = 0.05  # the share of reads that find no room without an eviction


class ListCache:
    """Holds up to `size` bytes, all told. If `adaptive` it starts small, and grows while it is crowded."""

    def __init__(self, size: int, *, adaptive: bool = False) -> None:
        self._limit, self._past = size, Counter[str]()
        self._open(min(size, _FIRST_SIZE) if adaptive else size)

    def _open(self, size: int) -> None:
        self.size, self._checked = size, (0, 0)
        blocks = min(max(size // _BYTES_PER_BLOCK, 1), 2**31 - 3) + 2
        slots = max(blocks // _BLOCKS_PER_SLOT, _FEWEST_SLOTS)
        self._store = list_cache.Store(
            key=np.full(slots, NONE),
            block=np.empty(slots, np.int32),
            last_use=np.empty(slots, np.int64),
            worth=np.empty(slots, np.float32),
            items=np.empty(blocks * BLOCK, np.uint32),
            run=np.empty(blocks, np.int32),
            links=np.empty((blocks, 2), np.int32),
            first_free=np.full(list_cache.CLASSES, NONE, np.int32),
            counters=np.zeros(5, np.int64),
            mean_blocks=np.ones(1),
        )
        list_cache.open_up(self._store)

    @property
    def statistics(self) -> Counter[str]:
        totals = Counter(self._past)
        totals.update(
            dict(zip(("hits", "misses", "evictions", "refusals"), self._store.counters.tolist(), strict=False))
        )
        return totals

    def read(self, keys: Array, lengths: Array, buffer: Array) -> tuple[Array, int]:
        """Copy the cached ones of these lists to `buffer`. Returns where each starts, or -1, and their end."""
        self._grow_if_crowded()
        starts = np.empty(len(keys), np.int64)
        return starts, list_cache.read(self._store, keys, lengths, buffer, starts)

    def write(self, keys: Array, lengths: Array, worth: Array, buffer: Array, starts: Array) -> None:
        """Offer lists that `read` has missed. `worth` says how often each is needed."""
        list_cache.write(self._store, keys, lengths, worth, buffer, starts)

    def _grow_if_crowded(self) -> None:
        """Growing empties the cache, so it looks again only after as many reads as it has slots."""
        hits, misses, evictions, refusals, _ = self._store.counters.tolist()
        reads, crowded = hits + misses - self._checked[0], evictions + refusals - self._checked[1]
        if self.size < self._limit and reads >= len(self._store.key):
            self._checked = hits + misses, evictions + refusals
            if crowded > _CROWDED * reads:
                self._past = self.statistics
                del self._store
                self._open(min(_GROWTH * self.size, self._limit))
