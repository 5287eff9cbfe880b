"""Deciding, from its first lines, how an edge list is laid out: titles, header row and columns."""

import re
from dataclasses import dataclass, field

from graphbc.errors import GraphbcError, option, quote
from graphbc.formats.edges import ReadOptions
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.columns import Columns
from graphbc.formats.sniff.end_columns import choose_ends
from graphbc.formats.sniff.header_row import count_titles, is_header, may_be_header, omits_row_name_column
from graphbc.formats.sniff.matrix_shape import is_zeros_and_ones, square_doubt
from graphbc.formats.sniff.sample import Sample, line_after
from graphbc.formats.sniff.separators import SampleRow, is_number, most_common_width, split_rows
from graphbc.formats.text.lines import dialect
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.quoted_lines import LINE_END
from graphbc.kernels.parse.fields import Dialect

_FIRST_TWO = Columns(0, 1)
_ATTRIBUTE = re.compile(r"""['"]([^'"]*)['"]: """)


@dataclass
class TableLayout:
    sample: Sample
    hashtags: bool  # whether a line may start with a label such as #tag
    first_data_line: int
    width: int = 2  # the number of fields in a row
    header: list[str] = field(default_factory=list)
    columns: Columns = _FIRST_TWO
    has_dictionaries: bool = False  # whether the third field is NetworkX's, with the attributes of the edge
    weight_key: str | None = None  # the attribute among those that holds the weight
    data_rows: list[SampleRow] = field(default_factory=list)  # the sample's rows of data
    doubtful_row: SampleRow | None = None  # the first row, if it was read as an edge but may be a header
    decisions: dict[str, str] = field(default_factory=dict)  # what was detected, for the load report
    warnings: list[str] = field(default_factory=list)  # guesses that the user should check

    @property
    def dialect(self) -> Dialect:
        return dialect(self.sample.delimiter, comments_need_blank=self.hashtags)

    @property
    def is_ragged(self) -> bool:
        """Whether the rows may be adjacency lists: they differ in width, hold only labels, and never start alike."""
        rows = [row.fields for row in self.data_rows]
        kinds = {
            label.isdecimal() if not is_number(label) or label.isdecimal() else None for row in rows for label in row
        }
        return (
            not self.header
            and len(kinds) == 1
            and len({row[0] for row in rows}) == len(rows)
            and len(set(map(len, rows))) > 1
        )

    def column(self, index: int) -> list[str]:
        """Return the sample's values in one column."""
        return [row.fields[index] for row in self.data_rows if index < len(row.fields)]


def detect_layout(text: TextInput, options: ReadOptions, sample: Sample, *, has_weights: bool) -> TableLayout:
    layout = TableLayout(sample, sample.hashtags, sample.first_line)
    if not sample.rows:
        return layout
    if sample.preamble.graphbc_flags:
        layout.width = 3 if "weighted" in sample.preamble.graphbc_flags else 2
        layout.data_rows = sample.rows
    else:
        _find_header_and_data(text, options, layout)
    layout.has_dictionaries = (
        bool(third := layout.column(2))
        and all(value.startswith("{") for value in third[:1] + third[-1:])
        and not layout.header
    )
    _choose_ends(text.name, options, layout)
    if has_weights and layout.columns.weight is None:
        _choose_weight(text.name, options, layout)
    _warn_of_thousands_separator(text.name, layout)
    width = 3 if layout.has_dictionaries else layout.width
    layout.decisions["columns"] = columns.describe(layout.columns, layout.header, width)
    return layout


