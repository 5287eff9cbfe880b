"""`closeness`, the public function: it chooses the sources, has their distances added up, and builds the result."""

from typing import Any, Unpack

import numpy as np

from graphbc.analyses.closeness import whole_engine
from graphbc.analyses.closeness.distances import add_up_distances
from graphbc.analyses.closeness.options import ClosenessOptions
from graphbc.analyses.closeness.verify import verify_totals
from graphbc.analyses.common.result import Closeness
from graphbc.errors import option
from graphbc.graph.api import GraphSource
from graphbc.graph.degrees import Degrees
from graphbc.kernels.closeness.totals import DISTANCE_SUM, ECCENTRICITY, HARMONIC, REACH
from graphbc.kernels.common.arrays import Array
from graphbc.runs.digests import describe_vertices
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import ChosenSources, Labels, read_label_list
from graphbc.runs.vertex_weights import Weights, describe_weights, read_weight_list
from graphbc.runtime.mpi.grid import WHOLE, Shape
from graphbc.search.cutoffs import CutoffOption
from graphbc.sweep.batch_size import block_memory
from graphbc.sweep.checkpointer import CheckpointedRunOptions, Checkpointer, pop_checkpoint_options


def closeness(
    graph: GraphSource,
    *,
    samples: int | None = None,
    sources: Labels | None = None,
    target_weights: Weights | None = None,
    cutoff: CutoffOption = None,
    direction: str = "out",
    normalize: bool = False,
    **options: Unpack[CheckpointedRunOptions],
) -> Closeness:
    """How near each vertex is to the others that it reaches, or with `direction="in"` to those that reach it.

    `reach` counts them, `distance_sum` adds their distances, `harmonic` adds the inverses of those, `eccentricity` is
    the greatest, and `closeness` is reach / distance_sum. All are 0 where nothing is reached. It takes O(nm) time.
    `cutoff` leaves out what lies further, `sources` lists only these labels, and `samples` estimates all but the
    eccentricity from so many searches. `normalize` multiplies `closeness` by reach / (n − 1), as NetworkX does, and
    divides `harmonic` by n − 1, as igraph does. `target_weights` count each reached vertex so many times, and a list
    of cutoffs adds datasets for each, such as `harmonic_400`.

    The other options are those of `brandes`, with its checkpoints.
    """
    asked, checkpointing = (
        ClosenessOptions(samples, sources, cutoff, direction, normalize),
        pop_checkpoint_options(options),
    )
    with Run("closeness", graph, options) as run:
        run.foresee()
        checkpointer, labels = Checkpointer(run, checkpointing), read_label_list(run, sources, "sources")
        weight_list = read_weight_list(run, target_weights, "target_weights")
        run.load(run.smallest_grid(lambda degrees, shape: _memory_required(degrees, shape, asked)))
        if run.machine_file and not run.on_grid:
            run.note(f"{option('machine')} was not used: for closeness it matters only on a grid")
        with run.profile.phase("prepare"):
            listed = labels.flags(run) if labels else np.ones(len(run.graph.vertex), np.bool_)
            weights = weight_list.for_slab(run) if weight_list else None
            chosen = _sources(run, listed if labels else None, asked.samples, weights)
            asked.cutoffs.note_if_too_short(run)
        weighing = {} if weights is None else {"target_weights": describe_weights(run, weights)}
        if checkpointer.checkpoint:
            listing = {"sources": labels and describe_vertices(run, listed)}
            checkpointer.checkpoint.expect(asked.settings() | listing | weighing)
        weighing = {name: f"{weight_list and weight_list.labels.origin}: {text}" for name, text in weighing.items()}
        if chosen.kind == "all":
            checkpointer.advice_if_long = f"{option('samples', 1000)} would estimate the scores from that many searches"
        totals, searched = add_up_distances(run, asked, chosen, weights, checkpointer)
        with run.profile.phase("combine"):
            figures = {
                "source_choice": chosen.kind,
                "sources": chosen.count,
                **searched,
                **weighing,
                **_figures(run, asked, totals[0][:, listed], _pairs(run, listed, weights)),
            }
            scores = [
                _scores(each, run.graph.header.vertices, asked.normalize, counts=weights is None) for each in totals
            ]
            datasets = run.per_vertex(rows=listed, **asked.cutoffs.named(scores))
        if run.verify:
            figures["verified"] = verify_totals(run, asked, chosen, weights, totals)
        parameters = (
            asked.settings() | {"sources": labels and labels.as_text} | weighing | checkpointer.parameters | searched
        )
        work = {"teps": float(run.graph.header.edges * chosen.count)}
        result = run.result(Closeness, datasets, parameters, figures | checkpointer.figures, work)
        checkpointer.hand_over(result)
        return result


