"""Which betweenness is asked for, and how sums of dependencies become its scores."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphbc.analyses.choosing import Labels, label_list, sample
from graphbc.analyses.run import Run
from graphbc.errors import UsageError
from graphbc.formats.graph_file import GraphHeader
from graphbc.graph.whole import WholeGraph
from graphbc.kernels.arrays import Array
from graphbc.runtime.units import counted, whole_number


class Sources(NamedTuple):
    positions: Array  # ascending, and each with an edge
    scale: float  # what makes a sample's sum an estimate of the whole
    kind: str  # "all", "sampled" or "given"


@dataclass
class Question:
    samples: int | None
    sources: Labels | None
    normalize: bool

    def __post_init__(self) -> None:
        if self.samples is not None:
            self.samples = whole_number(self.samples, "--samples", 1, 2**63 - 1)
            if self.sources is not None:
                raise UsageError("--samples and --sources exclude each other: give one")

    def read_lists(self, run: Run) -> None:
        """Collective."""
        given = self.sources
        self.listed = None if given is None else run.team.on_leader(lambda: label_list(given, "sources"))

    def choose_sources(self, run: Run, graph: WholeGraph) -> Sources:
        connected = graph.connected()
        if self.listed is not None:
            listed = self.listed.find(graph.vertex)
            positions = np.unique(listed)
            if repeats := len(listed) - len(positions):
                run.note(f"{self.listed.origin} has {counted(repeats, 'repeat')}; each source counts once")
            return Sources(positions[connected[positions]], 1.0, "given")
        candidates = np.flatnonzero(connected)
        if self.samples is None or self.samples >= len(candidates):
            return Sources(candidates, 1.0, "all")
        return Sources(sample(candidates, self.samples, run.seed, "sources"), len(candidates) / self.samples, "sampled")

    def scores(self, sums: Array, header: GraphHeader, scale: float) -> Array:
        """From sums over ordered pairs."""
        others = header.vertices - 1
        if self.normalize:
            return sums * scale / max(others * (others - 1), 1)
        return sums * (scale if header.directed else scale / 2)

    def parameters(self) -> dict[str, Any]:
        sources = None if self.listed is None else list(map(str, self.listed.labels))
        return {"samples": self.samples, "sources": sources, "normalize": bool(self.normalize)}
