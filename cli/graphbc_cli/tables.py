"""Printing aligned columns on standard output. Cells are never read as rich markup, and never truncated."""

from collections.abc import Iterable, Sequence

from graphbc.errors import printable
from graphbc.runtime.mpi.launch import is_launched


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left_aligned: int = 1) -> None:
    """Align the first `left_aligned` columns left, and the rest right.

    The header is bold. With an empty `header` the first column is, which suits rows of names and values.
    """
    from rich.cells import cell_len
    from rich.console import Console
    from rich.text import Text

    lines = [[printable(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    # Open MPI gives its ranks a terminal, even if its own output goes to a log.
    console = Console(soft_wrap=True, force_terminal=False if is_launched() else None)
    for number, cells in enumerate(lines):
        line = Text(style="bold" if header and number == 0 else "")
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            padded = cell + padding if column < left_aligned else padding + cell
            line.append(padded, "bold" if not header and column == 0 else "")
            line.append("  ")
        line.rstrip()
        console.print(line)
