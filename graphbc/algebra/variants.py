"""The fifteen variants of the parallel matrix product (Solomonik et al., 2017, §5.2), as shapes of the process grid.

A is the adjacency matrix, B the frontier and C their product. A variant's name lists the matrices that
are communicated: A between copies, B within a row of the grid, and C within a column. The two
matrices of a pair, such as the BC in A-BC, are communicated in several steps.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from graphbc.errors import UsageError, option, quote
from graphbc.kernels.common.arrays import LANES
from graphbc.runtime.mpi.grid import Shape, divisors
from graphbc.runtime.units import counted

_SINGLES, _PAIRS = ("A", "B", "C"), ("AB", "AC", "BC")
VARIANTS = (*_SINGLES, *_PAIRS, *(f"{single}-{pair}" for single in _SINGLES for pair in _PAIRS))


FLAT = ("A-B", "A-C")  # A-BC in the special case that each copy is a single row or a single column


class Decomposition(NamedTuple):
    """A variant, together with the numbers of ranks along its axes."""

    variant: str
    copies: int
    shape: Shape
    parts: int = 1  # how many parts a block of the adjacency matrix is cut into, if it is communicated
    is_frugal: bool = False  # whether only one strip at a time has rows
    adapts: bool = True  # whether a product may send only the rows of a part that it needs
    is_lean: bool = False  # whether rows have half the lanes, and a block has no transpose. Only without weights

    @property
    def lanes(self) -> int:
        return LANES // 2 if self.is_lean else LANES

    @property
    def ranks(self) -> int:
        return self.copies * self.shape.ranks

    def wave(self, batch_size: int, weighted: bool) -> int:
        """The strips of a batch that have rows at one time.

        Without weights, one search by bits serves four strips, but fewer rows stay in the cache and two strips hide
        each other's messages. So half of them go at a time, unless the arcs would then travel twice.
        """
        strips = math.ceil(batch_size / LANES)
        if self.shape.ranks == 1 or self.is_frugal or self.is_lean:
            return 1
        return strips if weighted or self.parts > 1 or strips <= 2 else math.ceil(strips / 2)


def parse_variant(variant: str) -> str | None:
    """The variant's name in capitals, or None for "auto"."""
    name = str(variant).strip().upper()
    if name not in ("AUTO", *VARIANTS, *FLAT):
        raise UsageError(f"{option('variant')} takes auto or one of {', '.join(VARIANTS + FLAT)}, not {quote(variant)}")
    return None if name == "AUTO" else name


def decompositions(ranks: int, variant: str | None = None, shape: Shape | None = None) -> list[Decomposition]:
    """All decompositions of `ranks` ranks, each under its shortest name, limited to any given `variant` and `shape`.

    Raises a `UsageError` if there is none.
    """
    found: dict[tuple[object, ...], Decomposition] = {}
    for name in [variant] if variant else (*VARIANTS, *FLAT):
        for decomposition in _decompositions_of(name, ranks):
            if shape in (None, decomposition.shape):
                found.setdefault(decomposition[1:], decomposition)
    if not found:
        raise UsageError(_explain_impossible(ranks, str(variant), shape))
    return list(found.values())


def _decompositions_of(variant: str, ranks: int) -> Iterator[Decomposition]:
    letters = variant.replace("-", "")
    for factors in _factorisations(ranks, len(letters)):
        along = {
            letter: math.prod(f for named, f in zip(letters, factors, strict=True) if named == letter)
            for letter in "ABC"
        }
        parts = factors[-2] if variant[-2:] in ("AB", "AC") else 1
        yield Decomposition(variant, along["A"], Shape(along["C"], along["B"]), parts)


def _factorisations(number: int, count: int) -> Iterator[tuple[int, ...]]:
    """All ways to write `number` as an ordered product of `count` factors. Only a lone factor may be 1."""
    if count == 1:
        yield (number,)
        return
    for factor in divisors(number)[1:-1]:
        yield from ((factor, *rest) for rest in _factorisations(number // factor, count - 1))


def _explain_impossible(ranks: int, variant: str, shape: Shape | None) -> str:
    grids = list(dict.fromkeys(str(decomposition.shape) for decomposition in _decompositions_of(variant, ranks)))
    asked = option("variant", variant)
    if grids:
        listed = ", ".join(grids[:8])
        return f"{asked} cannot run on {option('grid', shape)}. On {counted(ranks, 'rank')} it takes {listed}"
    axes = len(variant.replace("-", ""))
    return (
        f"{asked} spreads over {axes} axes of at least 2 ranks each, "
        f"which {counted(ranks, 'rank')} "
        f"cannot form. Launch {2**axes} or {3 * 2 ** (axes - 1)}, or choose another variant"
    )
