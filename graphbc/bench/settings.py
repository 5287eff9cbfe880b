"""A table of a config, whose values are checked as they are taken."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from graphbc.errors import GraphbcError, nearest, printable, quote

Value = TypeVar("Value")
_KINDS = {int: "a whole number", str: "text in quotes", bool: "true or false", dict: "a table"}


class Settings:
    def __init__(self, place: str, table: dict[str, Any], keys: Iterable[str]) -> None:
        self.place, self.table, keys = place, table, list(keys)
        for key in table:
            if key not in keys:
                raise GraphbcError(f"{place}: unknown key {quote(key)}. Did you mean {nearest(key, keys)}?")

    def refusal(self, key: str, cause: str) -> GraphbcError:
        return GraphbcError(f"{self.place}, {printable(key)}: {cause}")

    def _checked(self, key: str, value: Any, kind: type[Value]) -> Value:
        if type(value) is not kind:
            raise self.refusal(key, f"{quote(value)} is not {_KINDS[kind]}")
        if isinstance(value, str) and not value.isprintable():
            raise self.refusal(key, f"{quote(value)} has a control character. Remove it")
        return value

    def one(self, key: str, kind: type[Value], default: Value) -> Value:
        return self._checked(key, self.table.get(key, default), kind)

    def several(self, key: str, kind: type[Value], default: list[Value] | None = None) -> list[Value]:
        """One value stands for a list of one. Without a `default` the key is needed."""
        if key not in self.table and default is not None:
            return default
        values = self.table.get(key, [])
        if values == [] and default != []:
            raise self.refusal(key, "give at least one value")
        return [self._checked(key, value, kind) for value in (values if isinstance(values, list) else [values])]

    def counts(self, key: str, default: list[int]) -> list[int]:
        values = self.several(key, int, default)
        if min(values, default=1) < 1:
            raise self.refusal(key, f"{min(values)} is impossible: it must be at least 1")
        return values

    def count(self, key: str, default: int) -> int:
        self.one(key, int, default)
        return self.counts(key, [default])[0]

    def among(self, key: str, value: str, names: Iterable[str]) -> str:
        if value not in (names := list(names)):
            raise self.refusal(key, f"{quote(value)} is unknown. Did you mean {nearest(value, names)}?")
        return value

    def parsed(self, key: str, parse: Callable[[], Value]) -> Value:
        """Puts the place before a refusal of the value."""
        try:
            return parse()
        except GraphbcError as error:
            raise self.refusal(key, str(error)) from None
