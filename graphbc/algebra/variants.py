"""The paper's fifteen products (Solomonik et al., 2017, §5.2), as shapes of one grid.

A is the adjacency, B the frontier and C their product. A name lists what travels: A along the copies,
B along a row's columns, and C along a column's rows. The pair in a name travels in steps.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from graphbc.errors import UsageError, quote
from graphbc.runtime.grid import Shape, divisors
from graphbc.runtime.units import counted

_SINGLES, _PAIRS = ("A", "B", "C"), ("AB", "AC", "BC")
VARIANTS = (*_SINGLES, *_PAIRS, *(f"{single}-{pair}" for single in _SINGLES for pair in _PAIRS))


FLAT = ("A-B", "A-C")  # copies of one row or one column: A-BC with an axis of one rank


class Decomposition(NamedTuple):
    variant: str
    copies: int
    shape: Shape
    parts: int = 1  # that a travelling block is cut into

    @property
    def ranks(self) -> int:
        return self.copies * self.shape.ranks

    @property
    def split(self) -> str:
        """The side of the arcs that the parts divide."""
        return {"AB": "tails", "AC": "heads"}.get(self.variant[-2:], "")

    @property
    def steps(self) -> int:
        """Of a product, if the batch has strips enough."""
        return max(self.shape) if self.variant.endswith("BC") else self.parts


def parse_variant(variant: str) -> str | None:
    """None for auto."""
    name = str(variant).strip().upper()
    if name not in ("AUTO", *VARIANTS, *FLAT):
        raise UsageError(f"--variant takes auto or one of {', '.join(VARIANTS + FLAT)}, not {quote(variant)}")
    return None if name == "AUTO" else name


def decompositions(ranks: int, variant: str | None = None, shape: Shape | None = None) -> list[Decomposition]:
    """All that the ranks can form, under the shortest name of each. Refuses a `variant` that they cannot."""
    found: dict[tuple[object, ...], Decomposition] = {}
    for formed in itertools.chain.from_iterable(
        _formed(name, ranks) for name in ([variant] if variant else (*VARIANTS, *FLAT))
    ):
        if shape in (None, formed.shape):
            found.setdefault((*formed[1:], formed.split, formed.steps), formed)
    if not found:
        raise UsageError(_why_not(ranks, str(variant), shape))
    return list(found.values())


def _formed(variant: str, ranks: int) -> Iterator[Decomposition]:
    letters = variant.replace("-", "")
    for factors in _factorings(ranks, len(letters)):
        along = {
            letter: math.prod(f for named, f in zip(letters, factors, strict=True) if named == letter)
            for letter in "ABC"
        }
        parts = factors[-2] if variant[-2:] in ("AB", "AC") else 1
        yield Decomposition(variant, along["A"], Shape(along["C"], along["B"]), parts)


def _factorings(number: int, count: int) -> Iterator[tuple[int, ...]]:
    """Into so many factors above 1, or into the number itself."""
    if count == 1:
        yield (number,)
        return
    for factor in divisors(number)[1:-1]:
        yield from ((factor, *rest) for rest in _factorings(number // factor, count - 1))


def _why_not(ranks: int, variant: str, shape: Shape | None) -> str:
    grids = list(dict.fromkeys(str(formed.shape) for formed in _formed(variant, ranks)))
    if grids:
        listed = ", ".join(grids[:8])
        return f"--variant {variant} cannot run on --grid {shape}. On {counted(ranks, 'rank')} it takes {listed}"
    axes = len(variant.replace("-", ""))
    return (
        f"--variant {variant} spreads over {axes} axes of at least 2 ranks each, which {counted(ranks, 'rank')} "
        f"cannot form. Launch {2**axes} or {3 * 2 ** (axes - 1)}, or choose another variant"
    )
