"""Points that answer the same question must give the same answer."""

from pathlib import Path
from typing import Any

import numpy as np

from graphbc.bench.points import Point
from graphbc.formats.hdf5 import hdf5_file

_ANSWERS = ("betweenness", "edge_betweenness", "distance", "triangles", "clustering")
_TOLERANCE = 2e-10  # each may be 1e-10 off


def disagreements(points: list[Point], folder: Path, repeats: int) -> list[str]:
    first: dict[str, Path] = {}
    found = []
    for point in points:
        for path in (point.result_file(folder, repeat) for repeat in range(1, repeats + 1)):
            if hdf5_file.is_hdf5(path) and (other := first.setdefault(point.question, path)) != path:
                found += [
                    f"mismatch: {path.name} and {other.name} differ in {name}" for name in _differing(path, other)
                ]
    return found


def _differing(one: Path, other: Path) -> list[str]:
    with hdf5_file.reading(one, hdf5_file.RESULT) as ours, hdf5_file.reading(other, hdf5_file.RESULT) as theirs:
        return [name for name in _ANSWERS if name in ours and not (name in theirs and _close(ours[name], theirs[name]))]


def _close(ours: Any, theirs: Any) -> bool:
    tolerance, slabs = _TOLERANCE * (ours.dtype.kind == "f"), range(0, len(ours), hdf5_file.SLAB)
    return len(ours) == len(theirs) and all(
        np.allclose(ours[low : low + hdf5_file.SLAB], theirs[low : low + hdf5_file.SLAB], tolerance, tolerance)
        for low in slabs
    )
