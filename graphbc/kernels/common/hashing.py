"""A counter-based random stream: the value at any index costs one hash, on any rank or thread.

Generated graphs, samples and fingerprints rest on these functions, and users rely on their staying
the same. They use 64-bit integer arithmetic alone, which every machine does alike.
"""

import hashlib
from typing import Any, TypeAlias

import numpy as np

from graphbc.kernels.common.arrays import Array, signed, unsigned
from graphbc.kernels.compile.jit import helper, kernel

Word: TypeAlias = Any  # a uint64. Mixed with a signed integer it would turn into a float

ONE = np.uint64(1)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FEISTEL_ROUNDS = 6
_LEAST_BITS = 8  # on fewer, a Feistel network favours some permutations


def stream_key(seed: int, purpose: str) -> Word:
    """The key of the stream that `seed` gives for one purpose."""
    digest = hashlib.blake2b(f"{purpose}:{seed}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@helper
def mix(word: Word) -> Word:
    """The finaliser of SplitMix64: a bijection in which every bit depends on every other."""
    word = unsigned((word ^ (word >> unsigned(30))) * unsigned(0xBF58476D1CE4E5B9))
    word = unsigned((word ^ (word >> unsigned(27))) * unsigned(0x94D049BB133111EB))
    return word ^ (word >> unsigned(31))


@helper
def draw(key: Word, index: Word) -> Word:
    """The stream's value at `index`. It also serves as the key of a stream of its own."""
    return mix(unsigned(key + unsigned(index) * _GOLDEN))


@helper
def uniform(word: Word) -> float:
    """A double in [0, 1)."""
    return float(signed(word >> unsigned(11))) * 2.0**-53


@helper
def bits_for(size: Word) -> Word:
    bits: Word = unsigned(_LEAST_BITS)
    while bits < unsigned(64) and (size - ONE) >> bits:
        bits += ONE
    return bits


@helper
def feistel(key: Word, word: Word, bits: Word) -> Word:
    """A keyed permutation of the numbers of `bits` bits."""
    low_bits = bits >> ONE
    low_mask, high_mask = (ONE << low_bits) - ONE, (ONE << (bits - low_bits)) - ONE
    low, high = word & low_mask, word >> low_bits
    for step in range(0, _FEISTEL_ROUNDS, 2):
        high ^= mix(draw(key, step) ^ low) & high_mask
        low ^= mix(draw(key, step + 1) ^ high) & low_mask
    return high << low_bits | low


@helper
def permute(key: Word, index: Word, size: Word, bits: Word) -> Word:
    """A keyed permutation of 0..size, where `bits` is `bits_for(size)`."""
    index = feistel(key, index, bits)
    while index >= size:
        index = feistel(key, index, bits)
    return index


@kernel
def draw_each(key: Word, indices: Array, words: Array) -> None:
    for position in range(len(indices)):
        words[position] = draw(key, indices[position])


def random_words(key: Word, indices: Array) -> Array:
    words = np.empty(len(indices), np.uint64)
    draw_each(key, indices.astype(np.uint64), words)
    return words
