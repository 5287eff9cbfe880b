"""The first lines of a delimited file, split into fields. Every later guess about its layout starts from them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from graphbc.formats.edges import ReadOptions
from graphbc.formats.sniff.notations import Notation, find_notation
from graphbc.formats.sniff.preamble import Preamble, read_preamble
from graphbc.formats.sniff.separators import (
    DESCRIPTIONS,
    SEPARATORS,
    SampleRow,
    choose_separator,
    is_number,
    mixes_tabs_and_spaces,
    split_rows,
)
from graphbc.formats.text.lines import line_start
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.quoted_lines import LINE_BREAK, LINE_END, join_quoted_lines

_LINES = 300
_HASHTAG_AS_TARGET = re.compile(rb"(?m)^#?[^#%\s,;|]++[ \t,;|]#\w")
_HASHTAG_BYTES = 1 << 16


@dataclass
class Sample:
    preamble: Preamble
    hashtags: bool  # whether a line may start with a label such as #tag
    first_line: int  # after the preamble, counted from 0
    raw: bytes
    is_whole: bool  # whether the file has no more
    delimiter: str = ""  # empty for runs of blanks
    notation: Notation | None = None
    rows: list[SampleRow] = field(default_factory=list)  # numbered by their lines in the file

    @property
    def is_known_format(self) -> bool:
        """Whether the file says that it is an edge list of graphbc or KONECT, so that nothing needs guessing."""
        return bool(self.preamble.graphbc_flags or self.preamble.konect)

    @property
    def rewrite(self) -> Callable[[bytes], bytes]:
        return self.notation.rewrite if self.notation else bytes


def line_after(row: SampleRow) -> int:
    """Return the number of the line after `row`, which takes several if its quoted fields hold line breaks."""
    return row.line + 1 + sum(text.count(LINE_BREAK) for text in row.fields)


def take_sample(text: TextInput, options: ReadOptions) -> Sample:
    preamble, hashtags = read_preamble(text.head), bool(_HASHTAG_AS_TARGET.search(text.head, 0, _HASHTAG_BYTES))
    start = 0 if hashtags else preamble.size
    first_line = len(LINE_END.findall(text.head, 0, start))
    end = line_start(text.head, first_line + _LINES + 2)  # so a matrix of that many rows, with its header, is whole
    sample = Sample(preamble, hashtags, first_line, text.head[start:end], text.ended and not text.head[end:].strip())
    in_preamble = preamble.separator if preamble.separator in DESCRIPTIONS else None
    stated = "," if text.is_table else SEPARATORS.get(options.format or "", in_preamble)
    if stated is None and not sample.is_known_format and (notation := find_notation(sample.raw)):
        sample.notation, stated = notation, notation.delimiter
    rows = _split(text.name, sample, stated)
    sample.rows = [row._replace(line=row.line + first_line) for row in rows]
    return sample


def _split(name: str, sample: Sample, stated: str | None) -> list[SampleRow]:
    """Split the sample into rows at the `stated` separator or a guessed one, and record that in `sample`."""
    raw = sample.rewrite(sample.raw)
    has_open_quotes = b'"' in raw and any(line.count(b'"') % 2 for line in LINE_END.split(raw))
    if stated is None:
        sample.delimiter = choose_separator(name, join_quoted_lines(raw, b"\t;,|") if has_open_quotes else raw)
    else:
        sample.delimiter = stated
    if has_open_quotes and sample.delimiter:
        raw = join_quoted_lines(raw, sample.delimiter.encode())
    rows = split_rows(raw, sample.delimiter, comments_need_blank=sample.hashtags)
    if stated is None and sample.delimiter == "\t" and rows:
        by_blanks = split_rows(raw, "")
        if mixes_tabs_and_spaces(rows, by_blanks):
            sample.delimiter = ""
            pairs = zip(rows, by_blanks, strict=True)
            return [numbers if all(map(is_number, numbers.fields)) else words for words, numbers in pairs]
    return rows
