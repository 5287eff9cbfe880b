"""A cache for the adjacency lists that a rank fetches from other ranks. `kernels/lcc/list_cache.py` has its loops."""

from collections import Counter

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.lcc import list_cache
from graphbc.kernels.lcc.list_cache import BLOCK, HITS, MISSES, NONE, PINNED_AFTER

_BLOCKS_PER_SLOT = 3
_BYTES_PER_BLOCK = 4 * BLOCK + 12 + 24 // _BLOCKS_PER_SLOT  # with its metadata, and its share of a slot
_MIN_SLOTS = 16
_INITIAL_SIZE, _GROWTH = 1 << 20, 4
_MAX_OVERFLOW_RATE = 0.05  # the cache grows above this many evictions and refusals per read


class ListCache:
    """Takes at most `size` bytes, metadata included. If `adaptive`, it starts small and grows as needed."""

    def __init__(self, size: int, *, adaptive: bool = False) -> None:
        self._limit = size
        self._earlier_statistics = Counter[str]()  # the statistics from before the cache last grew
        self._allocate(min(size, _INITIAL_SIZE) if adaptive else size)

    def _allocate(self, size: int) -> None:
        self.size = size
        self._reads_at_check = self._overflows_at_check = self._reads_before_last = 0
        blocks = min(max(size // _BYTES_PER_BLOCK, 1), 2**31 - 3) + 2  # with a guard block at each end
        slots = max(blocks // _BLOCKS_PER_SLOT, _MIN_SLOTS)
        self._store = list_cache.CacheStore(
            key=np.full(slots, NONE),
            block=np.empty(slots, np.int32),
            last_use=np.empty(slots, np.int64),
            length=np.empty(slots, np.uint32),
            items=np.empty(blocks * BLOCK, np.uint32),
            run=np.empty(blocks, np.int32),
            links=np.empty((blocks, 2), np.int32),
            first_free=np.full(list_cache.SIZE_CLASSES, NONE, np.int32),
            counters=np.zeros(6, np.int64),
            mean_blocks=np.ones(1),
        )
        list_cache.initialise(self._store)

    @property
    def statistics(self) -> Counter[str]:
        totals = Counter(self._earlier_statistics)
        names = ("hits", "misses", "evictions", "refusals")
        totals.update(dict(zip(names, self._store.counters.tolist(), strict=False)))
        return totals

    @property
    def items(self) -> Array:
        return self._store.items

    def read(self, keys: Array) -> tuple[Array, Array]:
        """Where in `items` each list starts, or -1, and its length. Hits stay until the next read but one."""
        self._grow_if_needed()
        counters = self._store.counters
        counters[PINNED_AFTER], self._reads_before_last = self._reads_before_last, counters[HITS] + counters[MISSES]
        starts, lengths = np.empty((2, len(keys)), np.int64)
        list_cache.read(self._store, keys, starts, lengths)
        return starts, lengths

    def write(self, keys: Array, lengths: Array, buffer: Array, starts: Array) -> None:
        """Insert lists that `read` has missed, if space can be made."""
        list_cache.write(self._store, keys, lengths, buffer, starts)

    def _grow_if_needed(self) -> None:
        """Growing empties the cache, so this decides only once in as many reads as the cache has slots."""
        hits, misses, evictions, refusals, *_ = self._store.counters.tolist()
        reads = hits + misses - self._reads_at_check
        overflows = evictions + refusals - self._overflows_at_check
        if self.size < self._limit and reads >= len(self._store.key):
            self._reads_at_check += reads
            self._overflows_at_check += overflows
            if overflows > _MAX_OVERFLOW_RATE * reads:
                self._earlier_statistics = self.statistics
                del self._store
                self._allocate(min(_GROWTH * self.size, self._limit))
