"""Handing the flows of a hierarchy's shortcuts down to the vertices and arcs of the graph."""

from typing import NamedTuple

from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.brandes.hierarchy_flows import Flows
from graphbc.kernels.common.arrays import Array, unsigned
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.hierarchy.contraction import NO_ARC, Halves
from graphbc.kernels.simd.fixed_point import add_to


class Unpacking(NamedTuple):
    """How a hierarchy's vertices and arcs stand for the graph's."""

    vertex: Array  # per vertex, its number in the sums
    start: Array  # per vertex, the first of the `halves` that meet there
    halves: Halves
    scored: Array  # per arc, its number in the sums or `NO_ARC`. Empty unless arcs are scored


@kernel
def unpack(unpacking: Unpacking, paths: Array, low: int, high: int, flows: Flows, sums: ScoreSums) -> None:
    """From the top, hand each shortcut's flow to its halves and to the vertex between them, which is then complete."""
    halves = unpacking.halves
    for v in range(unsigned(low), unsigned(high)):
        through, flows.through[v] = flows.through[v], 0.0
        for pair in range(unpacking.start[v], unpacking.start[v + 1]):
            flow, first, second = flows.arc[halves.shortcut[pair]], halves.first[pair], halves.second[pair]
            flows.arc[first] += flow * paths[second]
            flows.arc[second] += flow * paths[first]
            through += flow * paths[first] * paths[second]
        add_to(sums.vertex, unpacking.vertex[v], through)


@kernel
def empty_arcs(scored: Array, low: int, high: int, flows: Flows, sums: ScoreSums) -> None:
    """After `unpack`, move the flows of arcs low..high to the sums, if they are wanted there."""
    for arc in range(unsigned(low), unsigned(high)):
        if len(scored) and scored[arc] != NO_ARC:
            add_to(sums.arc, scored[arc], flows.arc[arc])
        flows.arc[arc] = 0.0
