"""What the analyses' --verify have in common."""

from graphbc.errors import GraphbcError
from graphbc.formats.hdf5.graph_file import GraphHeader

TOLERANCE = 1e-10  # relative

_MOST_WORK = 1e8  # arcs that the reference may scan
_WORK_PER_SEARCH, _WORK_PER_VERTEX = 10_000, 20
_FEWEST, _SAMPLE = 4, 32


def affordable(header: GraphHeader, searches: int) -> int:
    """How many of the run's `searches` the slow reference code should repeat: all, or a sample."""
    most = max(int(_MOST_WORK / (header.arcs + _WORK_PER_VERTEX * header.vertices + _WORK_PER_SEARCH)), _FEWEST)
    return searches if searches <= most else min(most, _SAMPLE)


def matched(checked: int, count: int, unit: str) -> str:
    return f"{'the whole result' if checked == count else f'a sample of {checked:,} {unit}'} matches the reference"


def mismatch(place: str, found: object, expected: object) -> GraphbcError:
    return GraphbcError(
        f"verification failed at {place}: graphbc finds {found}, and the reference {expected}. Please report this, "
        "with the graph"
    )
