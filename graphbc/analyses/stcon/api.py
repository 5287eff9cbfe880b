"""`stcon`, the public function for s-t connectivity: it reads the pairs, runs the searches and builds the result."""

import os
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from graphbc.analyses.common.result import Connectivity
from graphbc.analyses.stcon import bidirectional, by_length, distributed
from graphbc.analyses.stcon.results import PairResults, StconOptions
from graphbc.analyses.stcon.verify import verify
from graphbc.errors import GraphbcError, UsageError, option, quote
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.formats.output import PathLike
from graphbc.formats.readers.pair_lists import read_pairs
from graphbc.formats.text.opening import display_name
from graphbc.graph.api import GraphSource
from graphbc.kernels.common.arrays import Array, offsets
from graphbc.kernels.common.hashing import random_words, stream_key
from graphbc.runs.grid_choice import MemoryEstimate
from graphbc.runs.run import Run, RunOptions
from graphbc.runs.vertex_selection import LabelList, label_list
from graphbc.runtime.mpi.grid import WHOLE, Shape
from graphbc.runtime.mpi.team import on_all_ranks
from graphbc.runtime.units import parse_device, whole_number

_METHODS = ("bidirectional", "naive")
_MEASURES = ("hops", "length")
_BYTES_PER_PAIR = 160


def stcon(
    graph: GraphSource,
    pairs: Iterable[Any] | PathLike | None = None,
    *,
    random_pairs: int | None = None,
    by: str = "hops",
    paths: bool = False,
    matching_set: bool = False,
    method: str = "bidirectional",
    device: str = "cpu",
    **options: Unpack[RunOptions],
) -> Connectivity:
    """The number of hops from source to target for each pair, along the arcs' direction, or -1 with no path.

    `pairs` are pairs of labels, or the path of a file of them. `paths` adds a shortest path for each, and
    `matching_set` all vertices halfway along one. A pair costs what its search explores, and no more.
    `by="length"` finds the paths of the least `length` instead, and `distance` then has their hops.
    `device` is "cpu", "gpu", "cuda[:N]" or "opencl[:N]".
    """
    if (pairs is None) == (random_pairs is None):
        raise UsageError(f"stcon takes one of {option('pairs')} and {option('random_pairs')}")
    if method not in _METHODS:
        raise UsageError(f"{option('method')} takes {' or '.join(_METHODS)}, not {quote(method)}")
    count = 0 if random_pairs is None else whole_number(random_pairs, option("random_pairs"), 1)
    if by not in _MEASURES:
        raise UsageError(f"{option('by')} takes {' or '.join(_MEASURES)}, not {quote(by)}")
    stcon_options = StconOptions(bool(paths), bool(matching_set), method == "naive", by == "length")
    parse_device(device)
    if stcon_options.by_length and (matching_set or device != "cpu"):
        other = option("matching_set", True) if matching_set else option("device", device)
        raise UsageError(f"{other} goes by hops, so it cannot be used with {option('by', 'length')}. Leave one out")
    with Run("stcon", graph, options) as run:
        if stcon_options.by_length and run.asked_shape not in (None, WHOLE):
            raise on_all_ranks(UsageError(_why_no_grid()))
        run.use_device(device, needs_doubles=False)
        with run.profile.phase("read"):
            labels = run.team.on_root(lambda: _read_labels(run, pairs, count))
        run.load(run.smallest_grid(lambda degrees, shape: _memory_required(degrees.header, shape, stcon_options)))
        if stcon_options.by_length and run.on_grid:
            raise on_all_ranks(GraphbcError(_why_no_grid()))
        run.note_unused_options("counts hops", option("by", "length"), wants_weights=stcon_options.by_length)
        with run.profile.phase("prepare"):
            endpoints = labels.positions(run).reshape(-1, 2) if labels else _random_pairs(run, count)
        results, figures = _search(run, endpoints, stcon_options)
        figures = _figures(results, stcon_options) | figures
        if run.verify:
            figures["verified"] = verify(run, endpoints, results, stcon_options)
        with run.profile.phase("combine"):
            datasets = _datasets(run, endpoints, results, stcon_options)
        parameters = {
            "random_pairs": count or None,
            "paths": stcon_options.paths,
            "matching_set": stcon_options.matching_set,
            "method": method,
            "by": by,
        }
        return run.result(Connectivity, datasets, parameters, figures, {"pairs_per_second": len(endpoints)})


