"""Weak scaling: a generator's graph grown with the cores (Solomonik et al., 2017, §7.3).

By edges, the density stays and the edges per core. By vertices, the mean degree stays and the vertices per core.
"""

import math

from graphbc.errors import UsageError
from graphbc.formats.edges import ReadOptions
from graphbc.graph.sources.generator_specs import parse_spec
from graphbc.graph.sources.generators import ErdosRenyi, Rmat

SCALINGS = ("strong", "weak-edges", "weak-vertices")


def grown(spec: str, scaling: str, factor: float) -> str:
    """The spec for `factor` times the cores."""
    base = parse_spec(spec, ReadOptions())
    wider = math.sqrt(factor) if scaling == "weak-edges" else factor
    if isinstance(base, ErdosRenyi):
        chance = base.probability and min(base.probability * factor / wider**2, 1.0)
        edges = round(base.promised_edges * factor) if chance is None else None
        return ErdosRenyi(
            round(base.vertices * wider), edges, chance, base.directed, base.weight_range, base.seed
        ).origin
    assert isinstance(base, Rmat)
    if not math.log2(wider).is_integer():
        power = 4 if scaling == "weak-edges" else 2
        raise UsageError(
            f"R-MAT doubles its vertices, so {scaling} needs cores in powers of {power}. An er: graph takes any"
        )
    edge_factor = round(base.promised_edges / base.vertices * factor / wider)
    return Rmat(
        base.scale + round(math.log2(wider)), edge_factor, base.abc, base.directed, base.weight_range, base.seed
    ).origin
