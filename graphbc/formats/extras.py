"""The libraries of the extra `[formats]`, which are imported only when a file needs them."""

import importlib
from typing import Any

from graphbc.errors import GraphbcError


def require(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise GraphbcError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. Run: pip install 'graphbc[formats]'"
        ) from None
