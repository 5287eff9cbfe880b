"""Ordering sources so that neighbours in the order, which share a batch, reach most vertices in the same level."""

import numpy as np

from graphbc.graph.distributed.blocks import Blocks
from graphbc.kernels.common.arrays import LANES, Array, Csr
from graphbc.kernels.graph import renumber
from graphbc.runtime.grid import Grid

_BALL_EFFORT = 12 * LANES  # arcs that may be scanned to fill a batch, in units of the arcs per source
_SPARSEST_SOURCES = 32  # vertices per source. Sparser sources seldom share a neighbour
_ARCS_PER_STEP = 1 << 18


def order_sources(arcs: Csr, sources: Array, *, deep: bool = False) -> Array:
    """For a whole graph. Unless it is `deep`, its vertices must be numbered by falling degree."""
    if len(sources) <= LANES:
        return sources
    return _by_balls(arcs, sources) if deep else _by_hubs(sources, _largest_neighbours(arcs, sources))


def order_piece_sources(grid: Grid, blocks: Blocks, sources: Array) -> Array:
    """For the sources in this rank's piece of the vertices. Collective."""
    if grid.shape.ranks == 1:
        return order_sources(blocks.by_tail, sources)
    vertices = len(blocks.positions) * grid.copy.size
    if blocks.split or _SPARSEST_SOURCES * grid.copy.allreduce_sum(len(sources))[0] < vertices:
        return sources
    return _by_hubs(sources, [_largest_neighbour_on_grid(grid, blocks)[sources]])


def _by_hubs(sources: Array, hubs: list[Array]) -> Array:
    """In a small world, sources that are next to the same hubs are equally far from nearly everything."""
    ordered: Array = sources[np.lexsort(hubs[::-1])]
    return ordered


def _largest_neighbours(arcs: Csr, sources: Array) -> list[Array]:
    """Per source: the largest neighbour of its largest neighbour, and then its own three largest."""
    indptr = arcs.indptr.view(np.int64)

    def neighbour(vertices: Array, place: int) -> Array:
        start, end = indptr[vertices], indptr[1:][vertices]
        return np.where(start < end, arcs.indices[np.minimum(start + place, end - 1)], vertices)

    largest = neighbour(sources, 0)
    return [neighbour(largest, 0), largest, neighbour(sources, 1), neighbour(sources, 2)]


def _largest_neighbour_on_grid(grid: Grid, blocks: Blocks) -> Array:
    """Per vertex of this rank's piece. Each piece is numbered by falling degree, so a lower place is a larger hub."""
    piece = len(blocks.positions)
    largest = np.full(blocks.by_tail.vertices, np.iinfo(np.int64).max)
    for low, high in blocks.by_tail.row_ranges(_ARCS_PER_STEP):
        rows = blocks.by_tail.rows(low, high)
        owner, place = np.divmod(rows.indices.astype(np.int64), piece)
        np.minimum.at(
            largest[low:high], rows.tails(), (place * grid.column.size + owner) * grid.row.size + grid.row.rank
        )
    own: Array = grid.row.allreduce(largest, "MIN").reshape(-1, piece)[grid.row.rank]
    return own


def _by_balls(arcs: Csr, sources: Array) -> Array:
    """A mesh or a road network has no hubs, so each batch takes the sources nearest to one of them."""
    waiting = np.zeros(arcs.vertices, np.bool_)
    waiting[sources] = True
    stamp, queue = np.zeros((2, arcs.vertices), np.uint32)
    ordered = np.empty_like(sources)
    effort = _BALL_EFFORT * len(arcs.indices) // len(sources)
    renumber.gather_balls(arcs, sources, waiting, effort, LANES, stamp, queue, ordered)
    return ordered
