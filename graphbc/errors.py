"""The exceptions that graphbc raises, and helpers for putting a user's text into their messages."""

from collections.abc import Iterable

_MAX_QUOTED_CHARACTERS = 80


class GraphbcError(Exception):
    """Bad input, or a job that cannot run. The message names the cause, the place and the remedy."""

    _on_all_ranks = False  # whether every rank raises it; if not, others may be waiting for this one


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
        return "out of memory. Set --memory to what is really free, or ask for more"
    return printable(f"{type(error).__name__}: {error}")
