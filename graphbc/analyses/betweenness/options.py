"""The options of betweenness: checking them, and choosing the sources and targets that they ask for."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbc.analyses.betweenness.estimators import sample_size
from graphbc.analyses.betweenness.problem import Request
from graphbc.analyses.betweenness.reductions.choice import invalid_reductions, parse_reductions
from graphbc.errors import UsageError, option, quote
from graphbc.formats.hdf5.graph_file import GraphHeader
from graphbc.kernels.common.arrays import Array
from graphbc.runs.digests import describe_vertices
from graphbc.runs.run import Run
from graphbc.runs.vertex_selection import ChosenSources, LabelList, Labels, read_label_list
from graphbc.runs.vertex_weights import WeightList, Weights, describe_weights, read_weight_list
from graphbc.runtime.units import number_between, parse_share, whole_number
from graphbc.search.cutoffs import CutoffOption, Cutoffs

DELTA = 0.1
OF_TOP = 100

_WEIGHTS = "source_weights", "target_weights"


@dataclass
class BetweennessOptions:
    samples: int | None
    sources: Labels | None
    normalize: bool
    reduce: str | Iterable[str]
    epsilon: float | None = None
    delta: float | None = None
    targets: Labels | None = None
    cutoff: CutoffOption = None
    edges: bool = False
    endpoints: bool = False
    estimator: str | None = None
    within: float | None = None
    of_top: int | None = None
    source_weights: Weights | None = None
    target_weights: Weights | None = None

    def __post_init__(self) -> None:
        given = [
            option(name) for name in ("samples", "sources", "epsilon", "within") if getattr(self, name) is not None
        ]
        if len(given) > 1:
            raise UsageError(f"{given[0]} and {given[1]} exclude each other: give one")
        if self.samples is not None:
            self.samples = whole_number(self.samples, option("samples"), 1, 2**63 - 1)
        if self.epsilon is not None:
            self.epsilon = number_between(self.epsilon, option("epsilon"), 0, 1)
            self.delta = number_between(DELTA if self.delta is None else self.delta, option("delta"), 0, 1)
        elif self.delta is not None:
            raise UsageError(f"{option('delta')} has no meaning without {option('epsilon')}: give both")
        self._check_estimator()
        self.cutoffs = Cutoffs.parse(self.cutoff)
        self.edges, self.normalize, self.endpoints = bool(self.edges), bool(self.normalize), bool(self.endpoints)
        self.reductions = parse_reductions(self.reduce)
        self.check_reductions(directed=False, only_trees=False)
        self._lists: dict[str, LabelList | None] = {"sources": None, "targets": None}
        self._weight_lists: dict[str, WeightList | None] = {}

    def _check_estimator(self) -> None:
        if self.estimator not in (None, "plain", "balanced"):
            raise UsageError(f"{option('estimator')} takes plain or balanced, not {quote(self.estimator)}")
        if self.within is not None:
            if self.estimator == "plain":
                raise UsageError(f"{option('within')} needs the balanced estimator: leave out {option('estimator')}")
            self.within = parse_share(self.within, option("within"))
            self.of_top = whole_number(OF_TOP if self.of_top is None else self.of_top, option("of_top"), 1, 2**32)
        elif self.of_top is not None:
            raise UsageError(f"{option('of_top')} has no meaning without {option('within')}: give both")
        elif self.estimator and self.samples is None:
            raise UsageError(f"{option('estimator')} has no meaning without {option('samples')}: give both")

    @property
    def is_balanced(self) -> bool:
        return self.estimator == "balanced" or self.within is not None

    @property
    def has_weights(self) -> bool:
        return self.source_weights is not None or self.target_weights is not None

    @property
    def counts_all_pairs(self) -> bool:
        """Whether an estimate is of the sum in which every pair counts once."""
        return self.targets is None and not self.has_weights

    def ends_need_flows(self, directed: bool) -> bool:
        """Whether --endpoints must count the pairs from the arcs' scores, since components do not tell them."""
        return self.endpoints and (directed or self.cutoffs.are_given)

    def scores_arcs(self, directed: bool) -> bool:
        return self.edges or self.ends_need_flows(directed)

    def check_reductions(self, *, directed: bool, only_trees: bool) -> dict[str, str]:
        """Refuse a reduction that was asked for and does not hold. Returns all that do not, with the reasons."""
        has_cutoff = self.cutoffs.are_given
        arcs_for = option("edges" if self.edges else "endpoints", True) if self.scores_arcs(directed) else ""
        invalid = invalid_reductions(directed=directed, arcs_for=arcs_for, cutoff=has_cutoff, only_trees=only_trees)
        for name in self.reductions or ():
            if self.is_balanced and name not in invalid and (directed or name != "trees"):
                invalid[name] = "for a balanced estimate, which folds only the trees of an undirected graph"
            if name in invalid:
                raise UsageError(
                    f"{option('reduce', name)} cannot be used {invalid[name]}. "
                    f"Leave it out, or use {option('reduce', 'auto')}"
                )
        return invalid

    @property
    def most_sources(self) -> int | None:
        """The most sources that there can be, as far as is known before the graph is loaded. None for all."""
        listed = self._lists["sources"]
        return listed.most if listed else self.samples

    def read_lists(self, run: Run) -> None:
        """Read the labels of --sources and --targets, and the weights. Collective."""
        self._lists = {name: read_label_list(run, getattr(self, name), name) for name in ("sources", "targets")}
        self._weight_lists = {name: read_weight_list(run, getattr(self, name), name) for name in _WEIGHTS}

    def request(self, run: Run) -> Request:
        """Collective."""
        self.cutoffs.note_if_too_short(run)
        sources, targets = (listed.flags(run) if listed else None for listed in self._lists.values())
        of_sources, of_targets = self._weigh(run)
        chosen = ChosenSources.of(run, sources, None if self.is_balanced else self.samples, of_sources)
        if targets is None:
            targets = np.ones(len(run.graph.vertex), np.bool_)
        header = run.graph.header
        return Request(
            chosen,
            targets if of_targets is None else targets * of_targets,
            self.scores_arcs(header.directed),
            self.cutoffs.limits,
            keeps_graph=run.must_keep_graph or self.keeps_graph(header),
            source_weights=None if of_sources is None or of_sources.dtype == np.bool_ else of_sources,
        )

    def _weigh(self, run: Run) -> list[Array | None]:
        """The slab's source and target weights, if given. Zeros and ones become flags, as of a list. Collective."""
        self.heaviest_pair, self._weights_described, found = 1.0, dict[str, str](), dict[str, Array]()
        for name, listed in self._weight_lists.items():
            if listed:
                weights = listed.for_slab(run)
                self._weights_described[name] = describe_weights(run, weights)
                self.heaviest_pair *= run.team.allreduce_max(float(weights.max(initial=0)))
                (are_more,) = run.team.allreduce_sum(np.any(weights != (weights > 0)))
                found[name] = weights if are_more else weights > 0
        return list(map(found.get, _WEIGHTS))

    def keeps_graph(self, header: GraphHeader) -> bool:
        """Whether the graph as it was loaded must outlast the making of the copy that is searched."""
        if self.scores_arcs(header.directed) or self.within or self.has_weights or len(self.cutoffs.lengths) > 1:
            return True
        if not self.is_balanced:
            return False
        # Without its trees, a graph has at least this root of vertices. With as many samples, the run may turn exact.
        return header.directed or header.weighted or (self.samples or 0) ** 2 >= 2 * (header.edges - header.vertices)

    def sources_within(self, epsilon: float, header: GraphHeader, candidates: int) -> int:
        """How many random sources keep every normalised score within `epsilon`."""
        scores = (candidates + (header.edges if self.edges else 0)) * len(self.cutoffs.lengths)
        greatest_term = self.heaviest_pair * candidates / max(header.vertices - 1, 1)  # in one source's estimate
        return sample_size.sources_needed(epsilon / max(greatest_term, 1e-9), self.delta or DELTA, max(scores, 1))

    def identity(self, run: Run, request: Request) -> dict[str, Any]:
        """The options that a checkpoint must share with this run to be resumed by it. Collective."""
        flags = {"sources": request.sources.flags, "targets": request.targets > 0}
        lists = {name: describe_vertices(run, flags[name]) for name in flags if self._lists[name]}
        added_later = {"endpoints": self.endpoints or None, "estimator": "balanced" if self.is_balanced else None}
        return self._settings() | added_later | lists | self._weights_described  # earlier checkpoints lack those

    def parameters(self) -> dict[str, Any]:
        """The options as a result records them."""
        lists = {name: listed and listed.as_text for name, listed in self._lists.items()}
        return self._settings() | lists | self.weight_figures()

    def weight_figures(self) -> dict[str, str]:
        return {
            name: f"{listed.labels.origin}: {self._weights_described[name]}"
            for name, listed in self._weight_lists.items()
            if listed
        }

    def _settings(self) -> dict[str, Any]:
        reduce = "auto" if self.reductions is None else ",".join(self.reductions) or "none"
        names = ("samples", "epsilon", "delta", "edges", "normalize", "endpoints", "within", "of_top")
        estimator = "balanced" if self.is_balanced else self.samples and "plain"
        return {name: getattr(self, name) for name in names} | {
            "cutoff": self.cutoffs.setting,
            "estimator": estimator,
            "reduce": reduce,
        }

    def possible_ends(self, header: GraphHeader) -> int:
        """How many vertices can be an end of a path that counts for a given vertex."""
        return header.vertices if self.endpoints else header.vertices - 1

    def vertex_divisor(self, header: GraphHeader) -> int:
        """What turns a vertex's sum over ordered pairs into its score."""
        return self._divisor(header, self.possible_ends(header))

    def edge_divisor(self, header: GraphHeader) -> int:
        return self._divisor(header, header.vertices)

    def _divisor(self, header: GraphHeader, possible_ends: int) -> int:
        if self.normalize:
            return max(possible_ends * (possible_ends - 1), 1)
        return 1 if header.directed else 2
