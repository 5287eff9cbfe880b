"""Deciding, from its first lines, how a delimited file is laid out: titles, header row and columns."""

import re
from dataclasses import dataclass, field

from graphbc.errors import GraphbcError
from graphbc.formats.edges import ReadOptions
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.columns import Columns
from graphbc.formats.sniff.header_row import count_titles, counts_up, is_header, lacks_corner
from graphbc.formats.sniff.preamble import Preamble, read_preamble
from graphbc.formats.sniff.separators import (
    DESCRIPTIONS,
    SEPARATORS,
    Row,
    choose_separator,
    is_number,
    mixes_blanks,
    split_rows,
    usual_width,
)
from graphbc.formats.text.lines import LINE_END, dialect, line_start
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.parse.fields import Dialect

_SAMPLE_LINES = 300
_HASHTAG_AS_TARGET = re.compile(rb"(?m)^#?[^#%\s,;|]++[ \t,;|]#\w")
_HASHTAG_BYTES = 1 << 16
_FIRST_TWO = Columns(0, 1)


@dataclass
class TableLayout:
    preamble: Preamble
    delimiter: str = ""
    hashtags: bool = False  # whether a line may start with a label such as #tag
    body_line: int = 0
    width: int = 2
    header: list[str] = field(default_factory=list)
    columns: Columns = _FIRST_TWO
    body: list[Row] = field(default_factory=list)  # the sample's rows of data
    decisions: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    @property
    def dialect(self) -> Dialect:
        return dialect(self.delimiter, need_blank=self.hashtags)

    def column(self, index: int) -> list[str]:
        return [row.fields[index] for row in self.body if index < len(row.fields)]


def detect_layout(text: TextInput, options: ReadOptions) -> TableLayout:
    layout = TableLayout(read_preamble(text.head))
    rows = _sample_rows(text, options, layout)
    if not rows:
        return layout
    if layout.preamble.own:
        layout.width, layout.body = 2 + ("weighted" in layout.preamble.own), rows
    else:
        _find_body(rows, options, layout)
    _choose_columns(text.name, options, layout)
    return layout


def _sample_rows(text: TextInput, options: ReadOptions, layout: TableLayout) -> list[Row]:
    """Choose the separator, and split the first lines by it. Rows carry their line in the file."""
    preamble = layout.preamble
    layout.hashtags = bool(_HASHTAG_AS_TARGET.search(text.head, 0, _HASHTAG_BYTES))
    start = 0 if layout.hashtags else preamble.size
    layout.body_line = len(LINE_END.findall(text.head, 0, start))
    sample = text.head[start : line_start(text.head, layout.body_line + _SAMPLE_LINES)]
    stated = SEPARATORS.get(options.format or "", preamble.separator if preamble.separator in DESCRIPTIONS else None)
    layout.delimiter = choose_separator(text.name, sample) if stated is None else stated
    rows = split_rows(sample, layout.delimiter, need_blank=layout.hashtags)
    if stated is None and layout.delimiter == "\t" and rows and mixes_blanks(rows, by_blanks := split_rows(sample, "")):
        layout.delimiter = ""
        rows = [
            numbers if all(map(is_number, numbers.fields)) else words
            for words, numbers in zip(rows, by_blanks, strict=True)
        ]
    return [row._replace(line=row.line + layout.body_line) for row in rows]


