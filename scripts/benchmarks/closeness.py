"""Closeness against igraph's, and against graphbc's own betweenness on the same graph."""

import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Race, Table, agree, format_seconds, mean_of, times
from benchmarks.kind_graphs import KINDS, Work
from benchmarks.kinds import plan_trial

_CALIFORNIA = {name: work for name, work in KINDS["Streets"].items() if name.startswith("California")}
_GROUPS = {
    **{kind: KINDS[kind] for kind in ("Undirected small worlds", "Directed", "Weighted")},
    "Streets of California": _CALIFORNIA,
    "Other streets": {name: work for name, work in KINDS["Streets"].items() if name not in _CALIFORNIA},
    **{kind: KINDS[kind] for kind in ("Meshes", "Citation graphs", "Rings and fragments")},
}


def _measure(work: Work) -> tuple[float, float, float]:
    """The seconds, and how many times as long igraph and `brandes` take. A slow igraph runs on a sample."""
    graph = work.graph()
    peer, lengths = harness.as_igraph(graph)

    def of_igraph(vertices: list[int] | None) -> object:
        return peer.closeness(vertices, "out", weights=lengths)

    shuffled = np.random.default_rng(1).permutation(graph.vertices)
    trial = plan_trial(lambda vertices: harness.timed(lambda: of_igraph(vertices)), shuffled, None)
    graphbc.closeness(graph, threads=1)  # loads the kernels
    race = Race(
        ours=lambda: graphbc.closeness(graph, threads=1),
        igraph=lambda: of_igraph(trial.sources),
        brandes=lambda: graphbc.brandes(graph, threads=1),
    )
    agree(race.results["ours"].closeness[trial.sources or slice(None)], np.nan_to_num(race.results["igraph"]), 1e-10)
    scale = trial.whole_seconds(race.seconds("igraph")) / race.seconds("igraph")
    return race.seconds("ours"), scale * race.ratio("igraph", "ours"), race.ratio("brandes", "ours")


def by_kind() -> Table:
    for kind, works in _GROUPS.items():
        gains = []
        for name, work in works.items():
            seconds, over_igraph, over_brandes = _measure(work)
            gains.append(over_igraph)
            cells = {"igraph": times(over_igraph), "`brandes`": times(over_brandes)}
            yield {"Graph": name, "graphbc": format_seconds(seconds), **cells}
        yield {"Graph": f"**{kind}**", "igraph": mean_of(gains)}


SUITES = {"closeness": by_kind}
