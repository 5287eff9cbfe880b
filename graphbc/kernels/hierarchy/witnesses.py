"""Short searches that spare a hierarchy the arcs which lie on no shortest path.

A witness is a *strictly* shorter way between an arc's ends. One that only ties spares nothing, since every shortest
path must be counted. Witnesses are sought only among a vertex's own neighbours, which needs no heap and finds nearly
all. One that is missed leaves a useless arc, and never a wrong count.
"""

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import helper, kernel
from graphbc.kernels.hierarchy.contraction import NO_ARC, Candidates

_HUB = 8  # a neighbour with so many times as many arcs is not searched through, or a hub would cost its degree squared


@helper
def list_heads(candidates: Csr, u: int, distance: Array, heads: Array) -> int:
    """List the heads of u's candidates, each once, and note their least lengths. Returns how many there are."""
    count = unsigned(0)
    for candidate in range(candidates.indptr[u], candidates.indptr[u + 1]):
        v, length = candidates.indices[candidate], candidates.weights[candidate]
        is_new = distance[v] == 0
        heads[count], distance[v] = v, length if is_new else min(length, distance[v])
        count += unsigned(is_new)
    return count


@kernel
def flag_needed(
    core: Csr, listed: Candidates, low: int, high: int, margin: float, distance: Array, heads: Array, needed: Array
) -> int:
    """Unflag the candidates of vertices low..high that a witness beats by more than `margin`. Returns the arcs scanned.

    `distance` is zero between searches, so no way to any other vertex is ever shorter.
    """
    candidates, scanned = listed.graph, 0
    for u in range(unsigned(low), unsigned(high)):
        first, end = candidates.indptr[u], candidates.indptr[u + 1]
        if first == end or listed.second[end - unsigned(1)] == NO_ARC:  # nothing has changed here
            continue
        count = list_heads(candidates, u, distance, heads)
        for place in range(count):
            v = heads[place]
            if degree(core, v) > _HUB * (signed(count) + _HUB):
                continue
            start, scanned = distance[v], scanned + degree(core, v)
            for arc in range(core.indptr[v], core.indptr[v + 1]):
                distance[core.indices[arc]] = min(distance[core.indices[arc]], start + core.weights[arc])
        for candidate in range(first, end):
            needed[candidate] = candidates.weights[candidate] <= distance[candidates.indices[candidate]] + margin
        for place in range(count):
            distance[heads[place]] = 0.0
    return scanned
