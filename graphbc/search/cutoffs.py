"""The cutoffs of a run: one length, or a list of them, each of which gets datasets of its own."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from graphbc.errors import UsageError, option
from graphbc.formats.edges import UNUSED_WEIGHTS
from graphbc.kernels.common.ties import longest_tie
from graphbc.runs.run import Run
from graphbc.runtime.units import number_between

CutoffOption = float | Iterable[float] | str | None


class Cutoffs(NamedTuple):
    lengths: tuple[float, ...] = (math.inf,)  # from the longest to the shortest
    is_list: bool = False

    @classmethod
    def parse(cls, given: CutoffOption) -> "Cutoffs":
        """Text has commas between its lengths. In a list, infinity stands for the scores without a cutoff."""
        if given is None:
            return cls()
        listed = given.split(",") if isinstance(given, str) else list(given) if _is_list(given) else [given]  # type: ignore[arg-type]
        if not listed:
            raise UsageError(f"{option('cutoff')} takes a length, or a list of at least one")
        is_list = len(listed) > 1 if isinstance(given, str) else _is_list(given)
        return cls(tuple(sorted(set(map(_length, listed)), reverse=True)), is_list)

    @property
    def are_given(self) -> bool:
        return self.lengths[-1] < math.inf

    @property
    def limits(self) -> tuple[float, ...]:
        """The greatest lengths that the searches follow: the last that tie with the cutoffs."""
        return tuple(longest_tie(length) if length < math.inf else length for length in self.lengths)

    @property
    def setting(self) -> float | str | None:
        """As a result and a checkpoint record them."""
        if self.is_list:
            return ",".join(map(_spelled, self.lengths[::-1]))
        return self.lengths[0] if self.are_given else None

    @property
    def figures(self) -> dict[str, Any]:
        """What a summary says of them."""
        longest = {"cutoff": self.lengths[0]} if self.lengths[0] < math.inf else {}
        return longest | ({"cutoffs": self.setting} if self.is_list else {})

    def named(self, by_cutoff: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """The plain names get the datasets of the longest. Those of a list are added, such as `betweenness_400`."""
        each = zip(self.lengths[::-1], by_cutoff[::-1], strict=True) if self.is_list else ()
        return by_cutoff[0] | {
            f"{name}_{_spelled(length)}": values for length, datasets in each for name, values in datasets.items()
        }

    def note_if_too_short(self, run: Run) -> None:
        """Collective."""
        if not (self.are_given and run.graph.header.edges):
            return
        if (unused := run.graph.report.get(UNUSED_WEIGHTS)) and run.input.weighted is None:
            run.note(f"{option('cutoff')} counts hops, since the graph was read without {unused}")
        weighted, lengths = run.graph.header.weighted, run.graph.csr.weights
        shortest = run.team.allreduce_min(float(lengths.min(initial=math.inf))) if weighted else 1
        for length in (length for length, limit in zip(self.lengths, self.limits, strict=True) if limit < shortest):
            edge = f"the shortest edge, of length {shortest:g}" if weighted else "one hop"
            run.note(
                f"{option('cutoff', length)} is less than {edge}, so its scores are all 0. Is it in the right unit?"
            )


def _is_list(given: object) -> bool:
    return isinstance(given, Iterable) and getattr(given, "ndim", 1) > 0


def _length(given: Any) -> float:
    with contextlib.suppress(ValueError):
        given = float(given) if isinstance(given, str) else given
    return math.inf if given is None or given == math.inf else number_between(given, option("cutoff"), 0)


def _spelled(length: float) -> str:
    return repr(length).removesuffix(".0")
