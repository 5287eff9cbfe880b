"""One round of contraction: vertices that are not adjacent leave the graph, and shortcuts replace the paths over them.

An arc holds the least length, and the number, of the paths between its ends that pass only contracted vertices.
"""

from typing import NamedTuple

from graphbc.kernels.common.arrays import Array, Csr, signed, unsigned
from graphbc.kernels.common.csr import degree
from graphbc.kernels.compile.jit import kernel

NO_ARC = 2**32 - 1


class Core(NamedTuple):
    """The graph that is still to be contracted."""

    graph: Csr
    paths: Array  # per arc
    arc: Array  # per arc, a number that it keeps from round to round


class Candidates(NamedTuple):
    """What may become an arc of the next core: first a vertex's arcs that stay, and then its paths of two arcs."""

    graph: Csr
    first: Array  # the position of an arc in the core
    second: Array  # of the arc that follows it, or `NO_ARC`


class Halves(NamedTuple):
    """Pairs of arcs that a shortcut stands for. A shortcut has several pairs where paths tie."""

    shortcut: Array
    first: Array
    second: Array


@kernel
def choose_vertices(graph: Csr, wanted: Array, blocked: Array, leaving: Array) -> int:
    """Flag each `wanted` vertex in turn as `leaving`, unless a neighbour is. Returns the number of candidates."""
    for v in wanted:
        is_free = not blocked[v]
        for arc in range(graph.indptr[v], graph.indptr[v + 1]):
            is_free &= not leaving[graph.indices[arc]]
        if is_free:
            leaving[v] = True
            for arc in range(graph.indptr[v], graph.indptr[v + 1]):
                blocked[graph.indices[arc]] = True
    count = 0
    for v in graph.indices:
        count += degree(graph, v) if leaving[v] else 1
    return count


@kernel
def list_candidates(graph: Csr, leaving: Array, listed: Candidates) -> None:
    """The lists need room for one more than there are."""
    heads, lengths, end = listed.graph.indices, listed.graph.weights, unsigned(0)
    listed.graph.indptr[0] = end
    for u in range(len(leaving)):
        if not leaving[u]:
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                heads[end], lengths[end] = graph.indices[arc], graph.weights[arc]
                listed.first[end], listed.second[end] = arc, NO_ARC
                end += unsigned(not leaving[graph.indices[arc]])
            for arc in range(graph.indptr[u], graph.indptr[u + 1]):
                v = graph.indices[arc]
                if leaving[v]:
                    for arc_out in range(graph.indptr[v], graph.indptr[v + 1]):
                        heads[end], lengths[end] = graph.indices[arc_out], graph.weights[arc] + graph.weights[arc_out]
                        listed.first[end], listed.second[end] = arc, arc_out
                        end += unsigned(signed(graph.indices[arc_out]) != u)
        listed.graph.indptr[u + 1] = end


@kernel
def merge_candidates(
    core: Core,
    listed: Candidates,
    needed: Array,
    staying: Array,
    renumbered: Array,
    tolerance: float,
    arcs: int,
    latest: Array,
    merged: Core,
    halves: Halves,
) -> tuple[int, int]:
    """Make the next core from the candidates that are `needed`. Those that tie become one arc.

    New arcs are numbered from `arcs` on. Returns the new number of arcs, and that of the `halves`.
    `latest` must be -1 on entry. It holds the place of the last arc to each vertex.
    """
    graph, end, pairs = merged.graph, 0, 0
    graph.indptr[0] = end
    for row, u in enumerate(staying):
        start = end
        for candidate in range(listed.graph.indptr[u], listed.graph.indptr[u + 1]):
            if not needed[candidate]:
                continue
            v, length = listed.graph.indices[candidate], listed.graph.weights[candidate]
            first, second, place = listed.first[candidate], listed.second[candidate], latest[v]
            if second == NO_ARC or place < start or abs(length - graph.weights[place]) > tolerance * length:
                latest[v], place, end = end, end, end + 1
                graph.indices[place], graph.weights[place] = renumbered[v], length
                if second == NO_ARC:
                    merged.paths[place], merged.arc[place] = core.paths[first], core.arc[first]
                    continue
                merged.paths[place], merged.arc[place], arcs = 0.0, arcs, arcs + 1
            graph.weights[place] = min(graph.weights[place], length)
            merged.paths[place] += core.paths[first] * core.paths[second]
            halves.shortcut[pairs] = merged.arc[place]
            halves.first[pairs], halves.second[pairs] = core.arc[first], core.arc[second]
            pairs += 1
        graph.indptr[row + 1] = end
    return arcs, pairs
