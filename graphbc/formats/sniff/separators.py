"""Which character parts the fields of a delimited file."""

import re
from collections import Counter
from typing import NamedTuple

from graphbc.errors import GraphbcError
from graphbc.formats.text.label_spelling import unquote
from graphbc.formats.text.lines import Lines, dialect

SEPARATORS = {"spaces": "", "tsv": "\t", "semicolons": ";", "csv": ",", "pipes": "|"}
DESCRIPTIONS = {"": "blanks", "\t": "tabs", ";": "semicolons", ",": "commas", "|": "pipes"}

_LONGEST_FIELD = 500  # that a guess looks at
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")


class Row(NamedTuple):
    line: int  # in the sample, from 0
    fields: list[str]
    quoted: bool = False  # whether its first field is


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field.strip()))


def split_rows(sample: bytes, delimiter: str, comments: bytes = b"#%", *, need_blank: bool = False) -> list[Row]:
    lines = Lines(sample, dialect(delimiter, comments, need_blank=need_blank))
    starts = {line: lines.spans[lines.first[line], 0] for line in range(len(lines)) if lines.count[line] > 0}
    return [
        Row(line, [unquote(field[:_LONGEST_FIELD]) for field in lines.row(line)], sample[start - 1] == ord('"'))
        for line, start in starts.items()
    ]


def usual_width(rows: list[Row]) -> int:
    """The most common number of fields. Of equals the greatest, so that a short line stands out."""
    widths = Counter(len(row.fields) for row in rows)
    return max(widths, key=lambda width: (width > 1, widths[width], width), default=0)


def choose_separator(name: str, sample: bytes) -> str:
    """One of `DESCRIPTIONS`. Titles and bad lines are outvoted."""
    blank = split_rows(sample, "", need_blank=True)
    tables = {mark: split_rows(sample, mark, need_blank=True) for mark in "\t;,|" if mark.encode() in sample}
    votes = {mark: sum(len(row.fields) > 1 for row in rows) for mark, rows in tables.items() if _parts_most(rows)}
    if "\t" in votes and votes["\t"] == max(votes.values()):
        return "\t"
    leaders = [mark for mark in votes if votes[mark] == max(votes.values())]
    leaders = [
        mark for mark in leaders if not any(_inside_fields(mark, tables[other]) for other in leaders if other != mark)
    ] or leaders
    if not leaders or _inside_fields(leaders[0], blank):
        return ""
    if "|" in leaders and len(leaders) > 1:
        formats = " or ".join(f"--format {option}" for option, mark in SEPARATORS.items() if mark in leaders)
        raise GraphbcError(
            f"{name} could be split at {' or '.join(map(DESCRIPTIONS.__getitem__, leaders))}. Give {formats}"
        )
    return leaders[0]


def _parts_most(rows: list[Row]) -> bool:
    """Whether most rows are split, or all but some titles."""
    split = [len(row.fields) > 1 for row in rows]
    return any(split) and (
        2 * sum(split) >= len(rows) or (sum(split) > 1 and split == sorted(split) and len(rows) < 12)
    )


def _inside_fields(mark: str, rows: list[Row]) -> bool:
    """Whether `mark` belongs to the fields of `rows`: to decimal numbers, to a remark, or to both labels."""

    def holds_it(fields: list[str]) -> bool:
        if len(fields) < 2 or any(field.startswith(mark) or field.endswith(mark) for field in fields[:3]):
            return False
        if mark in fields[0] and mark in fields[1]:
            return fields[0].count(mark) == fields[1].count(mark) and _alike(fields[0], fields[1])
        if mark in fields[0] or mark in fields[1]:
            return False
        remarks = [field for field in fields[2:] if mark in field]
        numbered = is_number(fields[0]) and is_number(fields[1])
        return numbered or all(_DECIMAL_COMMA.fullmatch(field) or field[0] == "{" for field in remarks)

    marked = [row.fields for row in rows if any(mark in field for field in row.fields)]
    return 2 * sum(map(holds_it, marked)) > len(marked)


def _alike(first: str, second: str) -> bool:
    """As are (0,1) and (0,2), or gi|7 and gi|8, but not the halves of "Ann,Bo Li,3"."""
    return first[0] == second[0] and not first[0].isupper()


def mixes_blanks(by_tabs: list[Row], by_blanks: list[Row]) -> bool:
    """Whether rows that have tabs are numbers parted by any blanks, as such files often are."""
    numeric = [all(map(is_number, row.fields)) for row in by_blanks]
    if len(by_tabs) != len(by_blanks) or not numeric[-1] or numeric != sorted(numeric):
        return False
    body = by_tabs[numeric.index(True) :]
    has_gaps = any("" in row.fields for row in body)
    labels_hold_spaces = all(len(row.fields) > 1 and all(" " in field for field in row.fields[:2]) for row in body)
    return not has_gaps and not labels_hold_spaces
