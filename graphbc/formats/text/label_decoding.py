"""Turning the names that were read, which are bytes, into labels.

The names may be spread over the ranks of a team. Decisions, such as on their encoding, then hold for all.
"""

import re
from typing import NamedTuple

from graphbc.errors import GraphbcError, option, quote
from graphbc.formats.text import label_spelling
from graphbc.formats.text.quoted_lines import LINE_BREAK
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team, on_all_ranks

_ROUNDED = re.compile(r"\d(?:[.,]\d{1,5})?E\+(?:1[1-9]|[2-9]\d)")


class LabelRules(NamedTuple):
    """What a reader knows about its file's names. Methods are collective, and add to the load report's `decisions`."""

    origin: str
    may_span_lines: bool
    titles: tuple[str, ...] = ()  # the names of the two columns, if the header row was only guessed
    has_apostrophes: bool = False  # before names that a spreadsheet would take for formulas
    has_escapes: bool = False
    is_text: bool = False  # whether labels stay text even if all spell numbers
    is_bipartite: bool = False  # if so, labels are numbers whose last bit tells their side

    def labels(self, job: Job, team: Team, raw: bytes, numbers: Array, decisions: dict[str, str]) -> Array:
        """The labels for the zero-terminated names in `raw`, and then for the `numbers`."""
        if self.is_bipartite:
            decisions["labels"] = "left:N and right:N, because the two sides are numbered apart"
            sides = ("left", "right")
            return label_spelling.as_text([f"{sides[number & 1]}:{number >> 1}" for number in numbers.tolist()])
        names = [*self.names(job, team, raw, decisions), *map(str, numbers.tolist())]
        if rounded := next(filter(None, team.allgather(next(filter(_ROUNDED.fullmatch, names), ""))), ""):
            job.note(
                f"{self.origin}: the label {quote(rounded)} looks like an id that a spreadsheet has rounded, so that "
                "different vertices may have become one. Export the ids as text"
            )
        return label_spelling.as_text(names) if self.is_text else label_spelling.parse_labels(names, team)

    def names(self, job: Job, team: Team, raw: bytes, decisions: dict[str, str]) -> list[str]:
        text = self._decode(job, team, raw, decisions)
        names = text.split("\0")[:-1]
        if '""' in text:
            names = [label_spelling.unquote(name) for name in names]
        if self.may_span_lines:
            names = self._restore_line_breaks(job, team, names)
        if self.titles and all(team.allreduce_sum(*(title in names for title in self.titles))):
            job.note(
                f"{self.origin}: {quote(self.titles[0])} and {quote(self.titles[1])} were taken for the names of "
                "columns, and are labels too. Remove any repeated header; "
                f"if there is none at all, give {option('header', False)}"
            )
        if self.has_apostrophes:
            names = [name.removeprefix("'") for name in names]
        return list(map(label_spelling.unescape, names)) if self.has_escapes else names

    def _decode(self, job: Job, team: Team, raw: bytes, decisions: dict[str, str]) -> str:
        """Decode the names as UTF-8, or as Windows-1252 if those of any rank are not UTF-8."""
        text, bad_label = "", b""
        try:
            text = raw.decode()
        except UnicodeDecodeError as error:
            bad_label = raw[raw.rfind(b"\0", 0, error.start) + 1 : raw.find(b"\0", error.start)]
        if not (bad_label := next(filter(None, team.allgather(bad_label)), b"")):
            return text
        mixed = any(not name.isascii() and name.decode(errors="ignore").encode() == name for name in raw.split(b"\0"))
        if team.allreduce_sum(mixed or bool(re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw)))[0]:
            raise on_all_ranks(
                GraphbcError(
                    f"{self.origin}: the label {quote(bad_label.decode(errors='backslashreplace'))} is not UTF-8, "
                    "and the file as a whole is not Windows-1252. Save it as UTF-8"
                )
            )
        decisions["encoding"] = "Windows-1252"
        job.note(f"{self.origin} is not UTF-8 and was read as Windows-1252. If labels look wrong, save it as UTF-8")
        return raw.decode("cp1252")

    def _restore_line_breaks(self, job: Job, team: Team, names: list[str]) -> list[str]:
        own = next((name for name in names if LINE_BREAK in name), "")
        if not (broken := next(filter(None, team.allgather(own)), "")):
            return names
        label = quote(broken.replace(LINE_BREAK, "\n"))
        job.note(f"{self.origin}: the label {label} runs over several lines. If it should not, close its quote")
        return [name.replace(LINE_BREAK, "\n") for name in names]
