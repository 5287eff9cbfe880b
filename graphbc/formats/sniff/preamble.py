"""Reading the comments at the top of an edge list, which may state its direction, size and separator."""

import re
from dataclasses import dataclass, field

from graphbc.formats.edges import Direction
from graphbc.formats.text.label_spelling import GRAPHBC_SIGNATURE
from graphbc.formats.text.lines import decode
from graphbc.formats.text.quoted_lines import LINE_END

_COMMENTS = re.compile(rb"(?:[ \t]*+(?:(?:[#%]|sep=.(?=[\r\n]))[^\r\n]*+)?(?:\r\n|\r|\n))*+")
_MAX_LINES = 200


@dataclass
class Preamble:
    """What the leading comments say."""

    size: int  # of the comments, in bytes
    direction: Direction = Direction.UNSTATED
    graphbc_flags: set[str] = field(default_factory=set)  # such as "weighted", if graphbc wrote the file
    konect: bool = False  # whether the file has the first line of the KONECT collection
    bipartite: bool = False
    dynamic: bool = False  # whether KONECT's third column adds an edge with +1, and takes one away with -1
    edges: int | None = None
    separator: str | None = None
    last_comment: str = ""  # may name the columns


def read_preamble(head: bytes) -> Preamble:
    size = _COMMENTS.match(head).end()  # type: ignore[union-attr]
    preamble = Preamble(size)
    lines = [decode(line).strip() for line in LINE_END.split(head[:size], _MAX_LINES)[:_MAX_LINES]]
    for number, line in enumerate(filter(None, lines)):
        if number == 0 and line.startswith(GRAPHBC_SIGNATURE):
            preamble.graphbc_flags = {word.strip() for word in line.removeprefix(GRAPHBC_SIGNATURE).split(",")}
            preamble.separator = "," if "commas" in preamble.graphbc_flags else "\t"
            preamble.direction = Direction.DIRECTED if "directed" in preamble.graphbc_flags else Direction.UNDIRECTED
        elif number == 0 and (konect := re.match(r"%\s*(sym|asym|bip)\b", line)):
            preamble.konect, preamble.bipartite = True, konect[1] == "bip"
            preamble.dynamic = "dynamic" in line.split()
            preamble.direction = Direction.DIRECTED_UNLESS_SYMMETRIC if konect[1] == "asym" else Direction.UNDIRECTED
        elif number == 1 and preamble.konect and (sizes := re.fullmatch(r"%\s*(\d{1,30})(\s+\d+){2}", line)):
            preamble.edges = int(sizes[1])
        elif line.startswith("sep="):
            preamble.separator = line[4:] or "\t"
        else:
            _read_comment(preamble, line.lstrip("#% \t"))
    return preamble


def _read_comment(preamble: Preamble, comment: str) -> None:
    stated = re.match(r"(?:(?:un)?weighted,? )?(un)?directed\b(?!\s*[:=]\s*(?:false|no|0))", comment, re.IGNORECASE)
    if stated and preamble.direction is Direction.UNSTATED:
        preamble.direction = Direction.UNDIRECTED if stated[1] else Direction.DIRECTED_UNLESS_SYMMETRIC
    if sizes := re.match(r"(?:Nodes:\s*\d+\s+)?Edges:\s*(\d{1,30})", comment):
        preamble.edges = int(sizes[1])
    preamble.last_comment = comment
