"""Sparing the searches from leaves, in a graph without weights.

A leaf has one arc out, and no other way in. All that its neighbour reaches is one hop further from it. So its totals
follow from the neighbour's, if the search from there also adds up the inverses of those longer distances.
"""

from typing import NamedTuple

import numpy as np

from graphbc.graph.distributed.slabs import Slabs
from graphbc.kernels.closeness.totals import DISTANCE_SUM, ECCENTRICITY, HARMONIC, HARMONIC_ONE_FURTHER, REACH
from graphbc.kernels.common.arrays import Array

_LEAST_SHARE = 0.1  # of the vertices with an arc out, that repays the further inverses


class Leaves(NamedTuple):
    vertex: Array  # in this rank's slab
    neighbour: Array  # positions in the graph

    @classmethod
    def of(cls, graph: Slabs) -> "Leaves | None":
        """None if there are too few. Collective."""
        degrees = graph.csr.degrees()
        vertex = np.flatnonzero((degrees == 1) & (~graph.has_arc_in() if graph.header.directed else True))
        neighbour = graph.csr.indices[graph.csr.indptr[vertex]].astype(np.int64)
        if not graph.header.directed:  # of two that have only each other, both must search
            has_more = graph.fetch(degrees, neighbour) > 1
            vertex, neighbour = vertex[has_more], neighbour[has_more]
        leaves, sources = graph.team.allreduce_sum(len(vertex), np.count_nonzero(degrees))
        return cls(vertex, neighbour) if leaves > _LEAST_SHARE * sources else None

    def fill_in(self, graph: Slabs, totals: Array) -> None:
        """Without direction the neighbour reaches the leaf too, which is not two hops from itself. Collective."""
        theirs = [graph.fetch(np.ascontiguousarray(column), self.neighbour) for column in totals]
        itself = 0 if graph.header.directed else 1
        totals[REACH, self.vertex] = theirs[REACH] + 1 - itself
        totals[DISTANCE_SUM, self.vertex] = theirs[DISTANCE_SUM] + theirs[REACH] + 1 - 2 * itself
        totals[HARMONIC, self.vertex] = theirs[HARMONIC_ONE_FURTHER] + 1 - itself / 2
        totals[ECCENTRICITY, self.vertex] = theirs[ECCENTRICITY] + 1
