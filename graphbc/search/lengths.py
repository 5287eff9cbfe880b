"""The lengths of paths: the two refusals of lengths that doubles cannot add up."""

import math
from collections.abc import Iterable

from graphbc.errors import GraphbcError, quote


class UnusableLengths(GraphbcError):
    """Lengths that are valid one by one, and that doubles cannot add up."""


def refuse_overflow(origin: str, vertices: int, longest: float) -> None:
    if math.isinf(2.0 * vertices * float(longest)):
        raise UnusableLengths(
            f"{origin} has an edge of length {longest:g}, so a path's length could overflow. Scale the weights down"
        )


def too_light_error(ends: Iterable[object], length: float) -> GraphbcError:
    tail, head = ends
    return UnusableLengths(
        f"the edge from {quote(tail)} to {quote(head)}, of length {length:g}, "
        "is too light: adding it to a path leaves the length the same, since "
        "lengths tie within a relative 1e-12. Make it longer, or merge its ends"
    )
