"""Which betweenness is asked for, and how sums of dependencies become its scores."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.analyses.betweenness.approximate import sample_size
from graphbc.analyses.betweenness.engine import Answer
from graphbc.analyses.betweenness.reductions import pipeline
from graphbc.analyses.common.checkpoint import digest
from graphbc.analyses.common.run import Run
from graphbc.analyses.common.vertex_selection import LabelList, Labels, label_list, sample
from graphbc.errors import UsageError
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.graph.whole import arc_positions
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.common.ties import longest_tie
from graphbc.runtime.units import number_between, whole_number

DELTA = 0.1


@dataclass
class Ends:
    """The sources and targets among the vertices of this rank's slab."""

    sources: Array  # each has an edge
    targets: Array
    count: int  # of the sources, on all ranks
    candidates: int  # the vertices that have an edge
    kind: str  # "all", "sampled" or "given"

    @property
    def scale(self) -> float:
        """What makes a sample's sum an estimate of the whole."""
        return self.candidates / self.count if self.kind == "sampled" else 1.0


@dataclass
class Question:
    samples: int | None
    sources: Labels | None
    normalize: bool
    reduce: str | Iterable[str]
    epsilon: float | None = None
    delta: float | None = None
    targets: Labels | None = None
    cutoff: float | None = None
    edges: bool = False

    def __post_init__(self) -> None:
        given = [f"--{name}" for name in ("samples", "sources", "epsilon") if getattr(self, name) is not None]
        if len(given) > 1:
            raise UsageError(f"{given[0]} and {given[1]} exclude each other: give one")
        if self.samples is not None:
            self.samples = whole_number(self.samples, "--samples", 1, 2**63 - 1)
        if self.epsilon is not None:
            self.epsilon = number_between(self.epsilon, "--epsilon", 0, 1)
            self.delta = number_between(DELTA if self.delta is None else self.delta, "--delta", 0, 1)
        elif self.delta is not None:
            raise UsageError("--delta is the risk that --epsilon takes: give that too")
        if self.cutoff is not None:
            self.cutoff = number_between(self.cutoff, "--cutoff", 0)
        self.edges, self.normalize, self.reductions = (
            bool(self.edges),
            bool(self.normalize),
            pipeline.parse(self.reduce),
        )
        self.refuse_reductions(directed=False, partitioned=False)

    def refuse_reductions(self, *, directed: bool, partitioned: bool) -> dict[str, str]:
        """Refuse those that were asked for and do not hold. Returns why, for all that do not."""
        cutoff = self.cutoff is not None
        invalid = pipeline.obstacles(directed=directed, edges=self.edges, cutoff=cutoff, partitioned=partitioned)
        for name in self.reductions or ():
            if name in invalid:
                raise UsageError(f"--reduce {name} does not hold {invalid[name]}. Leave it out, or use --reduce auto")
        return invalid

    def refuse_grid(self) -> None:
        """If anything that was asked does not work on one."""
        if self.needs_whole_graph:
            raise UsageError(f"{self.needs_whole_graph} does not work on a grid. Use --grid 1x1")
        self.refuse_reductions(directed=False, partitioned=True)

    @property
    def most_sources(self) -> int | None:
        listed = self._lists["sources"]
        return len(listed.labels) if listed else self.samples

    @property
    def needs_whole_graph(self) -> str:
        """The option that does, if any."""
        return "--edges" if self.edges else "--cutoff" * (self.cutoff is not None)

    @property
    def longest_path(self) -> float:
        return math.inf if self.cutoff is None else longest_tie(self.cutoff)

    def read_lists(self, run: Run) -> None:
        """Collective."""

        def read(given: Labels | None, option: str) -> LabelList | None:
            return None if given is None else run.team.on_root(lambda: label_list(given, option))

        self._lists = {"sources": read(self.sources, "sources"), "targets": read(self.targets, "targets")}

    def choose_ends(self, run: Run) -> Ends:
        """Collective."""
        connected, (sources, targets) = run.graph.has_edge(), self._lists.values()
        (candidates,) = run.team.allreduce_sum(np.count_nonzero(connected))
        ends = Ends(
            connected, targets.flags(run) if targets else np.ones_like(connected), candidates, candidates, "all"
        )
        if sources:
            ends.sources, ends.kind = connected & sources.flags(run), "given"
            (ends.count,) = run.team.allreduce_sum(np.count_nonzero(ends.sources))
        elif self.samples:
            draw_sources(run, ends, self.samples)
        return ends

    def sources_within(self, epsilon: float, header: GraphHeader, candidates: int) -> int:
        """The sample that keeps every normalised score within `epsilon`."""
        scores, widest = candidates + header.edges * self.edges, candidates / max(header.vertices - 1, 1)
        return sample_size.sources_needed(epsilon / max(widest, 1e-9), self.delta or DELTA, max(scores, 1))

    def identity(self, run: Run, ends: Ends) -> dict[str, Any]:
        """All that a checkpoint must agree on. Collective."""
        header, lists = run.graph.header, {}
        for name, flags in (("sources", ends.sources), ("targets", ends.targets)):
            if self._lists[name]:
                (count,) = run.team.allreduce_sum(np.count_nonzero(flags))
                lists[name] = f"{count:,} vertices, of hash {digest(run.team, run.graph.first, flags)}"
        return {
            "command": run.command,
            "graph": header.origin,
            "fingerprint": header.fingerprint,
            "seed": run.seed,
            **self._settings(),
            **lists,
        }

    def _settings(self) -> dict[str, Any]:
        reduce = "auto" if self.reductions is None else ",".join(self.reductions) or "none"
        plain = ("samples", "epsilon", "delta", "cutoff", "edges", "normalize")
        return {**{name: getattr(self, name) for name in plain}, "reduce": reduce}

    def parameters(self) -> dict[str, Any]:
        lists = {name: listed and list(map(str, listed.labels)) for name, listed in self._lists.items()}
        return {**self._settings(), **lists}

    def datasets(self, run: Run, answer: Answer, scale: float) -> dict[str, Array]:
        """Collective."""
        header, edges = run.graph.header, {}
        if self.edges:
            edges = run.team.on_root(lambda: _edge_table(run, answer.arc * scale / self.divisor(header, 0)))
        return {**run.per_vertex(betweenness=answer.vertex * scale / self.divisor(header, 1)), **edges}

    def divisor(self, header: GraphHeader, left_out: int) -> int:
        """Of a sum over ordered pairs. To normalise, it counts the pairs of all vertices but those `left_out`."""
        others = header.vertices - left_out
        return max(others * (others - 1), 1) if self.normalize else 1 if header.directed else 2


def draw_sources(run: Run, ends: Ends, count: int) -> None:
    if count < ends.candidates:
        ends.sources, ends.count, ends.kind = sample(run, ends.sources, count, "sources"), count, "sampled"


def _edge_table(run: Run, by_arc: Array) -> dict[str, Array]:
    """Each edge once, in the order of its ends' labels."""
    graph = run.whole
    tails, heads = graph.csr.tails(), graph.csr.indices
    if not graph.directed:
        upward = tails < heads
        tails, heads = tails[upward], heads[upward]
        by_arc = by_arc[upward] + by_arc[arc_positions(graph.csr, heads, tails)]
    return {"edge_source": graph.vertex[tails], "edge_target": graph.vertex[heads], "edge_betweenness": by_arc}
