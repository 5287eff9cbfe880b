"""Published rates, which a config lists so that the charts show them beside its own."""

from typing import Annotated

from msgspec import Meta, Struct

from graphbc.bench.config_table import Count, Table, Text, read_table
from graphbc.errors import GraphbcError

_Rate = Annotated[float, Meta(gt=0, le=1e300)]


class Reference(Struct):
    """One rate that holds anywhere, or a rate `at` each of some numbers of nodes or cores, as the experiment sweeps."""

    label: Text = ""
    rates: Annotated[list[_Rate], Meta(description="a number above 0, or a list of them")] = []
    at: Annotated[list[Count], Meta(description="a whole number of at least 1, or a list of them")] = []


def read_reference(location: str, entries: Table) -> Reference:
    reference = read_table(location, entries, Reference)
    if not reference.label:
        raise GraphbcError(f"{location}, label: give one that says whose figure it is")
    if len(reference.rates) != max(len(reference.at), 1):
        raise GraphbcError(f"{location}, rates: give one for each number in `at`, or just one")
    return reference