def _sources(run: Run, listed: Array | None, samples: int | None, weights: Array | None) -> ChosenSources:
    """A sample is one of targets, so it is drawn from those that have a weight. Collective."""
    sample = ChosenSources.of(run, listed, samples, weights if samples else None)
    return sample if sample.kind == "sampled" or weights is None else ChosenSources.of(run, listed, None)


def _memory_required(degrees: Degrees, shape: Shape, asked: ClosenessOptions) -> MemoryEstimate:
    return (
        whole_engine.memory_required(degrees.header, len(asked.cutoffs.lengths))
        if shape == WHOLE
        else block_memory(degrees, shape)
    )


def _scores(totals: Array, vertices: int, normalize: bool, *, counts: bool) -> dict[str, Array]:
    """Where the exact `reach` only `counts` vertices, it is an integer."""
    reach, distance_sum, others = totals[REACH], totals[DISTANCE_SUM], max(vertices - 1, 1)
    nearness = np.divide(reach, distance_sum, out=np.zeros(len(reach)), where=reach > 0)
    scores = {
        "closeness": nearness * (reach / others) if normalize else nearness,
        "harmonic": totals[HARMONIC] / others if normalize else totals[HARMONIC],
        "reach": reach,
        "distance_sum": distance_sum,
    }
    is_exact = len(totals) > ECCENTRICITY
    return (
        scores | {"reach": reach.astype(np.int64) if counts else reach, "eccentricity": totals[ECCENTRICITY]}
        if is_exact
        else scores
    )


def _pairs(run: Run, listed: Array, weights: Array | None) -> float:
    """The weight of all pairs that start at the `listed` vertices, whether or not they have a path. Collective."""
    weights = np.ones(len(listed)) if weights is None else weights
    count, total, own = run.team.allreduce(np.array([np.count_nonzero(listed), weights.sum(), weights[listed].sum()]))
    return float(count * total - own)


def _figures(run: Run, asked: ClosenessOptions, totals: Array, all_pairs: float) -> dict[str, Any]:
    """Over the pairs that start at the listed vertices, whose `totals` these are. Collective."""
    team = run.team
    pairs, distances, inverses = team.allreduce(totals[:ECCENTRICITY].sum(axis=1))
    if not asked.normalize and not asked.cutoffs.are_given and _small_parts_lead(run, totals):
        run.note(
            "the highest closeness is that of a vertex which reaches few others. To rank all vertices together, use "
            f"the harmonic scores, or {option('normalize', True)}",
            minor=True,
        )
    figures = {
        "diameter": team.allreduce_max(float(totals[ECCENTRICITY].max(initial=0)))
        if len(totals) > ECCENTRICITY
        else None,
        "mean_distance": float(distances / pairs) if pairs else None,
        "efficiency": float(inverses / all_pairs) if all_pairs > 0 else 0.0,
    }
    return figures | asked.cutoffs.figures | {"direction": asked.direction}


def _small_parts_lead(run: Run, totals: Array) -> bool:
    """Whether the vertex of the highest closeness reaches less than a tenth of what another does. Collective."""
    reach = totals[REACH]
    nearness = np.divide(reach, totals[DISTANCE_SUM], out=np.zeros(len(reach)), where=reach > 0)
    is_small = 10 * reach < run.team.allreduce_max(float(reach.max(initial=0)))
    among_small, among_large = run.team.allreduce_max_each(
        nearness[is_small].max(initial=0), nearness[~is_small].max(initial=0)
    )
    return among_small > among_large
