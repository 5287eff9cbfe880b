"""Weak scaling: growing a generated graph with the number of cores (Solomonik et al., 2017, §7.3).

"weak-edges" keeps the density and the edges per core constant. "weak-vertices" keeps the mean degree and the vertices
per core constant.
"""

import math

from graphbc.errors import UsageError, quote
from graphbc.formats.edges import ReadOptions
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.graph.sources.generators import ErdosRenyi, Rmat

SCALINGS = ("strong", "weak-edges", "weak-vertices")


def scaled_spec(spec: str, scaling: str, factor: float) -> str:
    """The generator spec for `factor` times as many cores as `spec` is meant for."""
    if not is_spec(spec):
        raise UsageError(f"weak scaling needs a generated graph, such as rmat:scale=16, and not {quote(spec)}")
    base = parse_spec(spec, ReadOptions())
    vertex_factor = math.sqrt(factor) if scaling == "weak-edges" else factor
    if isinstance(base, ErdosRenyi):
        vertices = round(base.vertices * vertex_factor)
        if base.probability is None:
            edges, probability = round(base.promised_edges * factor), None
        else:
            edges, probability = None, min(base.probability * factor / vertex_factor**2, 1.0)
        return ErdosRenyi(vertices, edges, probability, base.directed, base.weight_range, base.seed).origin
    assert isinstance(base, Rmat)
    if not math.log2(vertex_factor).is_integer():
        power = 4 if scaling == "weak-edges" else 2
        raise UsageError(
            f"R-MAT doubles its vertices, so {scaling} needs cores in powers of {power}. An er: graph takes any"
        )
    edge_factor = round(base.promised_edges / base.vertices * factor / vertex_factor)
    scale = base.scale + round(math.log2(vertex_factor))
    return Rmat(scale, edge_factor, base.abc, base.directed, base.weight_range, base.seed).origin
