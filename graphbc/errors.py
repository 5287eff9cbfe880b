"""What graphbc raises, and how users' text appears in a message."""

import difflib
from collections.abc import Iterable

_LONGEST_QUOTE = 80


class GraphbcError(Exception):
    """Bad input, or a job that cannot run. The message names the cause, the place and the remedy."""

    _on_all_ranks = False  # else other ranks may be waiting for this one


class UsageError(GraphbcError):
    """Options that are impossible, or that contradict each other."""


class Stopped(GraphbcError):
    """A run ended early, at its time limit or because its progress callback raised this."""


class SearchFailure(Exception):
    """A search has met input that it cannot score. The driver makes a `GraphbcError` of it on every rank."""


class TooLight(SearchFailure):
    """An edge is too short to register beside a path's length. Where it is known, carries its ends and length."""


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that it does nothing to a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(value: object) -> str:
    """A user's label, line or value, made short and harmless for a message."""
    text = str(value).replace("\t", " ")
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return f"'{printable(text)}'"


def nearest(word: str, names: Iterable[str]) -> str:
    return difflib.get_close_matches(word, list(names), 1, 0)[0]


def describe(error: Exception) -> str:
    """An error that we did not raise ourselves, in one line."""
    if isinstance(error, MemoryError):
        return "out of memory. Set --memory to what is really free, or ask for more"
    return printable(f"{type(error).__name__}: {error}")
