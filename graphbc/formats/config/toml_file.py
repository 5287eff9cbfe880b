"""Reading small hand-written TOML files, with any line ends, in UTF-8 or UTF-16."""

import codecs
import os
import tomllib
from typing import Any

from graphbc.errors import GraphbcError, printable
from graphbc.formats.output import PathLike

_MAX_BYTES = 1 << 20


def read_toml(path: PathLike, remedy: str) -> dict[str, Any]:
    """Return the file's contents. `remedy` is the advice that ends any error message."""
    name = printable(os.fspath(path))
    try:
        with open(path, "rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise ValueError("it is larger than 1 MiB")
        encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        text = content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        return tomllib.loads(text)
    except OSError as error:
        raise GraphbcError(f"cannot read {name}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise GraphbcError(f"{name} is not TOML in UTF-8: {printable(str(error))}. {remedy}") from None
