"""The tables that each kind of result declares. Printing, exporting, plotting and comparing all follow these."""

import re
from collections.abc import Collection
from typing import NamedTuple

VERTEX, EDGE, PAIR = ("vertex",), ("edge_source", "edge_target"), ("source", "target")


class DeclaredTable(NamedTuple):
    """Its columns are datasets. A result may lack some values, and any list."""

    keys: tuple[str, ...]  # the columns that name a row
    values: tuple[str, ...]  # the first is the score, and the second decides between equal ones
    picture: str  # the drawing of `plots/figures.py` that suits it
    lists: tuple[str, ...] = ()  # of labels, one for each row, which the dataset NAME_offsets delimits
    in_python_only: tuple[str, ...] = ()  # further values, which exports leave out
    printed_by: str = ""  # what the command ranks by, if not by the score
    by_cutoff: tuple[str, ...] = ()  # the values again for each of several cutoffs, such as betweenness_400

    @property
    def score(self) -> str:
        return self.values[0]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.keys + self.values + self.by_cutoff

    @property
    def printed(self) -> tuple[str, ...]:
        """Of the values by cutoff, a screen has room only for the scores."""
        return self.keys + self.values + tuple(name for name in self.by_cutoff if name.rpartition("_")[0] == self.score)

    @property
    def is_ranked(self) -> bool:
        """Pairs keep the order in which they were asked for."""
        return self.keys != PAIR


_BETWEENNESS = (
    DeclaredTable(VERTEX, ("betweenness", "standard_error", "error_bound"), "tail"),
    DeclaredTable(EDGE, ("edge_betweenness", "edge_standard_error", "edge_error_bound"), "tail"),
)
_BY_COMMAND = {
    "brandes": _BETWEENNESS,
    "mfbc": _BETWEENNESS,
    "closeness": (
        DeclaredTable(VERTEX, ("closeness", "harmonic", "eccentricity", "reach", "distance_sum"), "histogram"),
    ),
    "stcon": (DeclaredTable(PAIR, ("length", "distance"), "distances", lists=("path", "matching_set")),),
    "lcc": (
        DeclaredTable(
            VERTEX, ("clustering", "triangles"), "by degree", in_python_only=("degree",), printed_by="triangles"
        ),
    ),
}


def tables_of(command: str, datasets: Collection[str]) -> list[DeclaredTable]:
    """Those of a result with these `datasets`: its table of vertices or pairs, and then that of its edges, if any."""

    def present(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if name in datasets)

    def by_cutoff(names: tuple[str, ...]) -> tuple[str, ...]:
        found = filter(
            None, map(re.compile(rf"({'|'.join(names)})_(\d+(?:\.\d+)?(?:e[+-]\d+)?|inf)").fullmatch, datasets)
        )
        return tuple(match[0] for match in sorted(found, key=lambda match: (names.index(match[1]), float(match[2]))))

    first, *others = _BY_COMMAND[command]
    return [
        table._replace(
            values=present(table.values) or table.values, lists=present(table.lists), by_cutoff=by_cutoff(table.values)
        )
        for table in [first, *(table for table in others if table.score in datasets)]
    ]
