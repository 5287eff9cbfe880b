"""Typed access to one table of a TOML config, with errors that name the file, the table and the key."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from graphbc.errors import GraphbcError, nearest, printable, quote

Value = TypeVar("Value")
_TYPE_NAMES = {int: "a whole number", str: "text in quotes", bool: "true or false", dict: "a table"}


class ConfigTable:
    """A table that may hold only the given `keys`. Every error message starts with its `location`."""

    def __init__(self, location: str, entries: dict[str, Any], keys: Iterable[str]) -> None:
        self.location = location
        self.entries = entries
        keys = list(keys)
        for key in entries:
            if key not in keys:
                raise GraphbcError(f"{location}: unknown key {quote(key)}. Did you mean {nearest(key, keys)}?")

    def error(self, key: str, cause: str) -> GraphbcError:
        """The error to raise about the value of `key`."""
        return GraphbcError(f"{self.location}, {printable(key)}: {cause}")

    def _check_type(self, key: str, value: Any, value_type: type[Value]) -> Value:
        if type(value) is not value_type:
            raise self.error(key, f"{quote(value)} is not {_TYPE_NAMES[value_type]}")
        if isinstance(value, str) and not value.isprintable():
            raise self.error(key, f"{quote(value)} has a control character. Remove it")
        return value

    def get(self, key: str, value_type: type[Value], default: Value) -> Value:
        return self._check_type(key, self.entries.get(key, default), value_type)

    def get_prose(self, key: str) -> str:
        """Any text, on one line. It is only ever shown, never put in a command."""
        text = self.entries.get(key, "")
        return " ".join(text.split()) if isinstance(text, str) else self._check_type(key, text, str)

    def get_list(self, key: str, value_type: type[Value], default: list[Value] | None = None) -> list[Value]:
        """A single value counts as a list of one. Without a `default`, the key is required."""
        if key not in self.entries and default is not None:
            return default
        values = self.entries.get(key, [])
        if values == [] and default != []:
            raise self.error(key, "give at least one value")
        if not isinstance(values, list):
            values = [values]
        return [self._check_type(key, value, value_type) for value in values]

    def get_positive_ints(self, key: str, default: list[int]) -> list[int]:
        values = self.get_list(key, int, default)
        if min(values, default=1) < 1:
            raise self.error(key, f"{min(values)} is impossible: it must be at least 1")
        return values

    def get_positive_int(self, key: str, default: int) -> int:
        self.get(key, int, default)  # refuses a list
        return self.get_positive_ints(key, [default])[0]

    def check_choice(self, key: str, value: str, choices: Iterable[str]) -> str:
        """Return `value`, which must be one of the `choices`."""
        choices = list(choices)
        if value not in choices:
            raise self.error(key, f"{quote(value)} is unknown. Did you mean {nearest(value, choices)}?")
        return value

    def parse(self, key: str, parser: Callable[[], Value]) -> Value:
        """Return what `parser` returns. If it raises a `GraphbcError`, prefix that with the location and `key`."""
        try:
            return parser()
        except GraphbcError as error:
            raise self.error(key, str(error)) from None
