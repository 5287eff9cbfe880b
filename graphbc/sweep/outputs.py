"""What an analysis declares of the numbers that its searches produce. The sums and checkpoints carry any such list."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from graphbc.kernels.common.arrays import Array
from graphbc.kernels.simd import fixed_point

Per: TypeAlias = Literal["vertex", "arc"]  # a source is a vertex


class Output(NamedTuple):
    """Each way to combine gives the same bits in any order, and so on any threads and ranks.

    Either way a number takes two 64-bit words. A "sum" is in fixed point. Of the "greatest", the first word holds the
    bits of a double that is not negative. That also suits a number which only one search finds, whatever its size.
    """

    name: str
    per: Per = "vertex"
    columns: int = 1
    combine: Literal["sum", "greatest"] = "sum"

    def for_worker(self, words: Array) -> Array:
        """By layer, column and row: the pairs of words that `fixed_point` adds to, or else doubles."""
        return words if self.combine == "sum" else words.view(np.float64)[..., 0]

    def as_floats(self, words: Array) -> Array:
        return fixed_point.to_floats(words) if self.combine == "sum" else words.view(np.float64)[..., 0]
