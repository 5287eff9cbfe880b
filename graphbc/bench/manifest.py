"""A sweep folder's sweep.json. It lists the points, so that a report needs neither the config nor its graphs."""

import json
from pathlib import Path

import msgspec

from graphbc.bench.points import Point
from graphbc.bench.references import Reference
from graphbc.errors import GraphbcError, printable
from graphbc.formats.output import write_bytes

_VERSION = 1


class Manifest(msgspec.Struct):
    """The parts of a `SweepConfig` that a report needs."""

    description: str
    size: str
    repeats: int
    points: list[Point]
    references: dict[str, list[Reference]] = {}  # by experiment


def write_manifest(folder: Path, manifest: Manifest) -> None:
    content = {"format_version": _VERSION, **msgspec.to_builtins(manifest)}
    write_bytes(folder / "sweep.json", json.dumps(content, indent=1).encode())


def read_manifest(folder: Path) -> Manifest:
    name = printable(str(folder))
    try:
        content = json.loads((folder / "sweep.json").read_bytes())
        if content["format_version"] > _VERSION:
            raise GraphbcError(f"{name} has a newer format version than this graphbc's {_VERSION}. Upgrade graphbc")
        return msgspec.convert(content, Manifest)
    except OSError:
        raise GraphbcError(f"{name} holds no sweep. Give the folder that `graphbc bench run` wrote") from None
    except (ValueError, LookupError, TypeError, msgspec.ValidationError):
        remedy = "`graphbc bench run` writes it again, and keeps the results"
        raise GraphbcError(f"{name}/sweep.json is damaged. {remedy}") from None
