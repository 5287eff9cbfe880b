import numpy as np
import pytest

from graphbc.analyses.lcc.rma_cache import ListCache
from graphbc.kernels.common.arrays import offsets

LENGTHS = np.random.default_rng(0).integers(1, 400, 20_000).astype(np.uint32)


def content(key):
    return key * 1000 + np.arange(LENGTHS[key], dtype=np.uint32)


def use(cache, keys):
    """Read the lists, and offer those that miss. The hits must outlast that. Returns the number of hits."""
    keys = np.unique(keys).astype(np.uint32)
    starts, lengths = cache.read(keys)
    missed = keys[starts < 0]
    lists = np.concatenate([keys[:0], *map(content, missed)])
    cache.write(missed, LENGTHS[missed], lists, offsets(LENGTHS[missed]))
    hits = [
        (key, cache.items[start:][:length])
        for key, start, length in zip(keys, starts, lengths, strict=True)
        if start >= 0
    ]
    for key, items in hits + getattr(cache, "last_hits", []):
        assert np.array_equal(items, content(key))
    cache.last_hits = hits
    return len(hits)


@pytest.mark.parametrize("size", [1, 3000, 200_000])
def test_hits_are_right_and_blocks_are_never_lost(size):
    cache, rng = ListCache(size), np.random.default_rng(1)
    hits = sum(use(cache, rng.zipf(1.3, 30) % 2000) for _ in range(500))
    store, block, used, was_free = cache._store, 1, set(), False
    while block < len(store.run) - 1:
        assert not (was_free and store.run[block] < 0), "free neighbours are merged"
        was_free = store.run[block] < 0
        used |= set() if was_free else {block}
        block += abs(store.run[block])
    assert block == len(store.run) - 1
    assert used == set(store.block[store.key >= 0])
    assert cache.statistics["hits"] == hits
    assert cache.statistics["evictions"] <= cache.statistics["misses"]
    assert size < 3000 or (hits > 0 and sum(array.nbytes for array in store) < size + 1024)


def test_an_ample_cache_misses_once():
    cache = ListCache(1 << 22)
    assert [use(cache, np.arange(1000)) for _ in range(2)] == [0, 1000]


def test_lists_in_use_outlive_a_stream_of_others():
    cache, hot = ListCache(200_000), np.flatnonzero(LENGTHS[:100] > 200)[:30]
    for start in range(100, 10_000, 20):
        hits = use(cache, hot)
        use(cache, np.arange(start, start + 20))
    assert hits >= 27


def test_size_adapts_within_its_limit():
    crowded, roomy, rng = ListCache(3 << 20, adaptive=True), ListCache(3 << 20, adaptive=True), np.random.default_rng(2)
    for _ in range(60):
        use(crowded, rng.integers(0, 20_000, 300))
        use(roomy, rng.integers(0, 300, 300))
    assert (crowded.size, roomy.size) == (3 << 20, 1 << 20)
