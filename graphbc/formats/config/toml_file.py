"""Small TOML files that people write."""

import codecs
import os
import tomllib
from typing import Any

from graphbc.errors import GraphbcError, printable
from graphbc.formats.output import PathLike

_LARGEST = 1 << 20  # bytes


def read_toml(path: PathLike, remedy: str) -> dict[str, Any]:
    name = printable(os.fspath(path))
    try:
        with open(path, "rb") as file:
            content = file.read(_LARGEST + 1)
        if len(content) > _LARGEST:
            raise ValueError("it is larger than 1 MiB")
        encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        return tomllib.loads("\n".join(content.decode(encoding).replace("\r\n", "\r").split("\r")))
    except OSError as error:
        raise GraphbcError(f"cannot read {name}: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise GraphbcError(f"{name} is not TOML in UTF-8: {printable(str(error))}. {remedy}") from None
