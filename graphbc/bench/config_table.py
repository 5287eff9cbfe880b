"""Checking the tables of a sweep's config, with errors that name the file, the table and the key."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_origin, get_type_hints

import msgspec
from msgspec import Meta

from graphbc.errors import GraphbcError, nearest, printable, quote

Schema = TypeVar("Schema")

# The types that a key may have. A description completes the message "... is not".
Text = Annotated[str, Meta(description="text in quotes")]
Flag = Annotated[bool, Meta(description="true or false")]
Count = Annotated[int, Meta(ge=1, description="a whole number of at least 1")]
Table = Annotated[dict[str, Any], Meta(description="a table")]
TextList = Annotated[list[str], Meta(min_length=1, description="text in quotes, or a list of at least one such")]
CountList = Annotated[list[Count], Meta(min_length=1, description="a whole number of at least 1, or a list of them")]


@contextlib.contextmanager
def blaming(location: str, key: str) -> Iterator[None]:
    """Start the message of any `GraphbcError` from the block with the table's `location` and the `key`."""
    try:
        yield
    except GraphbcError as error:
        raise GraphbcError(f"{location}, {printable(key)}: {error}") from None


def check_choice(value: str, choices: Iterable[str]) -> None:
    if value not in choices:
        raise GraphbcError(f"{quote(value)} is unknown. Did you mean {nearest(value, choices)}?")


def check_entries(location: str, entries: Table, types: Mapping[str, Any]) -> Table:
    """Return the `entries`, which must have these keys and `types`. A single value counts as a list of one."""
    checked = {}
    for key, value in entries.items():
        if key not in types:
            raise GraphbcError(f"{location}: unknown key {quote(key)}. Did you mean {nearest(key, types)}?")
        values = value if isinstance(value, list) else [value]
        with blaming(location, key):
            try:
                checked[key] = msgspec.convert(
                    values if get_origin(types[key].__origin__) is list else value, types[key]
                )
            except msgspec.ValidationError:
                raise GraphbcError(f"{quote(value)} is not {types[key].__metadata__[0].description}") from None
            if key != "description" and not all(text.isprintable() for text in values if isinstance(text, str)):
                raise GraphbcError(f"{quote(value)} has a control character. Remove it")
    return checked


def read_table(location: str, entries: Table, schema: type[Schema]) -> Schema:
    """Check the `entries` against the fields of `schema`, and return them as an instance of it."""
    return schema(**check_entries(location, entries, get_type_hints(schema, include_extras=True)))