def _find_header_and_data(text: TextInput, options: ReadOptions, layout: TableLayout) -> None:
    rows = layout.sample.rows
    layout.width = most_common_width(rows[len(rows) // 2 :])
    titles = 0 if text.signature == "parquet" else count_titles(rows, layout.width, options)
    if titles:
        layout.decisions["title"] = f"skipped, up to line {rows[titles - 1].line + 1}"
        _warn_of_labels_in_titles(text.name, rows[:titles], rows[titles:], layout)
    top, rest = rows[titles], rows[titles + 1 :]
    has_header = text.signature == "parquet" or is_header(top.fields, rest, options)
    if titles > 1 + has_header and not layout.warnings:
        layout.warnings.append(f"{text.name}: all above line {top.line + 1} was skipped, as it is no part of the table")
    if has_header:
        layout.header, layout.data_rows, layout.first_data_line = top.fields, rest, line_after(top)
        layout.width = max(most_common_width(rest), len(top.fields))
        if omits_row_name_column(top.fields, rest):
            layout.header = ["", *top.fields]
        layout.decisions["header"] = f"line {top.line + 1} names the columns"
        layout.hashtags |= not any(map(is_number, layout.column(0)))
        return
    layout.data_rows, layout.first_data_line = rows[titles:], top.line
    layout.width = most_common_width(layout.data_rows)
    has_words = options.header is None and not any(map(is_number, top.fields[:2]))
    layout.decisions["header"] = f"none (give --header if line {top.line + 1} is one)" if has_words else "none"
    _read_last_comment(text, options, layout)
    is_settled = options.header is not None or layout.header or layout.sample.is_known_format or layout.sample.notation
    if not is_settled and may_be_header(top.fields, rest, layout.sample.delimiter):
        layout.doubtful_row = top


def _warn_of_labels_in_titles(name: str, titles: list[SampleRow], rest: list[SampleRow], layout: TableLayout) -> None:
    labels = {label for row in rest for label in row.fields[:2]}
    for row in titles:
        if len(row.fields) > 2 and 2 * sum(word in labels for word in row.fields) >= len(row.fields):
            layout.warnings.append(
                f"{name}, line {row.line + 1} was skipped as a title, but holds labels. "
                f"If each line lists a vertex's neighbours, give {option('format', 'adjlist')}"
            )


def _read_last_comment(text: TextInput, options: ReadOptions, layout: TableLayout) -> None:
    """A comment may name the columns. It may also be an edge whose first label starts with # or %."""
    sample = layout.sample
    names = [name.strip().strip('"') for name in sample.preamble.last_comment.split(sample.delimiter or None)]
    labels = {label for row in layout.data_rows for label in row.fields}
    wanted = {*(options.columns or ()), options.weight} & {name for name in names if not name.isdecimal()}
    is_table_wide = len(names) == layout.width
    is_like_header = (
        bool(sample.delimiter) and layout.width > 2 and not any(map(is_number, names)) and not labels & set(names)
    )
    if is_table_wide and (
        wanted
        or columns.find_endpoint_columns(names)
        or (is_like_header and re.search(rb"#\w[^\r\n]*\s*$", text.head[: sample.preamble.size][-4096:]))
    ):
        layout.header = names
        layout.decisions["header"] = "the last comment names the columns"
    elif not sample.hashtags and not sample.is_known_format and not all(map(is_number, layout.column(0))):
        for number, line in enumerate(LINE_END.split(text.head[: sample.preamble.size], 200)[:200]):
            rows = split_rows(line + b"\n", sample.delimiter, b"") if re.match(rb"\s*[#%]\w", line) else []
            if rows and len(rows[0].fields) == layout.width > 1 and (sample.delimiter or rows[0].fields[1] in labels):
                layout.warnings.append(
                    f"{text.name}, line {number + 1}: {quote(line.decode(errors='replace'))} was taken for a comment. "
                    "If it is an edge, quote its first label"
                )
                return


def _choose_ends(name: str, options: ReadOptions, layout: TableLayout) -> None:
    sample = layout.sample
    if options.columns:
        layout.columns = columns.given_columns(name, options.columns, layout.header, layout.width)
    elif sample.notation and sample.notation.is_reversed:
        layout.columns = Columns(1, 0)
    elif not (sample.is_known_format or layout.has_dictionaries):
        ends, doubt = choose_ends(layout.header, [layout.column(index) for index in range(min(layout.width, 100))])
        layout.columns = Columns(*ends)
        if options.format is None and square_doubt(sample):
            doubt = (
                "it is a square of numbers, and was read as an edge a line. If it is a matrix, give "
                f"{option('format', 'matrix')}; {option('format', 'edgelist')} confirms this reading"
            )
        elif layout.width > 2 < len(layout.data_rows) and is_zeros_and_ones([row.fields for row in layout.data_rows]):
            doubt = (
                "it has only zeros and ones, and was read as an edge a line. If its rows and its columns are vertices, "
                f"give {option('two_mode', True)}"
            )
        if doubt:
            layout.warnings.append(f"{name}: {doubt}")


def _choose_weight(name: str, options: ReadOptions, layout: TableLayout) -> None:
    """Choose the column or attribute of the weights. With --repeats there may be none, and rows count 1 each."""
    if layout.has_dictionaries:
        keys = [key for row in layout.data_rows for key in _ATTRIBUTE.findall(", ".join(row.fields[2:]))]
        layout.weight_key = columns.weight_attribute(name, list(dict.fromkeys(keys)), options)
        weight = None if layout.weight_key is None else 2
    elif options.weight is not None and (layout.header or options.weight != "weight"):
        weight = columns.given_column(name, "weight", options.weight, layout.header, layout.width)
        if weight in layout.columns:
            raise GraphbcError(
                f"{name}: {option('weight')} names a column that was read as an end of the edges. "
                f"Give {option('columns')}"
            )
    else:
        numeric = [index for index in range(min(layout.width, 100)) if any(map(is_number, layout.column(index)))]
        weight = columns.default_weight(
            name, layout.header, layout.width, layout.columns, numeric, bool(options.repeats)
        )
    layout.columns = layout.columns._replace(weight=weight)


def _warn_of_thousands_separator(name: str, layout: TableLayout) -> None:
    """Warn if the file seems to use decimal commas, because 1.000 may then mean a thousand."""
    used = [field for column in layout.columns if column is not None for field in layout.column(column)]
    with_point = [field for field in used if "." in field]
    has_commas = any("," in field and is_number(field) for row in layout.data_rows for field in row.fields)
    all_ambiguous = all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", field) for field in with_point if field[0].isdigit())
    if any(map(is_number, with_point)) and all_ambiguous and (has_commas or layout.sample.delimiter == ";"):
        layout.warnings.append(
            f"{name}: the point in {next(filter(is_number, with_point))} was read as a decimal point. "
            "If it groups thousands, save the file without"
        )
