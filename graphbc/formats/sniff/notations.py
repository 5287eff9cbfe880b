"""Edge lists that no one separator splits: arrows, printed tuples, and columns that are lined up with spaces.

Each is rewritten as plain delimited text, line for line, and then read as any other.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from graphbc.formats.sniff.separators import SampleRow, is_number, split_rows
from graphbc.formats.text.quoted_lines import LINE_END

_FORWARD, _BACKWARD, _BOTH_WAYS = (
    "-{1,2}>|=>|→".encode(),
    "<-{1,2}(?![->])|←".encode(),
    "<-{1,2}>|<=>|↔|(?<=\\s)--(?=\\s)".encode(),
)
_TUPLE = re.compile(rb"(?m)(?:^|(?<=\r))[ \t]*\[?[(\[]([^\r\n]*?)[)\]]\]?,?[ \t]*(?=[\r\n])")
_ITEM = rb"""(?:'[^']*+'|"[^"]*+"|np\.\w++\([^()]*+\)|\{.*\}|[^,()\[\]]++)"""
_ITEMS = re.compile(rb"%s(?:, *+%s){1,3}" % (_ITEM, _ITEM))
_NUMPY_SCALAR = re.compile(rb"np\.\w+\(([^()]*)\)")
_PYTHON_STRING = re.compile(rb""""[^"\r\n]*+"|\{[^\r\n]*+|'([^'\r\n]*+)'""")
_GAP = re.compile(rb"(?<=\S)  ++(?=\S)")


class Notation(NamedTuple):
    description: str
    rewrite: Callable[[bytes], bytes]
    delimiter: str  # of the rewritten text
    is_directed: bool = False
    is_reversed: bool = False


def find_notation(sample: bytes) -> Notation | None:
    lines = [line.strip() for line in LINE_END.split(sample) if line.strip() and not re.match(rb"\s*[#%]", line)]
    if not lines or max(map(len, lines)) > 2000:
        return None
    return _tuples(lines) or _arrows(lines) or _aligned(sample)


def _nearly_all(flags: list[bool]) -> bool:
    """Whether the last line and all but a few others are flagged. The few may be titles or a header."""
    return flags[-1] and sum(flags) >= len(flags) - max(len(flags) // 10, min(len(flags) // 3, 2))


def _tuples(lines: list[bytes]) -> Notation | None:
    matches = [_TUPLE.match(line + b"\n") for line in lines]
    if not _nearly_all([bool(found and _ITEMS.fullmatch(found[1])) for found in matches]):
        return None

    def in_double_quotes(found: re.Match[bytes]) -> bytes:
        return found[0] if found[1] is None else b'"%s"' % found[1].replace(b'"', b'""')

    def rewrite(block: bytes) -> bytes:
        return _PYTHON_STRING.sub(in_double_quotes, _NUMPY_SCALAR.sub(rb"\1", _TUPLE.sub(rb"\1", block)))

    return Notation("in brackets", rewrite, ",")


def _arrows(lines: list[bytes]) -> Notation | None:
    for arrows in (_BOTH_WAYS, _FORWARD, _BACKWARD):
        arrow = re.compile(rb"[ \t]*+[,;]?[ \t]*+(?<![<-])(?:%s)[ \t]*+[,;]?[ \t]*+" % arrows)
        if not arrow.search(lines[-1]):
            continue
        sides = [arrow.split(line.removesuffix(b";")) for line in lines]
        if _nearly_all([len(pair) == 2 and all(pair) and not re.search(rb"[\t,;|]", pair[0]) for pair in sides]):
            pairs = [pair for pair in sides if len(pair) == 2]
            if not all(re.search(rb"[\t,;|][^\d\s.]", right) for _, right in pairs):  # else the arrows are in labels
                return _arrow_notation(arrow, pairs)._replace(
                    is_directed=arrows != _BOTH_WAYS, is_reversed=arrows == _BACKWARD
                )
    return None


def _arrow_notation(arrow: re.Pattern[bytes], pairs: list[list[bytes]]) -> Notation:
    """Rewrite arrows as tabs. A number that ends a line is a weight, unless labels on the left end in one too."""
    number = rb"[+-]?\d[\d.]*+(?:[eE][+-]?\d++)?"
    sets_weight_off = (
        rb"[ \t]*+[:,;\t][ \t]*+" if any(re.search(rb"\s%s$" % number, left) for left, _ in pairs) else rb"[ \t:,;]++"
    )
    weight = re.compile(rb"(?<=[^\s:,;])%s(%s)(?=[ \t]*+[\r\n])" % (sets_weight_off, number))

    def rewrite(block: bytes) -> bytes:
        marked = arrow.sub(b"\x1f", re.sub(rb";(?=[ \t]*+[\r\n])", b"", block))
        return weight.sub(rb"\t\1", marked).replace(b"\x1f", b"\t")

    return Notation("with arrows", rewrite, "\t")


def _aligned(sample: bytes) -> Notation | None:
    """Recognise columns that are separated by two spaces or more, where labels hold single spaces."""
    if b"  " not in sample or b"\t" in sample:
        return None
    by_gaps, by_blanks = split_rows(_GAP.sub(b"\t", sample), "\t"), split_rows(sample, "")
    labels = [label for row in by_gaps for label in row.fields[:2] if " " in label]
    if not _nearly_all([len(row.fields) == len(by_gaps[-1].fields) > 1 for row in by_gaps] or [False]) or not labels:
        return None
    if all(all(map(is_number, label.split())) for label in labels) or any(
        re.search(r'[,;|"]$|^[#{]', label) for label in labels
    ):
        return None
    if (
        all(is_number(row.fields[1]) and " " in row.fields[0] for row in by_gaps[1:] if len(row.fields) > 1)
        and by_gaps[1:]
    ):
        return None  # two labels, and a weight that is set off
    is_ragged = len({len(row.fields) for row in by_blanks[len(by_blanks) > 2 :]}) > 1
    has_two_long_labels = any(all(" " in label for label in row.fields[:2]) for row in by_gaps)
    if is_ragged or has_two_long_labels or (_share_labels(by_gaps) and not _share_labels(by_blanks)):
        return Notation("in columns that spaces line up", lambda block: _GAP.sub(b"\t", block), "\t")
    return None


def _share_labels(rows: list[SampleRow]) -> bool:
    return bool({row.fields[0] for row in rows} & {label for row in rows for label in row.fields[1:2]})
