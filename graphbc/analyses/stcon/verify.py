"""--verify for s-t connectivity: comparing results with those of the independent reference code."""

import math

import numpy as np

from graphbc.analyses.common.verification import TOLERANCE, affordable, matched, mismatch
from graphbc.analyses.stcon.results import PairResults, StconOptions
from graphbc.errors import quote
from graphbc.graph.api import Graph
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.common.hashing import random_words, stream_key
from graphbc.runs.run import Run


def verify(run: Run, pairs: Array, results: PairResults, options: StconOptions) -> str:
    """Check a random sample of the pairs, and raise an error on a mismatch. Returns what was checked. Collective."""
    random_keys = random_words(stream_key(run.seed, "verify"), np.arange(len(pairs)))
    chosen = np.argsort(random_keys)[: affordable(run.graph.header, len(pairs))]
    with run.profile.phase("verify", sealed=True):
        run.team.on_root(lambda: _compare(run, pairs, results, options, chosen))
    return matched(len(chosen), len(pairs), "pairs")


def _compare(run: Run, pairs: Array, results: PairResults, options: StconOptions, chosen: Array) -> None:
    from graphbc.reference.distances import distance_and_matching_set, is_path, least_length, length_of

    arcs = Graph(run.whole).to_scipy()
    path_offsets = offsets(results.distance + 1)
    set_offsets = offsets(results.set_size)
    for pair in chosen.tolist():
        source, target = pairs[pair].tolist()
        subject = "the pair {}, {}".format(*map(quote, run.whole.vertex[[source, target]]))
        fewest, matching = distance_and_matching_set(arcs, source, target)
        hops, path = results.distance[pair], results.path[path_offsets[pair] : path_offsets[pair + 1]].tolist()
        if hops != fewest and not (options.by_length and hops > fewest > 0):
            raise mismatch(subject, f"the distance {hops}", fewest)
        if path and not (is_path(arcs, path) and (path[0], path[-1]) == (source, target)):
            raise mismatch(subject, "a path", "no such path")
        if options.by_length:
            least = least_length(arcs, source, target)
            for found in results.length[pair], length_of(arcs, path) if path else least:
                if not math.isclose(found, least, rel_tol=TOLERANCE):
                    raise mismatch(subject, f"the length {found:.17g}", f"{least:.17g}")
        if options.matching_set and results.matching[set_offsets[pair] : set_offsets[pair + 1]].tolist() != matching:
            raise mismatch(subject, f"a matching set of {results.set_size[pair]}", f"another, of {len(matching)}")
