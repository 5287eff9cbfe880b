"""Reading a file that lists vertices, one label per line."""

import numpy as np

from graphbc.errors import GraphbcError
from graphbc.formats.text.label_spelling import unquote
from graphbc.formats.text.lines import LineError, Lines, dialect, parse_block
from graphbc.formats.text.opening import TextInput

_ONE_FIELD = dialect("\t", comments_need_blank=True)


def read_labels(path: str) -> dict[int, str]:
    """Return the labels as text, keyed by their line number."""
    labels: dict[int, str] = {}
    lines_read = 0
    with TextInput(path) as text:
        for block in text.blocks(0):
            try:
                found, lines = parse_block(block, _ONE_FIELD, _parse)
            except LineError as error:
                raise error.with_location(text.name, lines_read) from None
            labels.update((lines_read + line + 1, label) for line, label in found)
            lines_read += lines
        if not labels:
            raise GraphbcError(f"{text.name} lists no vertices. It should have one label a line")
    return labels


def _parse(lines: Lines) -> list[tuple[int, str]]:
    lines.refuse(lines.count > 1, "has more than one field. The file should have one label a line")
    return [(line, unquote(lines.field(lines.first[line]))) for line in np.flatnonzero(lines.count > 0).tolist()]
