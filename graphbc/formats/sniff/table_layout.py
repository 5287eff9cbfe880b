"""Deciding, from its first lines, how a delimited file is laid out: titles, header row and columns."""

import re
from dataclasses import dataclass, field

from graphbc.errors import GraphbcError
from graphbc.formats.edges import ReadOptions
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.columns import Columns
from graphbc.formats.sniff.header_row import count_titles, is_header, looks_like_row_numbers, omits_row_name_column
from graphbc.formats.sniff.preamble import Preamble, read_preamble
from graphbc.formats.sniff.separators import (
    DESCRIPTIONS,
    SEPARATORS,
    SampleRow,
    choose_separator,
    is_number,
    mixes_tabs_and_spaces,
    most_common_width,
    split_rows,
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
    """How to read a delimited file, as detected from a sample of its first lines."""

    preamble: Preamble
    delimiter: str = ""  # empty for runs of blanks
    hashtags: bool = False  # whether a line may start with a label such as #tag
    first_data_line: int = 0
    width: int = 2  # the number of fields in a row
    header: list[str] = field(default_factory=list)
    columns: Columns = _FIRST_TWO
    data_rows: list[SampleRow] = field(default_factory=list)  # the sample's rows of data
    decisions: dict[str, str] = field(default_factory=dict)  # what was detected, for the load report
    warnings: list[str] = field(default_factory=list)  # guesses that the user should check

    @property
    def dialect(self) -> Dialect:
        return dialect(self.delimiter, comments_need_blank=self.hashtags)

    def column(self, index: int) -> list[str]:
        """Return the sample's values in one column."""
        return [row.fields[index] for row in self.data_rows if index < len(row.fields)]


def detect_layout(text: TextInput, options: ReadOptions) -> TableLayout:
    layout = TableLayout(read_preamble(text.head))
    rows = _sample_rows(text, options, layout)
    if not rows:
        return layout
    if layout.preamble.graphbc_flags:
        layout.width = 3 if "weighted" in layout.preamble.graphbc_flags else 2
        layout.data_rows = rows
    else:
        _find_header_and_data(rows, options, layout)
    _choose_columns(text.name, options, layout)
    return layout


def _sample_rows(text: TextInput, options: ReadOptions, layout: TableLayout) -> list[SampleRow]:
    """Choose the separator and split the first lines at it. The rows are numbered by their line in the file."""
    preamble = layout.preamble
    layout.hashtags = bool(_HASHTAG_AS_TARGET.search(text.head, 0, _HASHTAG_BYTES))
    start = 0 if layout.hashtags else preamble.size
    layout.first_data_line = len(LINE_END.findall(text.head, 0, start))
    sample = text.head[start : line_start(text.head, layout.first_data_line + _SAMPLE_LINES)]
    in_preamble = preamble.separator if preamble.separator in DESCRIPTIONS else None
    stated = SEPARATORS.get(options.format or "", in_preamble)
    layout.delimiter = choose_separator(text.name, sample) if stated is None else stated
    rows = split_rows(sample, layout.delimiter, comments_need_blank=layout.hashtags)
    if stated is None and layout.delimiter == "\t" and rows:
        by_blanks = split_rows(sample, "")
        if mixes_tabs_and_spaces(rows, by_blanks):
            layout.delimiter = ""
            rows = [
                numbers if all(map(is_number, numbers.fields)) else words
                for words, numbers in zip(rows, by_blanks, strict=True)
            ]
    return [row._replace(line=row.line + layout.first_data_line) for row in rows]


def _find_header_and_data(rows: list[SampleRow], options: ReadOptions, layout: TableLayout) -> None:
    layout.width = most_common_width(rows[len(rows) // 2 :])
    if titles := count_titles(rows, layout.width, options):
        layout.decisions["title"] = f"skipped, up to line {rows[titles - 1].line + 1}"
    top, rest = rows[titles], rows[titles + 1 :]
    if is_header(top.fields, rest, options):
        layout.header = top.fields
        layout.data_rows = rest
        layout.first_data_line = top.line + 1
        layout.width = max(most_common_width(rest), len(top.fields))
        if omits_row_name_column(top.fields, rest):
            layout.header = ["", *top.fields]
        layout.decisions["header"] = f"line {top.line + 1} names the columns"
        layout.hashtags |= not any(map(is_number, layout.column(0)))
        return
    layout.data_rows = rows[titles:]
    layout.first_data_line = top.line
    layout.width = most_common_width(layout.data_rows)
    may_be_header = options.header is None and not any(map(is_number, top.fields[:2]))
    layout.decisions["header"] = f"none (give --header if line {top.line + 1} is one)" if may_be_header else "none"
    names_in_comment = [name.strip() for name in layout.preamble.last_comment.split(layout.delimiter or None)]
    if len(names_in_comment) == layout.width and columns.find_endpoint_columns(names_in_comment):
        layout.header = names_in_comment


def _choose_columns(name: str, options: ReadOptions, layout: TableLayout) -> None:
    if options.columns:
        chosen = columns.given_columns(name, options.columns, layout.header, layout.width)
    else:
        _refuse_other_tables(name, layout)
        chosen = columns.default_endpoints(layout.header, layout.width, numbered_rows=_has_row_numbers(name, layout))
    weighted = "weighted" in layout.preamble.graphbc_flags if options.weighted is None else options.weighted
    if weighted and chosen.weight is None:
        chosen = chosen._replace(weight=columns.default_weight(name, layout.header, layout.width, chosen))
    layout.columns = chosen
    _warn_of_thousands_separator(name, layout)
    layout.decisions["columns"] = columns.describe(chosen, layout.header, layout.width)


def _warn_of_thousands_separator(name: str, layout: TableLayout) -> None:
    """Warn if the file seems to use decimal commas, because 1.000 may then mean a thousand."""
    used = [field for column in layout.columns if column is not None for field in layout.column(column)]
    with_point = [field for field in used if "." in field and is_number(field)]
    has_commas = any("," in field and is_number(field) for row in layout.data_rows for field in row.fields)
    all_ambiguous = all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", field) for field in with_point)
    if with_point and all_ambiguous and (has_commas or layout.delimiter == ";"):
        layout.warnings.append(
            f"{name}: the point in {with_point[0]} was read as a decimal point. If it groups thousands, "
            "save the file without"
        )


def _has_row_numbers(name: str, layout: TableLayout) -> bool:
    """Whether the first column is certainly row numbers or empty. If it only may be row numbers, add a warning."""
    first, second, third = (layout.column(index) for index in range(3))
    is_known_format = layout.preamble.graphbc_flags or layout.preamble.konect
    if layout.width < 3 or is_known_format or columns.find_endpoint_columns(layout.header):
        return False
    if not any(first) or (looks_like_row_numbers(first) and third and not any(map(is_number, second + third))):
        return True
    is_path = second[:-1] == first[1:]
    may_be_row_numbers = looks_like_row_numbers(first) and len(first) > 3 and not is_path
    if may_be_row_numbers and all(map(str.isdecimal, third)) and not layout.header:
        layout.warnings.append(
            f"{name}: column 1 counts up like row numbers, and was read as the source. "
            "If it is none, give --columns 2,3; --columns 1,2 confirms this reading"
        )
    return False


def _refuse_other_tables(name: str, layout: TableLayout) -> None:
    """Raise if the sample looks like an adjacency matrix or like adjacency lists."""
    if layout.header and columns.find_endpoint_columns(layout.header):
        return
    if _looks_like_adjacency_matrix(layout):
        what, remedy = "an adjacency matrix", "In Python, use graphbc.Graph.from_scipy"
    elif _looks_like_adjacency_lists(layout):
        what, remedy = "adjacency lists", "If it is a METIS file, give --format metis"
    else:
        return
    raise GraphbcError(
        f"{name} looks like {what}, not an edge a line. {remedy}; if it is an edge list, give --columns 1,2"
    )


def _looks_like_adjacency_matrix(layout: TableLayout) -> bool:
    """Whether the sample is a square of numbers, of which at least a quarter are zero."""
    rows = layout.data_rows
    widths = [len(row.fields) for row in rows]
    numeric = all(is_number(field) for row in rows for field in row.fields[1:])
    zeros = sum(field in ("0", "0.0", "0.000000000000000000e+00") for row in rows for field in row.fields)
    square = len(rows) in (layout.width, layout.width - 1) or layout.width > _SAMPLE_LINES
    return numeric and square and len(rows) > 3 and 4 * zeros >= sum(widths) and len(set(widths)) == 1


def _looks_like_adjacency_lists(layout: TableLayout) -> bool:
    """Whether the rows have no header, and vary in width too much to be edges."""
    widths = [len(row.fields) for row in layout.data_rows]
    mostly_one_width = 10 * widths.count(layout.width) >= 8 * len(widths)
    return len(set(widths) - {1}) > 2 and max(widths) > 4 and not mostly_one_width and not layout.header
