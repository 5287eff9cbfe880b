"""The options of closeness, and the distances that they ask for."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from graphbc.errors import UsageError, option, quote
from graphbc.kernels.common.arrays import Array
from graphbc.runs.vertex_selection import Labels
from graphbc.runtime.units import whole_number
from graphbc.search.cutoffs import CutoffOption, Cutoffs


@dataclass
class ClosenessOptions:
    samples: int | None
    sources: Labels | None
    cutoff: CutoffOption
    direction: str
    normalize: bool

    def __post_init__(self) -> None:
        if self.samples is not None and self.sources is not None:
            raise UsageError(f"{option('samples')} and {option('sources')} exclude each other: give one")
        if self.direction not in ("out", "in"):
            raise UsageError(f"{option('direction')} takes out or in, not {quote(self.direction)}")
        if self.samples is not None:
            self.samples = whole_number(self.samples, option("samples"), 1, 2**63 - 1)
        self.cutoffs, self.normalize = Cutoffs.parse(self.cutoff), bool(self.normalize)

    def settings(self) -> dict[str, Any]:
        """All but the lists of sources and weights."""
        return {name: getattr(self, name) for name in ("samples", "direction", "normalize")} | {
            "cutoff": self.cutoffs.setting
        }


class Searches(NamedTuple):
    """What an engine is to do."""

    sources: Array  # flags for this rank's slab
    against_arcs: bool  # whether they run from heads to tails
    cutoffs: tuple[float, ...]  # the length of the longest path, for each set of totals. They fall
    by_vertex: bool  # whether distances add up at the vertices that they reach, and not at their sources
    weights: Array | None  # per vertex of the slab, how many times it counts as a target
