"""Aligned columns on standard output. Users' text is never taken for markup, and never cut."""

from collections.abc import Iterable, Sequence

from graphbc.errors import printable


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """The first `left` columns are aligned left, and the rest right. An empty `header` makes a list of facts."""
    from rich.cells import cell_len
    from rich.console import Console
    from rich.text import Text

    lines = [[printable(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    console = Console(soft_wrap=True)
    for number, cells in enumerate(lines):
        line = Text(style="bold" if header and number == 0 else "")
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            gap = " " * (width - cell_len(cell))
            line.append(cell + gap if column < left else gap + cell, "" if header or column else "bold")
            line.append("  ")
        line.rstrip()
        console.print(line)
