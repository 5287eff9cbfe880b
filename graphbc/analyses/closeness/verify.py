"""--verify for closeness: comparing the totals of the distances with the plain reference."""

import functools

import numpy as np

from graphbc.analyses.closeness.distances import add_up_distances
from graphbc.analyses.closeness.options import ClosenessOptions
from graphbc.analyses.common.verification import TOLERANCE, affordable, matched, mismatch
from graphbc.errors import quote
from graphbc.graph.api import Graph
from graphbc.kernels.common.arrays import Array
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import ChosenSources
from graphbc.sweep.checkpointer import Checkpointer

_COLUMNS = "reach", "distance_sum", "harmonic", "eccentricity"


def verify_totals(
    run: Run, options: ClosenessOptions, sources: ChosenSources, weights: Array | None, totals: Array
) -> str:
    """Returns what was checked. An estimate from too many sources is checked by one from fewer. Collective."""
    with run.profile.phase("verify", sealed=True):
        run.report("verify", 0, None, "sources")
        checked = sources.sampled(run, affordable(run.graph.header, sources.count), "verify")
        is_estimate = sources.kind == "sampled"
        if is_estimate and checked.count < sources.count:
            totals, _ = add_up_distances(run, options, checked, weights, Checkpointer(run, {}, reports_progress=False))
        flags, targets = map(
            run.graph.gather_to_root, (checked.flags, np.ones(totals.shape[2]) if weights is None else weights)
        )
        for cutoff, layer in zip(options.cutoffs.limits, totals, strict=True):
            found = np.array([run.graph.gather_to_root(np.ascontiguousarray(column)) for column in layer])
            asked = options.direction, np.flatnonzero(flags), targets, cutoff
            run.team.on_root(functools.partial(_compare, run, *asked, found, is_estimate))
    return matched(checked.count, sources.count, "sources")


def _compare(
    run: Run, direction: str, sources: Array, targets: Array, cutoff: float, found: Array, is_estimate: bool
) -> None:
    from graphbc.reference import closeness as reference

    lengths = Graph(run.whole).to_scipy()
    lengths = lengths.T if direction == "in" else lengths
    vertices = np.arange(len(run.whole.vertex)) if is_estimate else sources
    expected = (reference.estimated_totals if is_estimate else reference.totals)(lengths, sources, targets, cutoff)
    for name, ours, theirs in zip(_COLUMNS, found[:, vertices], expected, strict=False):
        for wrong in np.flatnonzero(~(np.abs(ours - theirs) <= TOLERANCE * theirs)).tolist():
            place = f"the {name} of vertex {quote(run.whole.vertex[vertices[wrong]])}"
            raise mismatch(place, f"{ours[wrong]:.17g}", f"{theirs[wrong]:.17g}")
