"""Flagging the arcs that are longer than a way round, which known distances show. No shortest path uses them."""

from graphbc.kernels.common.arrays import Array, Csr
from graphbc.kernels.common.csr import find_arc
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.lanes import load, splat_from, splat_like


@kernel
def flag_detours(graph: Csr, tails: Array, to_hubs: Array, from_hubs: Array, margin: float, useless: Array) -> None:
    """Flag the arcs out of `tails` that a way through one of sixteen hubs beats by more than `margin`."""
    for u in tails:
        first_leg = load(to_hubs, u)
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            detour = first_leg + load(from_hubs, graph.indices[arc]) + splat_like(to_hubs, margin)
            if detour < splat_from(graph.weights, arc):
                useless[arc] = True


@kernel
def flag_source_detours(
    out: Csr, into: Csr, sources: Array, distances: Array, margin: float, useless_out: Array, useless_in: Array
) -> int:
    """Flag the arcs out of each source that the way to their head beats by more than `margin`. Returns how many."""
    flagged = 0
    for lane in range(len(sources)):
        source = sources[lane]
        for arc in range(out.indptr[source], out.indptr[source + 1]):
            if distances[out.indices[arc], lane] + margin < out.weights[arc]:
                useless_out[arc] = useless_in[find_arc(into, out.indices[arc], source)] = True
                flagged += 1
    return flagged
