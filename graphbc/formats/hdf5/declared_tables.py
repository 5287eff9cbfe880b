"""The tables that each kind of result declares. Printing, exporting, plotting and comparing all follow these."""

from collections.abc import Container
from typing import NamedTuple

VERTEX, EDGE, PAIR = ("vertex",), ("edge_source", "edge_target"), ("source", "target")


class DeclaredTable(NamedTuple):
    """Its columns are datasets. A result may lack any value but the first, and any list."""

    keys: tuple[str, ...]  # the columns that name a row
    values: tuple[str, ...]  # the first is the score, and the second decides between equal ones
    picture: str  # the drawing of `plots/figures.py` that suits it
    lists: tuple[str, ...] = ()  # of labels, one for each row, which the dataset NAME_offsets delimits
    in_python_only: tuple[str, ...] = ()  # further values, which exports leave out
    printed_by: str = ""  # what the command ranks by, if not by the score

    @property
    def score(self) -> str:
        return self.values[0]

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
    "stcon": (DeclaredTable(PAIR, ("distance",), "hops", lists=("path", "matching_set")),),
    "lcc": (
        DeclaredTable(
            VERTEX, ("clustering", "triangles"), "by degree", in_python_only=("degree",), printed_by="triangles"
        ),
    ),
}


def tables_of(command: str, datasets: Container[str]) -> list[DeclaredTable]:
    """Those of a result with these `datasets`: its table of vertices or pairs, and then that of its edges, if any."""

    def present(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if name in datasets)

    first, *others = _BY_COMMAND[command]
    return [
        table._replace(values=(table.score, *present(table.values[1:])), lists=present(table.lists))
        for table in [first, *(table for table in others if table.score in datasets)]
    ]
