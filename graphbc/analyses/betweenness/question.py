"""Which betweenness is asked for, and how sums of dependencies become its scores."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.analyses.choosing import Labels, label_list, sample
from graphbc.analyses.run import Run
from graphbc.errors import UsageError
from graphbc.formats.graph_file import GraphHeader
from graphbc.kernels.arrays import Array
from graphbc.runtime.units import whole_number


@dataclass
class Sources:
    chosen: Array  # per vertex of this rank's slab. Each has an edge
    count: int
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

    def choose_sources(self, run: Run) -> Sources:
        """Collective."""
        connected = run.graph.has_edge()
        if self.listed is not None:
            chosen = connected & self.listed.flags(run)
            return Sources(chosen, run.team.total(np.count_nonzero(chosen))[0], 1.0, "given")
        (candidates,) = run.team.total(np.count_nonzero(connected))
        if self.samples is None or self.samples >= candidates:
            return Sources(connected, candidates, 1.0, "all")
        return Sources(
            sample(run, connected, self.samples, "sources"), self.samples, candidates / self.samples, "sampled"
        )

    def scores(self, sums: Array, header: GraphHeader, scale: float) -> Array:
        """From sums over ordered pairs."""
        others = header.vertices - 1
        if self.normalize:
            return sums * scale / max(others * (others - 1), 1)
        return sums * (scale if header.directed else scale / 2)

    def parameters(self) -> dict[str, Any]:
        sources = None if self.listed is None else list(map(str, self.listed.labels))
        return {"samples": self.samples, "sources": sources, "normalize": bool(self.normalize)}
