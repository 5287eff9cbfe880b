"""What the ways of summing dependencies are asked, and what they answer."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from graphbc.analyses.betweenness.brandes.reorder import Weights
from graphbc.analyses.betweenness.reductions.pipeline import Choice
from graphbc.kernels.common.arrays import Array


class Request(NamedTuple):
    weights: Weights  # of this rank's slab
    reductions: Choice
    edges: bool
    cutoff: float  # the longest path that counts


@dataclass
class Answer:
    """Sums over ordered pairs, for this rank's slab."""

    vertex: Array
    arc: Array
    searches: int
    removed: dict[str, dict[str, int]] = field(default_factory=dict)  # by each reduction
    parameters: dict[str, Any] = field(default_factory=dict)