def _search(run: Run, pairs: Array, options: StconOptions) -> tuple[PairResults, dict[str, Any]]:
    """Also returns what the summary says of the search. Collective."""
    if run.device and not run.on_grid:
        from graphbc.analyses.stcon import on_device

        return on_device.search_pairs(run, run.device, pairs, options), {}
    if options.by_length and run.graph.header.weighted:
        results, search = by_length.search_pairs(run, pairs, options)
        return results, {"search": search}
    results = (distributed if run.on_grid else bidirectional).search_pairs(run, pairs, options)
    if options.by_length:
        results = results._replace(length=np.where(results.distance < 0, np.inf, results.distance))
    return results, {}


def _memory_required(header: GraphHeader, shape: Shape, options: StconOptions) -> MemoryEstimate:
    if shape == WHOLE and options.by_length and header.weighted:
        return by_length.memory_required(header)
    if shape == WHOLE:
        return bidirectional.memory_required(header)
    return distributed.memory_required(header, shape)


def _read_labels(run: Run, pairs: Any, count: int) -> LabelList | None:
    """The labels of the given `pairs`, with sources and targets alternating, or None if pairs are to be random."""
    run.require_memory(_BYTES_PER_PAIR * count, option("random_pairs", count))
    if pairs is None:
        return None
    if isinstance(pairs, str | os.PathLike):
        return LabelList(read_pairs(run, os.fspath(pairs)), display_name(os.fspath(pairs)))
    if hasattr(pairs, "shape") and len(pairs.shape) == 2 and pairs.shape[1] == 2:
        return label_list(np.asarray(pairs).ravel(), "pairs", run.keys)
    rows = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    if not all(hasattr(row, "__len__") and not isinstance(row, str) and len(row) == 2 for row in rows):
        raise UsageError("pairs takes a list of (source, target), such as [(30, 1412)], or the path of a file")
    return label_list([label for row in rows for label in row], "pairs", run.keys)


def _random_pairs(run: Run, count: int) -> Array:
    """Draw `count` pairs of distinct vertices that have an edge. The draw does not depend on the ranks. Collective."""
    own = np.flatnonzero(run.graph.has_edge()) + run.graph.first
    bounds = offsets(np.array(run.team.allgather(len(own))))
    if not (candidates := int(bounds[-1])):
        raise on_all_ranks(
            GraphbcError(f"{run.graph.header.origin} has no edges, so there are no random pairs to draw")
        )
    words = random_words(stream_key(run.seed, "pairs"), np.arange(2 * count)).reshape(-1, 2)
    picks = (words % np.array([candidates, candidates - 1], np.uint64)).astype(np.int64)
    picks[:, 1] += picks[:, 1] >= picks[:, 0]  # the target skips over the source
    if run.team.is_single:
        return own.take(picks)
    picks -= bounds[run.team.rank]
    is_own = (picks >= 0) & (picks < len(own))
    endpoints = np.zeros_like(picks)
    endpoints[is_own] = own[picks[is_own]]
    return run.team.allreduce(endpoints)


def _figures(results: PairResults, options: StconOptions) -> dict[str, Any]:
    connected, lengths = results.distance[results.distance >= 0], results.length[results.length < np.inf]
    return {
        "pairs": len(results.distance),
        "connected": len(connected),
        "mean_distance": float(connected.mean()) if len(connected) else None,
        **({"mean_length": float(lengths.mean()) if len(lengths) else None} if options.by_length else {}),
        "edges_scanned_per_pair": results.arcs_scanned / max(len(results.distance), 1),
    }


def _datasets(run: Run, endpoints: Array, results: PairResults, stcon_options: StconOptions) -> dict[str, Array]:
    label = run.graph.labels_at
    datasets = {"source": label(endpoints[:, 0]), "target": label(endpoints[:, 1]), "distance": results.distance}
    if stcon_options.by_length:
        datasets.update(length=results.length)
    if stcon_options.paths:
        datasets.update(path=label(results.path), path_offsets=offsets(results.distance + 1))
    if stcon_options.matching_set:
        datasets.update(matching_set=label(results.matching), matching_set_offsets=offsets(results.set_size))
    return datasets


def _why_no_grid() -> str:
    return (
        f"with {option('by', 'length')}, stcon needs a whole copy of the graph on each rank. "
        f"Use {option('grid', '1x1')}, with enough {option('memory')}"
    )
