"""Checking answers about pairs against the plain reference."""

import numpy as np

from graphbc.analyses.common.run import Run
from graphbc.analyses.common.verification import affordable, matched, mismatch
from graphbc.analyses.stcon.results import Answers, StconOptions
from graphbc.errors import quote
from graphbc.graph.api import Graph
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.common.hashing import random_words, stream_key


def verify(run: Run, ends: Array, answers: Answers, wishes: StconOptions) -> str:
    """Says what was checked. Collective."""
    luck = random_words(stream_key(run.seed, "verify"), np.arange(len(ends)))
    chosen = np.argsort(luck)[: affordable(run.graph.header, len(ends))]
    with run.profile.phase("verify", sealed=True):
        run.team.on_root(lambda: _compare(run, ends, answers, wishes, chosen))
    return matched(len(chosen), len(ends), "pairs")


def _compare(run: Run, ends: Array, answers: Answers, wishes: StconOptions, chosen: Array) -> None:
    from graphbc.reference.distances import distance_and_matching_set, is_path

    arcs, paths, sets = Graph(run.whole).to_scipy(), offsets(answers.distance + 1), offsets(answers.set_size)
    for pair in chosen.tolist():
        source, target = ends[pair].tolist()
        place = "the pair {}, {}".format(*map(quote, run.whole.vertex[[source, target]]))
        distance, matching = distance_and_matching_set(arcs, source, target)
        if answers.distance[pair] != distance:
            raise mismatch(place, f"the distance {answers.distance[pair]}", distance)
        path = answers.path[paths[pair] : paths[pair + 1]].tolist()
        if wishes.paths and distance >= 0 and not (is_path(arcs, path) and (path[0], path[-1]) == (source, target)):
            raise mismatch(place, "a path", "no such path")
        if wishes.matching_set and answers.matching[sets[pair] : sets[pair + 1]].tolist() != matching:
            raise mismatch(place, f"a matching set of {answers.set_size[pair]}", f"another, of {len(matching)}")
