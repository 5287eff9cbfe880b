"""The most memory that a rank takes for products on a layout. It allows for the widest lanes, which few graphs need."""

import math
from typing import NamedTuple

from graphbc.algebra.cost_model.shares import Share, lengths_of, share_of
from graphbc.algebra.variants import Decomposition
from graphbc.graph.degrees import Degrees
from graphbc.graph.distributed.blocks import IMBALANCE
from graphbc.kernels.common.arrays import LANES
from graphbc.kernels.search import bit_levels, strip_levels, tight_arcs

_INTERPRETER_BYTES = 200 << 20  # with Numba, MPI and the kernels, and some to spare. Compiling takes more
_ROW = 8 * LANES
_SUM, _WIDENED_SUM = 16, 24
_LINK = 12  # at each of its ends
_PATTERN_ENTRY = 12
_SMALL_WORLD_ENTRIES = 7  # levels in which 64 sources reach a vertex
_EVEN_DEGREES = 1.5  # a neighbour's mean degree over a vertex's, below which the graph may be a mesh


class Memory(NamedTuple):
    shared: float  # by the ranks of a node
    own: float


def required(degrees: Degrees, layout: Decomposition, batch_size: int, workers: int = 1, edges: bool = False) -> Memory:
    """Loading included. With whole copies each of the `workers` has a batch, and holds one strip of it at a time."""
    header, share = degrees.header, share_of(degrees, layout)
    arc_bytes = 4 + lengths_of(degrees).bytes
    sums = share.own + share.arcs * edges
    if layout.shape.ranks == 1:
        shared = (
            header.nbytes + (1 + header.directed) * (arc_bytes * header.arcs + 8 * share.own) + 50 * header.vertices
        )
        own = (
            workers * (_batch(degrees, share, batch_size, 1) + 2 * _SUM * sums) + 2 * _WIDENED_SUM * share.arcs * edges
        )
        return Memory(max(shared, degrees.loading - own) if layout.ranks == 1 else shared, own)

    strips, part = layout.wave(batch_size, header.weighted), IMBALANCE * share.arcs / layout.parts
    slab = IMBALANCE * header.nbytes / layout.ranks
    by_slab = 100 * header.vertices / layout.ranks
    ways = 1 if layout.is_lean else 2
    block = (ways + (layout.parts > 1)) * (arc_bytes * part + 8 * share.vertices) + 20 * share.vertices
    block += 2 * _LINK * (share.tails + share.heads)
    searching = block + _batch(degrees, share, batch_size, strips, layout.lanes) + (1 + strips) * _SUM * sums
    scoring_edges = (slab + (4 * _WIDENED_SUM + 2 * _SUM) * part) * edges
    dealing = slab + ways * arc_bytes * part + 80 * share.vertices
    return Memory(0.0, by_slab + max(searching + scoring_edges, dealing))


def peak(degrees: Degrees, layout: Decomposition, batch_size: int, workers: int) -> float:
    """The resident bytes of the largest rank, which include the interpreter and all shared memory."""
    working = sum(required(degrees, layout, batch_size, workers))
    return _INTERPRETER_BYTES + (max(working, degrees.loading) if layout.shape.ranks == 1 else working)


def _batch(degrees: Degrees, share: Share, batch_size: int, strips: int, lanes: int = LANES) -> float:
    """The bytes that a batch takes, if so many of its `strips` are in memory at once."""
    if degrees.header.weighted:
        return strips * _weighted_strip(degrees, share)
    words = math.ceil(strips / bit_levels.STRIPS)
    entries = _levels_per_vertex(degrees, min(batch_size, bit_levels.SOURCES))
    word = (bit_levels.BYTES_PER_VERTEX + bit_levels.BYTES_PER_ENTRY * entries) * share.vertices
    word += _PATTERN_ENTRY * (entries + 4) * (share.tails + share.heads)
    row = 8 * lanes
    strip = (3 * row + strip_levels.BYTES_PER_ENTRY * min(entries, lanes)) * share.vertices
    return words * word + strips * (strip + _messages(share, row))


def _levels_per_vertex(degrees: Degrees, sources: int) -> int:
    """In how many levels a vertex appears. Without hubs, every source may reach it in a level of its own."""
    vertices, arcs = degrees.number.sum(), degrees.number @ degrees.degree
    has_hubs = degrees.number @ degrees.degree**2 * vertices > _EVEN_DEGREES * arcs**2
    return _SMALL_WORLD_ENTRIES if has_hubs else max(sources, LANES)


def _weighted_strip(degrees: Degrees, share: Share) -> float:
    lengths = lengths_of(degrees)
    distances = LANES * min(2 * lengths.bytes, 8)  # they may have to widen
    rows = 2 * distances + (4 if lengths.are_exact else 2) * _ROW + 2 * LANES + 16
    tight = tight_arcs.BYTES_PER_VERTEX * share.vertices + tight_arcs.BYTES_PER_ARC * share.arcs
    return rows * share.vertices + (1 if lengths.are_exact else 2) * tight + _messages(share, _ROW + 6)


def _messages(share: Share, entry_bytes: int) -> float:
    """The bytes of the message buffers. Both axes of the grid use the same two."""
    return 2 * entry_bytes * max(share.tails, share.heads)
