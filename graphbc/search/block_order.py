"""Ordering each rank's sources so that those which share a strip reach most vertices in the same level."""

import numpy as np

from graphbc.algebra.cost_model.cost import has_landmarks
from graphbc.algebra.product import Adjacency
from graphbc.kernels.common.arrays import NO_ROWS_OF_LANES, Array, offsets
from graphbc.kernels.search.bit_levels import SOURCES
from graphbc.search.products import BlockLevels, Lockstep, Sources
from graphbc.search.source_order import MOST_HOPS, by_hops, by_hubs


def order_own_sources(adjacency: Adjacency, sources: Array, *, by_landmarks: bool) -> Array:
    """Collective."""
    grid, block = adjacency.grid, adjacency.block
    if grid.shape.ranks == 1:
        sources = by_hubs(block.out, sources)
    (total,) = grid.copy.allreduce_sum(len(sources))
    if not by_landmarks or not has_landmarks(total, grid.shape.ranks):
        return sources
    # The landmarks are the largest hubs of each piece.
    share = len(range(grid.copy.rank, SOURCES, grid.shape.ranks))
    hubs = np.flatnonzero(block.positions[: min(share, block.own)] >= 0).astype(np.uint32)
    starts = offsets(np.array(grid.copy.allgather(len(hubs))))
    landmarks = Sources(hubs, int(starts[grid.copy.rank]), NO_ROWS_OF_LANES, int(starts[-1]))
    (bits,) = BlockLevels(Lockstep(adjacency.transposed, lambda: False), float(MOST_HOPS)).run(landmarks)
    ordered: Array = sources[by_hops(bits.levels, bits.depth, sources)]
    return ordered
