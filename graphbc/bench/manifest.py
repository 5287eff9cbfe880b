"""A sweep folder's sweep.json. It lists the points, so that a report needs neither the config nor its graphs."""

import dataclasses
import json
from pathlib import Path
from typing import NamedTuple

from graphbc.bench.points import Point
from graphbc.errors import GraphbcError, printable
from graphbc.formats.output import replacing

_VERSION = 1


class Manifest(NamedTuple):
    """The parts of a `SweepConfig` that a report needs."""

    description: str
    size: str
    repeats: int
    points: list[Point]


def write_manifest(folder: Path, manifest: Manifest) -> None:
    content = {
        "format_version": _VERSION,
        **manifest._asdict(),
        "points": list(map(dataclasses.asdict, manifest.points)),
    }
    with replacing(folder / "sweep.json") as scratch:
        scratch.write_text(json.dumps(content, indent=1))


def read_manifest(folder: Path) -> Manifest:
    name = printable(str(folder))
    try:
        content = json.loads((folder / "sweep.json").read_bytes())
        if content["format_version"] > _VERSION:
            raise GraphbcError(f"{name} has a newer format version than this graphbc's {_VERSION}. Upgrade graphbc")
        points = [Point(**point) for point in content["points"]]
        return Manifest(str(content["description"]), str(content["size"]), int(content["repeats"]), points)
    except OSError:
        raise GraphbcError(f"{name} holds no sweep. Give the folder that `graphbc bench run` wrote") from None
    except (ValueError, LookupError, TypeError):
        raise GraphbcError(
            f"{name}/sweep.json is damaged. `graphbc bench run` writes it again, and keeps the results"
        ) from None
