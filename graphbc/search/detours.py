"""Finding the arcs that are longer than a way through one of the largest hubs, so that no shortest path uses them."""

import numpy as np

from graphbc.algebra.lane_widths import LengthUnit
from graphbc.kernels.common.arrays import LANES, Array, Csr
from graphbc.kernels.search.detours import flag_detours
from graphbc.runtime.job import Job
from graphbc.search.distances import DistanceSearch
from graphbc.search.graph import both_ways
from graphbc.search.useful_arcs import Arcs

_FEWEST_SOURCES = 8 * LANES  # that repay the search
_LEAST_HUB_DEGREE = 16  # streets and meshes have no hubs
_LEAST_SHARE = 0.1


def without_detours(job: Job, arcs: Csr, directed: bool, sources: int, *, forced: bool = False) -> Csr:
    """The same `arcs` if there are none, or unless `forced` if dropping them would not repay so many `sources`."""
    if not arcs.weighted or not (forced or (arcs.degrees().max() >= _LEAST_HUB_DEGREE and sources >= _FEWEST_SOURCES)):
        return arcs
    useless = _detours(*both_ways(job, arcs, directed))
    dropped = np.count_nonzero(useless)
    return arcs.keeping(~useless) if dropped and (forced or dropped >= _LEAST_SHARE * len(useless)) else arcs


def _detours(out: Csr, into: Csr) -> Array:
    """A flag for each arc."""
    unit = LengthUnit.of(out.weights, out.vertices)
    hubs = np.argsort(-(out.degrees() + into.degrees()), kind="stable")[:LANES].astype(np.uint32)

    def search(out: Csr, into: Csr, widths: list[type]) -> tuple[Arcs, DistanceSearch]:
        arcs, distances = Arcs(out, into, np.empty(0, np.int64), unit), DistanceSearch(out.vertices, widths)
        distances.run(arcs, hubs, 0, out.vertices)
        return arcs, distances

    widths = unit.widths()
    arcs, from_hubs = search(out, into, widths)
    to_hubs = search(into, out, widths[widths.index(from_hubs.width) :])[1] if into is not out else from_hubs
    if to_hubs.width is not from_hubs.width:
        from_hubs = search(out, into, [to_hubs.width])[1]
    graph = arcs.measured(to_hubs.width)[0]
    flag_detours(graph, to_hubs.reached, to_hubs.state.rows, from_hubs.state.rows, arcs.margin, arcs.useless_out)
    return arcs.useless_out
