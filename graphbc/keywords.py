"""Messages name options as the command line does. For a Python caller they are reworded to name keywords."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

from graphbc.errors import GraphbcError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_SWITCHES = {
    "directed": "directed=True",
    "undirected": "directed=False",
    "weighted": "weighted=True",
    "unweighted": "weighted=False",
    "header": "header=True",
    "no-header": "header=False",
    "invert-weights": "invert_weights=True",
    "endpoints": "endpoints=True",
    "fresh": "fresh=True",
    "normalize": "normalize=True",
    "verify": "verify=True",
}
_WITH_VALUES = (
    "abc batch-size cache checkpoint-every columns cutoff definition delta device direction drop-below edge-factor "
    "edges epsilon format grid machine memory method pairs probability random-pairs reduce repeats "
    "samples scale seed sources targets threads time-limit variant vertices weights weight zero-as"
)
_FORMATS = "adjlist|edgelist|matrix|metis|csv|tsv|pipes|semicolons"
_WORDS = (
    _FORMATS
    + r"|cpu|gpu|(?:cuda|opencl)(?::\d+)?|NAME|auto|detours|trees|blocks|twins|chains|[ABC]{1,2}(?:-[ABC]{1,2})?"
)
_KEPT = r"(?<!\w)'[^']*'|`[^`]*`"  # a user's own text, and commands
_FLAG = re.compile(
    rf"{_KEPT}|(?<![\w/.-])--(?P<name>{'|'.join([*_SWITCHES, *_WITH_VALUES.split()])})(?![\w-])"
    rf"(?: (?P<value>\d(?:[\dx,.e-]*\d)?(?:,NAME)?(?= [^KMGT]|[.,;:)]|$)|(?:{_WORDS})\b))?"
)

_is_command_line = False


@contextlib.contextmanager
def on_command_line() -> Iterator[None]:
    """Leave the messages as they are, during the block."""
    global _is_command_line
    before, _is_command_line = _is_command_line, True
    try:
        yield
    finally:
        _is_command_line = before


def for_caller(message: str) -> str:
    if _is_command_line:
        return message
    return _FLAG.sub(_as_keyword, message).replace("Run the same command", "Make the same call")


def _as_keyword(flag: re.Match[str]) -> str:
    name, value = flag["name"], flag["value"] or ""
    if name is None:
        return flag[0]
    if name in _SWITCHES:
        return f"{_SWITCHES[name]} {value}".rstrip()
    is_text = value and not re.fullmatch(r"[\d.e-]+", value)
    return f"{name.replace('-', '_')}=" + (f'"{value}"' if is_text else value)


def public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """For a function that users call: its errors name keywords."""

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        try:
            return function(*arguments, **keywords)
        except GraphbcError as error:
            error.args = tuple(for_caller(part) if isinstance(part, str) else part for part in error.args)
            raise

    return call
