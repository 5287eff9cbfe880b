"""Reading and writing through other libraries. Those of the extra `[formats]` are imported when a file needs them."""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any

from graphbc.errors import GraphbcError, printable


def require(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise GraphbcError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. Run: pip install 'graphbc[formats]'"
        ) from None


@contextlib.contextmanager
def blaming_the_file(problem: str) -> Iterator[None]:
    """Report any other library's error in the block as this `problem`: they raise all kinds on a damaged file."""
    try:
        yield
    except GraphbcError:
        raise
    except Exception as error:
        while isinstance(error.__cause__, Exception):
            error = error.__cause__
        cause = printable(str(error).partition("\n")[0][:200])
        raise GraphbcError(f"{problem} ({cause}). Save it again") from None
