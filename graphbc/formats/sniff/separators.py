"""Guessing which character separates the fields of a delimited file."""

import re
from collections import Counter
from typing import NamedTuple

from graphbc.errors import GraphbcError, option
from graphbc.formats.text.label_spelling import unquote
from graphbc.formats.text.lines import Lines, dialect

SEPARATORS = {"spaces": "", "tsv": "\t", "semicolons": ";", "csv": ",", "pipes": "|"}
DESCRIPTIONS = {"": "blanks", "\t": "tabs", ";": "semicolons", ",": "commas", "|": "pipes"}

_MAX_FIELD_CHARACTERS = 500  # longer fields are truncated in the sample
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+|[dD][+-]\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")


class SampleRow(NamedTuple):
    """One of the first lines of a file, split into fields."""

    line: int  # in the sample, from 0
    fields: list[str]
    quoted: bool = False  # whether its first field is in quotes


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field.strip()))


def split_rows(
    sample: bytes, delimiter: str, comments: bytes = b"#%", *, comments_need_blank: bool = False
) -> list[SampleRow]:
    """Split `sample` at `delimiter`, leaving out comments and empty lines."""
    lines = Lines(sample, dialect(delimiter, comments, comments_need_blank=comments_need_blank))
    rows = []
    for line in range(len(lines)):
        if lines.count[line] > 0:
            fields = [unquote(field[:_MAX_FIELD_CHARACTERS]) for field in lines.row(line)]
            start = lines.spans[lines.first[line], 0]
            rows.append(SampleRow(line, fields, quoted=sample[start - 1] == ord('"')))
    return rows


def most_common_width(rows: list[SampleRow]) -> int:
    """Return the most common number of fields, preferring more than one.

    A tie goes to the greater number, so that a short line is the one reported.
    """
    widths = Counter(len(row.fields) for row in rows)
    return max(widths, key=lambda width: (width > 1, widths[width], width), default=0)


def choose_separator(name: str, sample: bytes) -> str:
    """Return the key of `DESCRIPTIONS` that splits the most rows, so that titles and bad lines are outvoted."""
    candidates = [separator for separator in "\t;,|" if separator.encode() in sample]
    tables = {separator: split_rows(sample, separator, comments_need_blank=True) for separator in candidates}
    votes = {
        separator: sum(len(row.fields) > 1 for row in rows)
        for separator, rows in tables.items()
        if _splits_most_rows(rows)
    }
    winners = [separator for separator in votes if votes[separator] == max(votes.values())]
    if "\t" in winners:
        return "\t"

    def is_inside_rival_fields(separator: str) -> bool:
        return any(_is_part_of_fields(separator, tables[rival]) for rival in winners if rival != separator)

    best = [separator for separator in winners if not is_inside_rival_fields(separator)] or winners
    if not best or _is_part_of_fields(best[0], split_rows(sample, "", comments_need_blank=True)):
        return ""
    if "|" in best and len(best) > 1:
        choices = " or ".join(DESCRIPTIONS[separator] for separator in best)
        formats = " or ".join(option("format", word) for word, separator in SEPARATORS.items() if separator in best)
        raise GraphbcError(f"{name} could be split at {choices}. Give {formats}")
    return best[0]


def _splits_most_rows(rows: list[SampleRow]) -> bool:
    """Whether at least half of the rows have several fields, or, in a short file, all rows below some titles."""
    split = [len(row.fields) > 1 for row in rows]
    only_titles_unsplit = sum(split) > 1 and split == sorted(split) and len(rows) < 12
    return any(split) and (2 * sum(split) >= len(rows) or only_titles_unsplit)


def _is_part_of_fields(separator: str, rows: list[SampleRow]) -> bool:
    """Whether `separator` is just a character in the fields of `rows`, which were split at something else.

    It may be a decimal comma, part of a trailing remark, or part of both labels.
    """

    def is_part_of(fields: list[str]) -> bool:
        if len(fields) < 2 or any(field.startswith(separator) or field.endswith(separator) for field in fields[:3]):
            return False
        if separator in fields[0] and separator in fields[1]:
            return fields[0].count(separator) == fields[1].count(separator) and _look_alike(fields[0], fields[1])
        if separator in fields[0] or separator in fields[1]:
            return False
        extra_fields = [field for field in fields[2:] if separator in field]
        numbered = is_number(fields[0]) and is_number(fields[1])
        return numbered or all(_DECIMAL_COMMA.fullmatch(field) or field[0] == "{" for field in extra_fields)

    containing = [row.fields for row in rows if any(separator in field for field in row.fields)]
    return 2 * sum(map(is_part_of, containing)) > len(containing)


def _look_alike(first: str, second: str) -> bool:
    """Whether two labels look like a pair: (0,1) and (0,2), or gi|7 and gi|8, but not the halves of "Ann,Bo Li,3"."""
    return first[0] == second[0] and not first[0].isupper()


def mixes_tabs_and_spaces(by_tabs: list[SampleRow], by_blanks: list[SampleRow]) -> bool:
    """Whether a file with tabs really holds numbers that are separated by any mix of tabs and spaces."""
    numeric = [all(map(is_number, row.fields)) for row in by_blanks]
    if len(by_tabs) != len(by_blanks) or not numeric[-1] or numeric != sorted(numeric):
        return False
    body = by_tabs[numeric.index(True) :]
    has_gaps = any("" in row.fields for row in body)
    labels_hold_spaces = all(len(row.fields) > 1 and all(" " in field for field in row.fields[:2]) for row in body)
    return not has_gaps and not labels_hold_spaces
