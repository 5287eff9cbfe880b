"""Exact betweenness against igraph on every shape of graph, to find the worst."""

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, format_seconds, times
from benchmarks.shape_graphs import SHAPES

_PEER_VISITS = 2_000_000  # sources × vertices. igraph's time is scaled up from so many


def against_igraph(graph: graphbc.Graph) -> tuple[float, float, str]:
    """The gain, igraph's seconds, and the search that graphbc chose."""
    peer, weights = harness.as_igraph(graph)
    sample = harness.connected_sample(graph, _PEER_VISITS // graph.vertices)
    timing = Race(
        graphbc=lambda: graphbc.brandes(graph, threads=1),
        igraph=lambda: peer.betweenness(sources=sample.tolist(), weights=weights),
        igraph_start=lambda: peer.betweenness(sources=sample[:1].tolist(), weights=weights),
    )
    agree(graphbc.brandes(graph, sources=graph.vertex[sample]).betweenness, timing.results["igraph"])
    summary, start = timing.results["graphbc"].summary, timing.seconds("igraph_start")
    whole = start + (timing.seconds("igraph") - start) * (summary["sources"] - 1) / (len(sample) - 1)
    return whole / timing.seconds("graphbc"), whole, summary["search"]


def shapes(vertices: int) -> Table:
    for name, shape in SHAPES.items():
        edges = shape(vertices)
        (gain, seconds, search), (shuffled, *_) = (
            against_igraph(edges.graph(shuffled=order)) for order in (False, True)
        )
        yield {
            f"{vertices:,} vertices": name,
            "Search": search,
            "igraph's time": format_seconds(seconds),
            "Gain": times(gain),
            "Shuffled": times(shuffled),
        }


SUITES = {"shapes": lambda: shapes(5_000), "large-shapes": lambda: shapes(50_000)}
