"""The element-wise steps of betweenness on the algebra: what happens between two products.

`seen` has the lanes in which `paths` holds anything, so no rows are cleared between batches.
Each takes the entries of a matrix as `keys` and `lanes`, and leaves in `lanes` the next frontier's.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.product.monoids import (
    Fields,
    add_centpaths,
    add_multpaths,
    choose,
    get,
    no_path,
    prefetch_element,
    put,
)
from graphbc.kernels.simd import wide_counts
from graphbc.kernels.simd.lanes import Row, load, splat, total, where
from graphbc.kernels.simd.masked_rows import only, store_lanes

_AHEAD = 8


class BackwardState(NamedTuple):
    """What it takes to turn an entry's factor into a score."""

    paths: Array  # counts, each overwritten by its share once it is settled
    target: Array  # per vertex, how much a path that ends there counts
    source_weights: Array  # a row per strip
    origin: Array  # per key, the lanes whose source it is
    scores: Array  # per key
    wide: bool


@helper
def prefetch_ahead(keys: Array, entry: int, fields: Fields) -> None:
    prefetch_element(fields, keys[min(entry + _AHEAD, len(keys) - 1)])


@kernel
def absorb_multpaths(
    keys: Array, lanes: Array, reached: Fields, hops: float, paths: Fields, seen: Array, count_ties: bool, wide: bool
) -> bool:
    """paths ⊕= reached, keeping the entries that shortened or tied a path. Returns whether a count overflows."""
    overflow = 0
    for entry in range(len(keys)):
        prefetch_ahead(keys, entry, paths)
        count, distance = get(reached, keys[entry])
        new, old = (count, distance + splat(hops)), choose(seen[keys[entry]], get(paths, keys[entry]), no_path())
        kept = lanes[entry] & ((new[1] <= old[1]) if count_ties else (new[1] < old[1]))
        lanes[entry] = kept
        if kept:
            merged = choose(kept, add_multpaths(old, new, wide), old)
            put(paths, keys[entry], merged)
            seen[keys[entry]] |= kept
            overflow |= kept & wide_counts.too_large(merged[0], wide)
    return count_ties and overflow != 0


@kernel
def absorb_sums(keys: Array, lanes: Array, reached: Array, paths: Array, seen: Array, wide: bool) -> bool:
    """paths += reached. Returns whether a count overflows."""
    overflow = 0
    for entry in range(len(keys)):
        merged = wide_counts.add(only(seen[keys[entry]], load(paths, keys[entry])), load(reached, keys[entry]), wide)
        seen[keys[entry]] |= lanes[entry]
        store_lanes(lanes[entry], paths, keys[entry], merged)
        overflow |= lanes[entry] & wide_counts.too_large(merged, wide)
    return overflow != 0


@kernel
def start_counts(keys: Array, lanes: Array, paths: Array, wide: bool) -> None:
    for entry in range(len(keys)):
        store_lanes(lanes[entry], paths, keys[entry], wide_counts.as_count(splat(1.0), wide))


@helper
def settle(ledger: BackwardState, key: int, lanes: int, factor: Row) -> None:
    """Score an entry, whose dependency is its paths × `factor`, and leave its share in their place."""
    vertices, one = unsigned(len(ledger.target)), wide_counts.as_count(splat(1.0), ledger.wide)
    paths = where(lanes, load(ledger.paths, key), one)
    dependency = wide_counts.product(paths, only(lanes, factor), ledger.wide)
    ledger.scores[key] += total(only(~ledger.origin[key], dependency) * load(ledger.source_weights, key // vertices))
    store_lanes(
        lanes,
        ledger.paths,
        key,
        wide_counts.quotient(splat(ledger.target[key % vertices]) + dependency, paths, ledger.wide),
    )


@kernel
def settle_level(keys: Array, lanes: Array, factors: Array, present: Array, ledger: BackwardState) -> None:
    """Settle entries whose factors are complete, and are zero outside the lanes `present`."""
    for entry in range(len(keys)):
        key = keys[entry]
        settle(ledger, key, lanes[entry], only(present[key], load(factors, key)) if present[key] else splat(0.0))


@kernel
def absorb_centpaths(keys: Array, lanes: Array, reported: Fields, pending: Fields, ledger: BackwardState) -> None:
    """pending ⊗= reported, settling and keeping the entries whose counter is down to zero."""
    for entry in range(len(keys)):
        key = keys[entry]
        prefetch_ahead(keys, entry, (pending[0], ledger.paths))
        held = get(pending, key)
        merged = choose(lanes[entry], add_centpaths(held, get(reported, key), ledger.wide), held)
        put(pending, key, merged)
        lanes[entry] &= merged[1] == splat(0.0)
        if lanes[entry]:
            settle(ledger, key, lanes[entry], merged[0])
