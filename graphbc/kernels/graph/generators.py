"""Generating the edges of random graphs.

Edge i depends only on the random key and on i, so any thread or rank can generate any range of edges.
"""

import numpy as np

from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.common.hashing import ONE, Word, bits_for, draw, feistel, mix, permute, uniform
from graphbc.kernels.compile.jit import helper, kernel

_HALF = unsigned(32)
_LN_2 = 0.6931471805599453
TILE = 256  # edges generated together, so that the inner loops vectorise


@kernel
def rmat_edges(key: Word, first: Word, scale: int, thresholds: Array, keys: Array, tails: Array, heads: Array) -> None:
    """Generate R-MAT edges from number `first` on. Each descends `scale` times into a random quadrant.

    `thresholds` are the running sums of a, b and c, times 2^32, to compare with 32 random bits. `keys` is scratch
    for one tile.
    """
    a, ab, abc = thresholds[0], thresholds[1], thresholds[2]
    for start in range(0, len(tails), TILE):
        rows, columns = tails[start : start + TILE], heads[start : start + TILE]
        for edge in range(len(rows)):
            keys[edge] = draw(key, first + unsigned(start + edge))
            rows[edge], columns[edge] = 0, 0
        for level in range(scale):
            for edge in range(len(rows)):
                random_bits = draw(keys[edge], level) >> _HALF
                rows[edge] = 2 * rows[edge] + (random_bits >= ab)
                columns[edge] = 2 * columns[edge] + ((random_bits >= a) ^ (random_bits >= ab) ^ (random_bits >= abc))


@kernel
def scramble(key: Word, size: Word, vertices: Array) -> None:
    """Relabel `vertices` in place by a keyed random permutation of 0..size."""
    bits = bits_for(size)
    if size == ONE << bits:  # no value falls outside, so the loop vectorises
        for position in range(len(vertices)):
            vertices[position] = feistel(key, unsigned(vertices[position]), bits)
    else:
        for position in range(len(vertices)):
            vertices[position] = permute(key, unsigned(vertices[position]), size, bits)


@kernel
def permuted_range(key: Word, first: Word, size: Word, values: Array) -> None:
    """Fill `values` with the entries, from position `first` on, of a keyed random permutation of 0..size."""
    bits = bits_for(size)
    for position in range(len(values)):
        values[position] = permute(key, first + unsigned(position), size, bits)


@helper
def log_ratio(z: float) -> float:
    """log((1 + z)/(1 - z)) for |z| ≤ 1/3, by its series: the C library's last bit varies by machine."""
    series = 0.0
    for power in range(35, 0, -2):
        series = series * z * z + 1.0 / power
    return 2.0 * z * series


@helper
def log_complement(p: float) -> float:
    """log(1 - p) for 0 ≤ p < 1."""
    if p <= 0.5:
        return log_ratio(-p / (2.0 - p))
    rest, doublings = 1.0 - p, 0
    while rest < 0.5:
        rest *= 2.0
        doublings += 1
    return log_ratio((rest - 1.0) / (rest + 1.0)) - doublings * _LN_2


@kernel
def bernoulli_range(key: Word, first: Word, size: Word, probability: float, values: Array) -> int:
    """Keep each of the `size` numbers from `first` with the given probability, by geometric jumps.

    Returns how many are kept. Those that do not fit `values` are counted but not written.
    """
    key = draw(key, first)
    rate = log_complement(probability) if probability < 1.0 else -np.inf
    count = 0
    consumed: Word = unsigned(0)
    while True:
        jump = log_complement(uniform(draw(key, count))) / rate
        if not jump < 2.0**64 or unsigned(jump) >= size - consumed:
            return count
        consumed += unsigned(jump) + ONE
        if count < len(values):
            values[count] = first + consumed - ONE
        count += 1


@kernel
def decode_pairs(indices: Array, vertices: Word, ends: Array) -> None:
    """Turn each index i into a pair of vertices: u = i mod n, and the vertex 1 + i div n places after u, cyclically.

    The first n(n-1)/2 indices name each unordered pair once, and the first n(n-1) each ordered pair.
    """
    for edge in range(len(indices)):
        u = indices[edge] % vertices
        ends[edge, 0], ends[edge, 1] = u, (u + ONE + indices[edge] // vertices) % vertices


@kernel
def draw_weights(key: Word, ends: Array, directed: bool, lowest: Word, choices: Word, weights: Array) -> None:
    """Draw each edge's weight from the `choices` integers that start at `lowest`.

    The weight depends only on the edge's ends. Otherwise an edge drawn twice would keep the lesser of two weights.
    """
    for edge in range(len(ends)):
        u, v = unsigned(ends[edge, 0]), unsigned(ends[edge, 1])
        if not directed and v < u:
            u, v = v, u
        weights[edge] = lowest + mix(draw(key, u << _HALF | v)) % choices
