"""Checking that the points of a sweep which compute the same thing got the same result."""

from pathlib import Path
from typing import Any

import numpy as np

from graphbc.bench.points import Point
from graphbc.formats.hdf5 import hdf5_file, result_file

_TOLERANCE = 2e-10  # each of the two results may be off by 1e-10


def find_mismatches(points: list[Point], folder: Path, repeats: int) -> list[str]:
    """Compare each result file with the first one that it must equal. Returns a line for each difference."""
    first_results: dict[str, Path] = {}
    mismatches = []
    for point in points:
        for repeat in range(1, repeats + 1):
            path = point.result_file(folder, repeat)
            if not hdf5_file.is_hdf5(path):
                continue
            first = first_results.setdefault(point.comparison_key, path)
            if first != path:
                for name in _differing_datasets(path, first):
                    mismatches.append(f"mismatch: {path.name} and {first.name} differ in {name}")
    return mismatches


def _differing_datasets(path: Path, reference: Path) -> list[str]:
    with (
        hdf5_file.reading(path, hdf5_file.RESULT) as actual,
        hdf5_file.reading(reference, hdf5_file.RESULT) as expected,
    ):
        names = [name for table in result_file.tables_in(actual) for name in table.values]
        return [name for name in names if name not in expected or not _all_close(actual[name], expected[name])]


def _all_close(actual: Any, expected: Any) -> bool:
    """Compare two HDF5 datasets slice by slice, to bound the memory. Integers must be equal."""
    tolerance = _TOLERANCE if actual.dtype.kind == "f" else 0.0
    slices = (slice(start, start + hdf5_file.SLAB) for start in range(0, len(actual), hdf5_file.SLAB))
    return len(actual) == len(expected) and all(
        np.allclose(actual[part], expected[part], tolerance, tolerance) for part in slices
    )
