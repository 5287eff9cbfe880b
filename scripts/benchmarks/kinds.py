"""Betweenness against igraph, graph-tool and NetworKit on each kind of graph: the main table of the comparison."""

import contextlib
import statistics
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import graphbc
from benchmarks import harness, peers
from benchmarks.harness import Table, format_seconds, times
from benchmarks.kind_graphs import KINDS, Work

PEERS = ("igraph", "graph-tool", "NetworKit")
_SAMPLE_SECONDS = 0.7  # that a peer's sample of the sources should take
_WHOLE_SECONDS = 2.0  # up to which a peer runs from all sources instead
_NETWORKIT_VERTICES, _NETWORKIT_SIZE = 11_000, 4e8  # vertices × edges. It cannot sample, so larger graphs take too long
_FEWEST_SOURCES = 8


class Measured(NamedTuple):
    seconds: float  # graphbc's
    gains: dict[str, float]  # by peer, unless it did not run or gave other scores
    notes: dict[str, str]


class Trial(NamedTuple):
    """What a peer is timed on, and how that stands to the whole work."""

    sources: list[int] | None
    fixed_seconds: float = 0.0  # of a call, whatever its sources
    scale: float = 1.0

    def whole_seconds(self, seconds: float) -> float:
        return self.fixed_seconds + (seconds - self.fixed_seconds) * self.scale


def plan_trial(peer: peers.Peer, candidates: Any, asked: list[int] | None) -> Trial:
    """Take more and more of the shuffled `candidates`, until they take long enough to scale up from."""
    fixed, count = min(peer([int(source)])[0] for source in candidates[:3]), _FEWEST_SOURCES
    while count < len(candidates):
        sample = candidates[:count].tolist()
        trial, seconds = Trial(sample, fixed, (len(candidates) - 1) / (count - 1)), peer(sample)[0]
        if seconds - fixed > _SAMPLE_SECONDS / 2:
            return trial if trial.whole_seconds(seconds) > _WHOLE_SECONDS else Trial(asked)
        count = int(count * min(_SAMPLE_SECONDS / max(seconds - fixed, 1e-6), 16))
    return Trial(asked)


def open_peers(stack: contextlib.ExitStack, graph: graphbc.Graph, work: Work) -> dict[str, peers.Peer]:
    """Only igraph has a cutoff."""
    found = {"igraph": peers.igraph_peer(graph, edges=work.edges, cutoff=work.cutoff)}
    if peers.graph_tool_python() and not work.cutoff:
        found["graph-tool"] = stack.enter_context(peers.graph_tool_peer(graph, edges=work.edges))
    is_small = graph.vertices < _NETWORKIT_VERTICES and graph.vertices * graph.edges < _NETWORKIT_SIZE
    if is_small and not (work.cutoff or work.samples):
        found["NetworKit"] = peers.networkit_peer(graph, edges=work.edges)
    return found


def measure(work: Work) -> Measured:
    graph = work.graph()
    candidates = np.random.default_rng(1).permutation(harness.connected_sample(graph, work.samples or graph.vertices))
    asked = candidates.tolist() if work.samples else None

    def ours(sources: list[int] | None) -> Any:
        labels = None if sources is None else graph.vertex[sources]
        result = graphbc.brandes(graph, sources=labels, edges=work.edges, cutoff=work.cutoff, threads=1)
        return result.edge_betweenness if work.edges else result.betweenness

    with contextlib.ExitStack() as stack:
        running = open_peers(stack, graph, work)
        trials = {  # igraph takes no sources beside a cutoff
            name: Trial(None) if name == "NetworKit" or work.cutoff else plan_trial(peer, candidates, asked)
            for name, peer in running.items()
        }
        ours(asked)  # loads the kernels
        return run_rounds(lambda: ours(asked), running, trials, {name: ours(trials[name].sources) for name in running})


def run_rounds(
    ours: Callable[[], Any], running: dict[str, peers.Peer], trials: dict[str, Trial], expected: dict[str, Any]
) -> Measured:
    """igraph must agree with graphbc. Another peer that does not is left out."""
    own_seconds, gains = [], {name: list[float]() for name in running}
    notes = {name: " †" if trial.scale != 1 else "" for name, trial in trials.items()}
    for _ in range(harness.REPEATS):
        own_seconds.append(harness.timed(ours)[0])
        for name in list(gains):
            seconds, scores = running[name](trials[name].sources)
            gains[name].append(trials[name].whole_seconds(seconds) / own_seconds[-1])
            if name == "igraph":
                harness.agree(expected[name], scores)
            elif not np.allclose(expected[name], scores, rtol=1e-8, atol=1e-8):
                print(f"{name} differs by up to {np.abs(expected[name] - scores).max():.3g}", file=sys.stderr)
                notes[name] = "differs"
                del gains[name]
    return Measured(statistics.median(own_seconds), {name: statistics.median(gains[name]) for name in gains}, notes)


def span(gains: list[float]) -> str:
    return " to ".join(dict.fromkeys(times(end(gains)) for end in (min, max))) if gains else ""


def kinds() -> Table:
    """A table by graph, and then one by kind."""
    by_kind: dict[str, dict[str, Measured]] = {kind: {} for kind in KINDS}
    for kind, works in KINDS.items():
        for name, work in works.items():
            by_kind[kind][name] = seconds, gains, notes = measure(work)
            cells = {peer: (times(gains[peer]) if peer in gains else "") + notes.get(peer, "") for peer in PEERS}
            title = kind if len(by_kind[kind]) == 1 else ""
            yield {"Kind": title, "Graph": name, "graphbc": format_seconds(seconds), **cells}
    for kind, measured in by_kind.items():
        gains_over = {peer: [each.gains[peer] for each in measured.values() if peer in each.gains] for peer in PEERS}
        worst = min(measured, key=lambda name: measured[name].gains["igraph"])
        yield {"Kind": kind, **{peer: span(gains_over[peer]) for peer in PEERS}, "Worst against igraph": worst}


SUITES = {"kinds": kinds}
