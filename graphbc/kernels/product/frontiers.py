"""The element-wise steps of algebraic betweenness, which turn the result of one product into the next frontier.

Each kernel takes the entries of a matrix as `keys` and `lanes`, and leaves the next frontier's lanes in `lanes`.
`visited` has, per key, the lanes in which `paths` is valid, so `paths` need not be cleared between batches.

Going backward, a vertex's share is (its target weight + its dependency) / its path count. Its factor is the
sum of its successors' shares, and its dependency is its path count × its factor.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.product.monoids import (
    ElementArrays,
    add_centpaths,
    add_multpaths,
    get,
    no_path,
    prefetch_element,
    put,
    select,
)
from graphbc.kernels.simd import wide_counts
from graphbc.kernels.simd.lanes import Row, lane_sum, load, masked, splat, where
from graphbc.kernels.simd.masked_rows import store_lanes

_PREFETCH_DISTANCE = 8  # entries


class BackwardState(NamedTuple):
    """The arrays with which the backward phase turns an entry's factor into a score."""

    paths: Array  # path counts. Once an entry is scored, its share replaces its count
    target: Array  # per vertex, how much a path that ends there counts
    source_weights: Array  # per strip, how much the source in each lane counts
    origin: Array  # per key, the lanes in which this vertex is the source
    scores: Array  # per key
    wide: bool  # whether counts are in the format of `wide_counts`, for those that overflow a double


@helper
def prefetch_ahead(keys: Array, entry: int, fields: ElementArrays) -> None:
    prefetch_element(fields, keys[min(entry + _PREFETCH_DISTANCE, len(keys) - 1)])


@kernel
def absorb_multpaths(
    keys: Array,
    lanes: Array,
    reached: ElementArrays,
    hops: float,
    paths: ElementArrays,
    visited: Array,
    count_ties: bool,
    wide: bool,
) -> bool:
    """paths ⊕= reached, keeping the entries that shortened or tied a path. Returns whether a count overflows."""
    overflow = 0
    for entry in range(len(keys)):
        prefetch_ahead(keys, entry, paths)
        count, distance = get(reached, keys[entry])
        new = count, distance + splat(hops)
        old = select(visited[keys[entry]], get(paths, keys[entry]), no_path())
        kept = lanes[entry] & ((new[1] <= old[1]) if count_ties else (new[1] < old[1]))
        lanes[entry] = kept
        if kept:
            merged = select(kept, add_multpaths(old, new, wide), old)
            put(paths, keys[entry], merged)
            visited[keys[entry]] |= kept
            overflow |= kept & wide_counts.too_large(merged[0], wide)
    return count_ties and overflow != 0


@kernel
def absorb_sums(keys: Array, lanes: Array, reached: Array, paths: Array, visited: Array, wide: bool) -> bool:
    """paths += reached. Returns whether a count overflows."""
    overflow = 0
    for entry in range(len(keys)):
        merged = wide_counts.add(
            masked(visited[keys[entry]], load(paths, keys[entry])), load(reached, keys[entry]), wide
        )
        visited[keys[entry]] |= lanes[entry]
        store_lanes(lanes[entry], paths, keys[entry], merged)
        overflow |= lanes[entry] & wide_counts.too_large(merged, wide)
    return overflow != 0


@kernel
def start_counts(keys: Array, lanes: Array, paths: Array, wide: bool) -> None:
    """Set the path count of each entry to one, for the empty path from a source to itself."""
    for entry in range(len(keys)):
        store_lanes(lanes[entry], paths, keys[entry], wide_counts.as_count(splat(1.0), wide))


@helper
def score_entry(state: BackwardState, key: int, lanes: int, factor: Row) -> None:
    """Add an entry's dependency to the scores, and replace its path count by its share."""
    vertices = unsigned(len(state.target))
    one = wide_counts.as_count(splat(1.0), state.wide)
    paths = where(lanes, load(state.paths, key), one)
    dependency = wide_counts.product(paths, masked(lanes, factor), state.wide)
    state.scores[key] += lane_sum(masked(~state.origin[key], dependency) * load(state.source_weights, key // vertices))
    share = wide_counts.quotient(splat(state.target[key % vertices]) + dependency, paths, state.wide)
    store_lanes(lanes, state.paths, key, share)


@kernel
def settle_level(keys: Array, lanes: Array, factors: Array, present: Array, state: BackwardState) -> None:
    """Score entries whose `factors` are complete. A factor counts as zero outside the lanes in `present`."""
    for entry in range(len(keys)):
        key = keys[entry]
        score_entry(state, key, lanes[entry], masked(present[key], load(factors, key)) if present[key] else splat(0.0))


@kernel
def absorb_centpaths(
    keys: Array, lanes: Array, reported: ElementArrays, pending: ElementArrays, state: BackwardState
) -> None:
    """pending ⊗= reported. Scores and keeps the entries whose counter of unfinished successors reaches zero."""
    for entry in range(len(keys)):
        key = keys[entry]
        prefetch_ahead(keys, entry, (pending[0], state.paths))
        old = get(pending, key)
        merged = select(lanes[entry], add_centpaths(old, get(reported, key), state.wide), old)
        put(pending, key, merged)
        lanes[entry] &= merged[1] == splat(0.0)
        if lanes[entry]:
            score_entry(state, key, lanes[entry], merged[0])
