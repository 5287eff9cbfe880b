"""Gephi's Type column, which says of each edge whether it is directed."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from graphbc.errors import GraphbcError, option
from graphbc.formats.edges import Direction, ReadOptions
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.table_layout import TableLayout
from graphbc.formats.text.lines import Lines
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import Array

_LOWER_CASE = 32


class EdgeTypes(NamedTuple):
    column: int
    asked: bool | None  # True for --directed and False for --undirected
    doubles: bool  # whether an undirected row is two arcs, as it is among directed ones

    @classmethod
    def of(cls, text: TextInput, layout: TableLayout, options: ReadOptions) -> "EdgeTypes | None":
        column = columns.find(layout.header, "type")
        types = set() if column is None else set(map(str.casefold, layout.column(column))) - {""}
        if column is None or not types or not types <= {"directed", "undirected"}:
            return None
        has_directed = re.search(rb"""(?i)[\s,;|"]directed[\s,;|"]""", text.head)
        return cls(column, options.directed, bool(options.directed and has_directed))

    def read(self, lines: Lines, rows: Array) -> Array | None:
        """Count the rows of each type. Returns flags for those that need their reverse, if any can."""
        initials, has_type = np.zeros(len(rows), np.uint8), lines.count[rows] > self.column
        initials[has_type] = lines.text[lines.spans[lines.first[rows[has_type]] + self.column, 0]] | _LOWER_CASE
        lines.tally.update({name: np.count_nonzero(initials == ord(name[0])) for name in ("directed", "undirected")})
        return initials == ord("u") if self.doubles else None

    def direction(self, origin: str, tally: Counter[str]) -> Direction | None:
        if tally["directed"] and tally["undirected"]:
            if self.asked is None:
                raise GraphbcError(
                    f"{origin} mixes directed and undirected edges. "
                    f"Give {option('directed', True)} or {option('directed', False)}"
                )
            if self.asked and not self.doubles:
                raise GraphbcError(
                    f"{origin} has its first directed edge after megabytes of others. Move one to the top"
                )
        if tally["directed"] or tally["undirected"]:
            return Direction.DIRECTED_UNLESS_SYMMETRIC if tally["directed"] else Direction.UNDIRECTED
        return None
