"""Telling adjacency lists and Cytoscape's SIF from an edge list."""

import re
from collections import Counter

from graphbc.errors import GraphbcError, option
from graphbc.formats.sniff import columns
from graphbc.formats.sniff.sample import Sample
from graphbc.formats.sniff.separators import is_number

_WITH_COLON = re.compile(rb"(?:[ \t]*+(?:[#%][^\r\n]*+|[^\s:,;]++ ?:(?=\s)[^\r\n:]*+)?[\r\n]++)++")
_MULTILINE = re.compile(rb"(?m)^[^\s,]+[ \t,]\d+\r?\n[^\s,]+[ \t,]\{['}]")
_BY_NETWORKX = re.compile(rb"#[^\r\n]*+[\r\n]++# GMT ")


def has_colons(sample: Sample) -> bool:
    """Whether each line reads like `a: b, c`."""
    return b":" in sample.raw and bool(_WITH_COLON.fullmatch(sample.raw))


def looks_like_sif(sample: Sample, *, has_suffix: bool) -> bool:
    """Whether lines read "source kind target...". Without .sif, three fields on every line are an edge list."""
    rows = [row.fields for row in sample.rows if len(row.fields) > 1]
    if not rows or any(len(row) < 3 for row in rows):
        return False
    kinds, labels = {row[1] for row in rows}, {label for row in rows for label in (row[0], *row[2:])}
    if has_suffix:
        return not all(is_number(row[2]) and is_number(row[0]) == is_number(row[1]) for row in rows)
    is_ragged = len({len(row.fields) for row in sample.rows}) > 1
    shares_labels = {row[0] for row in rows} & {label for row in rows for label in row[2:]}
    has_few_kinds = len(kinds) <= 3 and len(kinds) < len(rows) and not any(map(is_number, kinds))
    return bool(is_ragged and has_few_kinds and shares_labels and not kinds & labels and sample.delimiter in ("", "\t"))


def looks_like_adjacency_lists(name: str, head: bytes, sample: Sample, *, has_suffix: bool) -> bool:
    """Whether each line is a vertex and its neighbours. Raises if the lines are neither clearly that nor edges."""
    rows = [row.fields for row in sample.rows]
    if _MULTILINE.search(sample.raw):
        raise GraphbcError(f"{name} is one of NetworkX's multiline adjacency lists. Save it with write_adjlist")
    if any(field.startswith("{") for row in rows for field in row[2:3]):  # NetworkX's attributes of an edge
        return False
    if has_suffix or has_colons(sample) or _BY_NETWORKX.match(head):
        return bool(rows)
    labels = Counter(label for row in rows for label in row)
    names_ends = (columns.find_endpoint_columns([name for name in row if labels[name] == 1]) for row in rows[:4])
    if len(rows) < 2 or any(names_ends):
        return False
    widths, first, later = (
        [len(row) for row in rows],
        {row[0] for row in rows},
        [label for row in rows for label in row[2:]],
    )
    if len(set(widths)) == 1 or not later:
        return False
    is_below_title = len(set(widths[1:])) == 1 and not sample.delimiter
    if len(first) == len(rows) and not is_below_title:
        if all(label.isdecimal() for row in rows for label in row):
            is_clear = (len(set(widths)) > 2 and (max(widths) > 3 or 1 in widths)) or max(widths) > 4
        else:
            known = first | {label for row in rows for label in row[1:2]}
            is_clear = (
                not any(map(is_number, later))
                and 2 * sum(label in known for label in later) >= len(later) * sample.is_whole
                and bool(known & set(later))
            )
        if is_clear:
            return True
    is_mostly_one_width = 10 * max(map(widths.count, set(widths))) >= 8 * len(widths)
    if len(set(widths[1:]) - {1}) > 2 and max(widths) > 4 and not is_mostly_one_width and not sample.delimiter:
        raise GraphbcError(
            f"{name} looks like adjacency lists, not an edge a line. If each line starts with its vertex, give "
            f"{option('format', 'adjlist')}; if it is a METIS file, {option('format', 'metis')}; "
            f"if it is an edge list, {option('columns', '1,2')}"
        )
    return False
