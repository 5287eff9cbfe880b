"""The exceptions that graphbc raises, and helpers for naming options and quoting a user's text in messages."""

import contextlib
import numbers
from collections.abc import Iterable, Iterator
from typing import Any

_MAX_QUOTED_CHARACTERS = 80
NEGATED_FLAGS = {
    "directed": "--undirected",
    "weighted": "--unweighted",
    "header": "--no-header",
    "overlap": "--no-overlap",
    "adapt": "--no-adapt",
}

_is_command_line = False


class GraphbcError(Exception):
    """Bad input, or a job that cannot run. The message names the cause, the place and the remedy.

    An error that other code rewords gives its `file`, `cause` and `remedy` apart. Any other is all `cause`.
    """

    _on_all_ranks = False  # whether every rank raises it; if not, others may be waiting for this one

    def __init__(self, cause: str = "", remedy: str = "", *, file: str = "") -> None:
        # Unpickling calls this with the whole message, and then restores the fields.
        super().__init__((f"{file} " if file else "") + str(cause) + (f". {remedy}" if remedy else ""))
        self.file, self.cause, self.remedy = file, cause, remedy


class OverBudget(GraphbcError):
    """A step needs more memory than the budget allows."""

    needed = 0.0  # bytes
    graph: Any = None  # the `Degrees` or the header of a graph that could not be loaded, if either is known


class DamagedFile(GraphbcError):
    """An HDF5 file is cut off, or its contents are invalid."""


class NewerFormat(GraphbcError):
    """An HDF5 file was written by a later version of graphbc, in a format that this one cannot read."""


class UsageError(GraphbcError):
    """Options that are impossible, or that contradict each other."""


class Stopped(GraphbcError):
    """A run ended early, at its time limit or because its progress callback raised this."""


class Interrupted(Exception):
    """A worker has broken off its batch, and added nothing."""


class SearchFailure(Exception):
    """A search has met input that it cannot score. The sweep makes a `GraphbcError` of it on every rank."""


class TooLight(SearchFailure):
    """An edge is too short to register beside a path's length. Where it is known, carries its ends and length."""


@contextlib.contextmanager
def on_command_line() -> Iterator[None]:
    """Word the messages that are made during the block for a user of the command, and not for a Python caller."""
    global _is_command_line
    before, _is_command_line = _is_command_line, True
    try:
        yield
    finally:
        _is_command_line = before


def is_command_line() -> bool:
    return _is_command_line


def option(keyword: str, value: object = None) -> str:
    """Spell an option as the user would give it: `--grid 1x1` on the command line, and `grid="1x1"` in Python.

    A switch takes True or False as its `value`. Call this as the message is made, and never as a module is imported.
    """
    text = "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    if not _is_command_line:
        return f"{keyword}={text}" if value is None or isinstance(value, numbers.Real) else f'{keyword}="{text}"'
    flag = NEGATED_FLAGS[keyword] if value is False else f"--{keyword.replace('_', '-')}"
    return flag if value is None or isinstance(value, bool) else f"{flag} {text}"


def printable(text: str) -> str:
    """Return `text` with its control characters escaped, so that it is safe to print on a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(value: object) -> str:
    """Return a user's label, line or value in quotes for a message, truncated and safe to print."""
    text = str(value).replace("\t", " ")
    if len(text) > _MAX_QUOTED_CHARACTERS:
        text = text[:_MAX_QUOTED_CHARACTERS] + "..."
    return f"'{printable(text)}'"


def nearest(word: str, names: Iterable[str]) -> str:
    """Return the name that is most similar to `word`, for a "Did you mean" hint."""
    import difflib  # not above, since NetworkX imports this package as it starts

    return difflib.get_close_matches(word, list(names), 1, 0)[0]


def first_line(error: Exception) -> str:
    """Return the start of another library's message, safe to print."""
    return printable(next((line.strip() for line in str(error).splitlines() if any(map(str.isalpha, line))), ""))


def describe(error: Exception) -> str:
    """Return a one-line message for an exception that graphbc did not raise itself."""
    if isinstance(error, MemoryError):
        return f"out of memory. Set {option('memory')} to what is really free, or ask for more"
    return printable(f"{type(error).__name__}: {error}")