def _find_body(rows: list[Row], options: ReadOptions, layout: TableLayout) -> None:
    layout.width = usual_width(rows[len(rows) // 2 :])
    if titles := count_titles(rows, layout.width, options):
        layout.decisions["title"] = f"skipped, up to line {rows[titles - 1].line + 1}"
    top, rest = rows[titles], rows[titles + 1 :]
    if is_header(top.fields, rest, options):
        layout.header, layout.body, layout.body_line = top.fields, rest, top.line + 1
        layout.width = max(usual_width(rest), len(top.fields))
        if lacks_corner(top.fields, rest):
            layout.header = ["", *top.fields]
        layout.decisions["header"] = f"line {top.line + 1} names the columns"
        layout.hashtags |= not any(map(is_number, layout.column(0)))
        return
    layout.body, layout.body_line = rows[titles:], top.line
    layout.width = usual_width(layout.body)
    doubtful = options.header is None and not any(map(is_number, top.fields[:2]))
    layout.decisions["header"] = f"none (give --header if line {top.line + 1} is one)" if doubtful else "none"
    named = [name.strip() for name in layout.preamble.last_comment.split(layout.delimiter or None)]
    if len(named) == layout.width and columns.named_ends(named):
        layout.header = named


def _choose_columns(name: str, options: ReadOptions, layout: TableLayout) -> None:
    if options.columns:
        chosen = columns.given_columns(name, options.columns, layout.header, layout.width)
    else:
        _refuse_other_tables(name, layout)
        chosen = columns.usual_ends(layout.header, layout.width, numbered_rows=_numbers_rows(name, layout))
    weighted = "weighted" in layout.preamble.own if options.weighted is None else options.weighted
    if weighted and chosen.weight is None:
        chosen = chosen._replace(weight=columns.usual_weight(name, layout.header, layout.width, chosen))
    layout.columns = chosen
    _doubt_points(name, layout)
    layout.decisions["columns"] = columns.describe(chosen, layout.header, layout.width)


def _doubt_points(name: str, layout: TableLayout) -> None:
    """Where decimals have commas, 1.000 may be a thousand."""
    used = [field for column in layout.columns if column is not None for field in layout.column(column)]
    pointed = [field for field in used if "." in field and is_number(field)]
    has_commas = any("," in field and is_number(field) for row in layout.body for field in row.fields)
    if (
        pointed
        and (has_commas or layout.delimiter == ";")
        and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", field) for field in pointed)
    ):
        layout.doubts.append(
            f"{name}: the point in {pointed[0]} was read as a decimal point. If it groups thousands, "
            "save the file without"
        )


def _numbers_rows(name: str, layout: TableLayout) -> bool:
    """Whether the first column is surely no label. If it only may not be, that is a doubt."""
    first, second, third = (layout.column(index) for index in range(3))
    if layout.width < 3 or layout.preamble.own or layout.preamble.konect or columns.named_ends(layout.header):
        return False
    if not any(first) or (counts_up(first) and third and not any(map(is_number, second + third))):
        return True
    is_path = second[:-1] == first[1:]
    if counts_up(first) and len(first) > 3 and not is_path and all(map(str.isdecimal, third)) and not layout.header:
        layout.doubts.append(
            f"{name}: column 1 counts up like row numbers, and was read as the source. "
            "If it is none, give --columns 2,3; --columns 1,2 confirms this reading"
        )
    return False


def _refuse_other_tables(name: str, layout: TableLayout) -> None:
    if layout.header and columns.named_ends(layout.header):
        return
    widths = [len(row.fields) for row in layout.body]
    numeric = all(is_number(field) for row in layout.body for field in row.fields[1:])
    zeros = sum(field in ("0", "0.0", "0.000000000000000000e+00") for row in layout.body for field in row.fields)
    square = len(widths) in (layout.width, layout.width - 1) or layout.width > _SAMPLE_LINES
    if numeric and square and len(widths) > 3 and 4 * zeros >= sum(widths) and len(set(widths)) == 1:
        what, remedy = "an adjacency matrix", "In Python, use graphbc.Graph.from_scipy"
    elif (
        len(set(widths) - {1}) > 2
        and max(widths) > 4
        and 10 * widths.count(layout.width) < 8 * len(widths)
        and not layout.header
    ):
        what, remedy = "adjacency lists", "If it is a METIS file, give --format metis"
    else:
        return
    raise GraphbcError(
        f"{name} looks like {what}, not an edge a line. {remedy}; if it is an edge list, give --columns 1,2"
    )
