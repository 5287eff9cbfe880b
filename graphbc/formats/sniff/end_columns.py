"""Checking by their values which two columns hold the ends of the edges.

The ends of real edges share their values. A column that counts the rows, names each one, measures something, or holds
a few words of its own is no end. Two columns that share nothing may still be those of a bipartite graph, so they give
way only if one of them is of such a kind.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from graphbc.errors import option, quote
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.separators import is_number
from graphbc.formats.text.label_spelling import whole_number

_MOST_COLUMNS = 24  # only so many columns are compared
_FEW_WORDS, _MOST_RATINGS = 3, 10
_MUCH = 0.3  # two columns that share more of their values than this are taken to hold the same labels
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?|\d\d?[./]\d\d?[./]\d{4}( .*)?|\d\d?:\d\d(:\d\d.*)?")

Pair = tuple[int, int]


class Verdict(NamedTuple):
    ends: Pair
    doubt: str = ""  # a note for the user, if the choice may be wrong


class Column:
    def __init__(self, title: str, values: list[str]) -> None:
        self.title, self.values, self.distinct = title, values, set(values) - {""}
        numbers = [value for value in self.distinct if is_number(value)]
        if not self.distinct:
            self.kind = "empty"
        elif len(numbers) == len(self.distinct):
            is_whole = all(value.isdecimal() or whole_number(value) is not None for value in numbers)
            self.kind = "whole" if is_whole else "fractional"
        else:
            self.kind = "dates" if all(map(_DATE.fullmatch, self.distinct)) else "text"

    @property
    def counts_rows(self) -> bool:
        if self.kind != "whole" or not all(map(str.isdecimal, self.values)) or len(self.values[0]) > 18:
            return False
        first = int(self.values[0])
        return self.values == list(map(str, range(first, first + len(self.values)))) and (
            first < 2 or len(self.values) > 7
        )

    @property
    def names_rows(self) -> bool:
        return len(self.distinct) == len(self.values) > 1

    def has_few_words(self, than: "Column") -> bool:
        return (
            self.kind == "text"
            and len(self.distinct) <= max(_FEW_WORDS, len(than.distinct) // 5)
            and len(self.distinct) <= len(than.distinct)
        )

    def shares(self, other: "Column") -> float:
        """The share of the values that both have, among those of the one that has more."""
        return len(self.distinct & other.distinct) / max(len(self.distinct), len(other.distinct), 1)


def choose_ends(header: Sequence[str], values: list[list[str]]) -> Verdict:
    """Choose the columns of the source and the target. `values` has a list for each column of the sample."""
    table = [
        Column(title, column)
        for title, column in zip([*header, *[""] * len(values)], values[:_MOST_COLUMNS], strict=False)
    ]
    if named := columns.find_endpoint_columns(header):
        rival = max(named) < len(table) and _rival(table, named)
        return Verdict(named, _other_pair(table, named, rival) if rival and table[rival[0]].kind == "text" else "")
    if len(table) < 3:
        return Verdict((0, 1))
    first = _skip_row_numbers(table)
    usual = (first, first + 1)
    if not (rival := _rival(table, usual)):
        return _without_rival(table, usual)
    is_clear = all(_is_no_end(table, column, rival) for column in usual if column not in rival)
    is_evident = table[rival[0]].kind == "text" or rival == columns.find_paired_columns(header)
    if is_clear and (is_evident or any(table[column].kind in ("fractional", "dates") for column in usual)):
        return Verdict(rival)
    has_weights_too = table[usual[0]].counts_rows and any(column.kind == "fractional" for column in table[rival[1] :])
    if is_clear and (has_weights_too or any(table[column].kind == "text" for column in usual)):
        return Verdict(rival, _other_pair(table, rival, usual, "were passed over"))
    return Verdict(usual, _other_pair(table, usual, rival))


def _skip_row_numbers(table: list[Column]) -> int:
    """The first column that is not one of row numbers, as pandas and R add one each time that they save a table."""
    first = 0
    while first + 2 < len(table):
        column, source, target = table[first : first + 3]
        is_titled = any(other.title for other in table) and columns.is_row_number_name(column.title)
        is_plain_id = is_titled and columns.find([column.title], "id") is not None
        if is_plain_id and target.kind == "fractional" and source.kind != "fractional":
            break  # id, parent, length
        is_before_text = column.counts_rows and source.kind == target.kind == "text"
        if not (is_titled or is_before_text or column.kind == "empty"):
            break
        first += 1
    return first


def _rival(table: list[Column], ends: Pair) -> Pair | None:
    """Two other columns that look more like the ends, if the `ends` share no value or one of them counts the rows."""
    source, target = (table[column] for column in ends)
    is_suspect = source.counts_rows or "fractional" in (source.kind, target.kind)
    if source.shares(target) and not is_suspect:
        return None
    paired = columns.find_paired_columns([column.title for column in table])
    if paired and table[paired[0]].kind == "whole" and not source.counts_rows:  # such as score1 and score2
        paired = (
            paired if table[paired[0]].title.casefold() == "u" or table[paired[0]].shares(table[paired[1]]) else None
        )
    if paired and paired != ends and table[paired[0]].kind == table[paired[1]].kind in ("text", "whole"):
        return paired if all(_is_no_end(table, column, paired) for column in ends if column not in paired) else None
    pairs = [
        pair
        for pair in itertools.combinations(range(len(table)), 2)
        if pair != ends and _may_be_ends(table, pair, ends)
    ]
    return max(pairs, key=lambda pair: (table[pair[0]].kind == "text", -pair[1]), default=None)


def _may_be_ends(table: list[Column], pair: Pair, usual: Pair) -> bool:
    one, other = (table[column] for column in pair)
    if one.kind != other.kind or one.kind not in ("text", "whole") or one.values == other.values:
        return False
    if one.kind == "whole" and ((one.counts_rows and other.counts_rows) or columns.is_weight_name(other.title)):
        return False
    passed_over = [table[column] for column in usual if column not in pair]
    if one.kind == "text":
        is_varied = min(len(one.distinct), len(other.distinct)) > min(_FEW_WORDS, len(one.values) - 2)
        return one.shares(other) > 0 and (is_varied or pair[0] == usual[0])
    if any(column.kind in ("text", "fractional", "dates") for column in passed_over):
        return one.shares(other) > 0 and (
            pair[0] == usual[0] or all(column.kind != "text" or column.names_rows for column in passed_over)
        )
    # Whole numbers meet by chance, as ratings meet ids, so they need more evidence.
    first, second = (table[column] for column in usual)
    is_path = second.values[:-1] == first.values[1:]
    if pair != (usual[1], usual[1] + 1) or not first.names_rows or is_path or len(one.values) <= 3:
        return False
    if first.counts_rows and int(first.values[0]) < 2:
        return 3 * len(other.distinct) >= len(one.distinct) and not any(
            value.startswith("-") for value in other.distinct
        )
    return one.shares(other) > _MUCH and len(other.distinct) > _MOST_RATINGS


def _is_no_end(table: list[Column], index: int, rival: Pair) -> bool:
    column, (one, other) = table[index], (table[end] for end in rival)
    if column.kind in ("fractional", "dates", "empty") or column.counts_rows:
        return True
    if column.shares(one) or column.shares(other):
        return False
    is_id = column.names_rows and index < rival[0] and (column.kind != one.kind or columns.is_id_name(column.title))
    is_between = rival[0] < index < rival[1] and column.kind == "text" and not column.names_rows
    is_relation = is_between or column.has_few_words(one) or column.has_few_words(other)
    return is_id or is_relation or (column.kind == "whole" and one.kind == "text")


def _without_rival(table: list[Column], ends: Pair) -> Verdict:
    """Judge the `ends` where no two columns share values, as in a bipartite graph or at the start of a large one."""
    source, target, *later = table[ends[0] :]

    def doubt(index: int, what: str) -> Verdict:
        remedy = f"If it is not one, give {option('columns')}; {_columns_option(ends)} confirms this reading"
        return Verdict(ends, f"{_title(table, index)} {what}, and was read as an end of the edges. {remedy}")

    for index in ends:
        if what := {"dates": "holds dates", "fractional": "holds fractions"}.get(table[index].kind):
            return doubt(index, what)
    if not later:
        return Verdict(ends)
    third, is_varied = later[0], len(later[0].distinct) > _FEW_WORDS
    is_repeated = 2 * len(target.distinct) <= len(target.values)
    if third.kind == source.kind and not source.shares(target) and target.has_few_words(third) and is_repeated:
        if is_varied and third.kind == "text":
            kind = f"{_title(table, ends[1])} holds only a few words, and was taken for the kind of each edge"
            return Verdict((ends[0], ends[1] + 1), f"{kind}. If it is an end, give {_columns_option(ends)}")
        if is_varied or third.names_rows:
            return doubt(ends[1], "holds only a few words")
    if source.kind == "whole" and source.names_rows and target.kind == third.kind == "text" and is_varied:
        return doubt(ends[0], "has another number in each row")
    if source.names_rows and all(column.kind == "text" and column.shares(source) > _MUCH for column in table[1:]):
        lists = f"{_title(table, 2)} holds labels too, and was left unused. If each line lists a vertex's neighbours"
        return Verdict(
            ends, f"{lists}, give {option('format', 'adjlist')}; {option('columns', '1,2')} confirms this reading"
        )
    return Verdict(ends)


def _columns_option(pair: Pair) -> str:
    return option("columns", f"{pair[0] + 1},{pair[1] + 1}")


def _title(table: list[Column], index: int) -> str:
    return f"column {quote(table[index].title) if table[index].title else index + 1}"


def _other_pair(table: list[Column], read: Pair, other: Pair, verb: str = "look like its ends too") -> str:
    start = "column 1 counts up like row numbers. " if table[0].counts_rows and 0 in read else ""
    return (
        f"{start}{_title(table, read[0])} and {_title(table, read[1])} were read as an edge, and columns "
        f"{other[0] + 1} and {other[1] + 1} {verb}. To read those, give {_columns_option(other)}; "
        f"{_columns_option(read)} confirms this reading"
    )
