"""Exact betweenness centrality and other graph analytics, from a laptop to a Slurm cluster.

The public API is `__all__`. Everything else may change. Names load on first use, so importing is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from graphbc._version import VERSION as __version__  # noqa: F401
from graphbc.errors import GraphbcError, Stopped

if TYPE_CHECKING:
    from graphbc.analyses.betweenness.api import brandes, mfbc
    from graphbc.analyses.closeness.api import closeness
    from graphbc.analyses.common.result import load_result
    from graphbc.analyses.lcc.api import lcc
    from graphbc.analyses.stcon.api import stcon
    from graphbc.graph.api import Graph, erdos_renyi, load, rmat

__all__ = [
    "Graph",
    "GraphbcError",
    "Stopped",
    "brandes",
    "closeness",
    "erdos_renyi",
    "lcc",
    "load",
    "load_result",
    "mfbc",
    "rmat",
    "stcon",
]

_HOMES = {
    "Graph": "graph.api",
    "brandes": "analyses.betweenness.api",
    "closeness": "analyses.closeness.api",
    "mfbc": "analyses.betweenness.api",
    "erdos_renyi": "graph.api",
    "lcc": "analyses.lcc.api",
    "stcon": "analyses.stcon.api",
    "load_result": "analyses.common.result",
    "load": "graph.api",
    "rmat": "graph.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'graphbc' has no attribute {name!r}")
    return globals().setdefault(name, getattr(importlib.import_module(f"graphbc.{_HOMES[name]}"), name))


def __dir__() -> list[str]:
    return __all__
