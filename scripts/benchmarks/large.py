"""Graphs of Orkut's size and of a billion edges. These take many minutes and gigabytes, and run only when named."""

import functools
import statistics
from pathlib import Path
from typing import Any

import networkit
import numpy as np

import graphbc
from benchmarks import harness
from benchmarks.harness import Table, agree, command, format_seconds, read_dataset, timed, times

_SOURCES, _PEER_SOURCES = 64, 4
_LEAN = "Two ranks as a lean 2x1, `--memory 2G`"  # `plan` would not choose it, and so has no time for it
_RUNS = {  # the command's arguments, and its ranks
    "`brandes`, one thread, `--memory 2G`": (("brandes", "--threads", 1, "--memory", "2G"), 1),
    "Two threads on one search, `--memory 2G`": (("brandes", "--threads", 2, "--memory", "2G"), 1),
    "Two ranks with whole copies": (("brandes", "--threads", 1, "--grid", "1x1"), 2),
    "Two ranks as 2x1": (("brandes", "--threads", 1, "--grid", "2x1"), 2),
    _LEAN: (("brandes", "--threads", 1, "--grid", "2x1", "--memory", "2G"), 2),
}


@functools.cache
def orkut_sized() -> str:
    return str(command("generate", "rmat", "--scale", 22, "--edge-factor", 29, "-o", "orkut-sized.h5")["output"])


def peak(summary: dict[str, Any]) -> str:
    """That of the largest rank, with the interpreter."""
    return f"{read_dataset(summary, 'profile/peak_memory').max() / 1e9:.2f} GB"


def predicted_seconds(arguments: tuple[object, ...], ranks: int) -> float:
    """By `plan` at its default rates, for the layout of this run."""
    threads, is_grid = arguments[2], "2x1" in arguments
    size = "--ranks", ranks, "--ranks-per-node", ranks, "--threads", threads, "--samples", _SOURCES
    (plan,) = command("plan", orkut_sized(), *size)["plans"]
    return float(
        next(each for each in plan["layouts"] if each["grid"] == "1x2")["seconds"]
        if is_grid
        else plan["brandes"]["seconds"]
    )


def cores() -> Table:
    """Each phase's speed is against that of the first run in the same round."""
    rounds: list[dict[str, Any]] = []
    expected = None
    for _ in range(harness.REPEATS):
        rounds.append({})
        for name, (arguments, ranks) in _RUNS.items():
            summary = command(arguments[0], orkut_sized(), "--samples", _SOURCES, *arguments[1:], ranks=ranks)
            expected = read_dataset(summary, "betweenness") if expected is None else expected
            agree(read_dataset(summary, "betweenness"), expected)
            rounds[-1][name] = summary["seconds"] | {"peak": peak(summary)}
    first = next(iter(_RUNS))
    for name, run in _RUNS.items():
        row = {f"{_SOURCES} sources": name}
        for phase in "prepare", "search":
            seconds = statistics.median(each[name][phase] for each in rounds)
            speed = statistics.median(each[first][phase] / each[name][phase] for each in rounds)
            row[phase.title()] = f"{format_seconds(seconds)} ({times(speed)})"
        working = statistics.median(
            sum(each[name][phase] for phase in ("prepare", "search", "combine")) for each in rounds
        )
        yield row | {
            "Peak of a rank": rounds[-1][name]["peak"],
            "Predicted / measured": "" if name == _LEAN else f"{predicted_seconds(*run) / working:.2f}",
        }


def peers() -> Table:
    """Single runs on two threads, since NetworKit takes minutes."""
    graph = graphbc.load(Path(harness.SCRATCH.name, orkut_sized()))
    ours = graphbc.brandes(graph, samples=256, threads=2).summary
    our_seconds, result = timed(functools.partial(graphbc.lcc, graph, threads=2))
    peer, edges = harness.as_networkit(graph), graph.edges
    for isolated in np.flatnonzero(np.diff(graph.to_scipy().indptr) == 0).tolist():  # or it would draw those too
        peer.removeNode(isolated)
    del graph
    networkit.setNumberOfThreads(2)
    seconds, _ = timed(networkit.centrality.EstimateBetweenness(peer, _PEER_SOURCES, parallel=True).run)
    rates = ours["teps"], edges * _PEER_SOURCES / seconds
    yield {
        "Two threads": "Betweenness from 256 sources",
        "graphbc": f"{rates[0] / 1e9:.2f} GTEPS, {ours['search_teps'] / 1e9:.2f} in the searches",
        "NetworKit": f"{rates[1] / 1e9:.3f} GTEPS",
        "Faster by": times(rates[0] / rates[1]),
    }
    seconds, search = timed(lambda: networkit.centrality.LocalClusteringCoefficient(peer, turbo=True).run())
    agree(search.scores(), result.clustering)
    yield {
        "Two threads": "Local clustering",
        "graphbc": format_seconds(our_seconds),
        "NetworKit": format_seconds(seconds),
        "Faster by": times(seconds / our_seconds),
    }


def billion() -> Table:
    budget, graph = ("--memory", "18G"), "billion.h5"
    runs = [
        ("generate", "rmat", "--scale", 26, "-o", graph),
        ("brandes", graph, "--samples", 64, "--estimator", "balanced"),
        ("stcon", graph, "--random-pairs", 100_000),
        ("lcc", graph),
    ]
    for arguments in runs:
        seconds, summary = timed(functools.partial(command, *arguments, *budget))
        phases = ", ".join(
            f"{name} {spent:.0f}" for name, spent in summary["seconds"].items() if spent >= 5 and name != "total"
        )
        above = summary.get("peak_memory_above_startup") or harness.peak_memory_above_startup(summary)
        words = " ".join(str(word) for word in arguments if word not in (graph, "-o"))
        yield {
            "Command": f"`{words}`",
            "Time": f"{seconds:.0f} s",
            "Seconds by phase": phases,
            "Threads": str(summary["threads"]),
            "Peak above start-up": f"{above / 2**30:.1f} GiB",
        }


SUITES = {"large-cores": cores, "large-peers": peers, "billion": billion}
