"""R-MAT and Erdős–Rényi graphs, as streams of edges in which each chunk can be generated independently."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from graphbc.errors import UsageError, option, quote
from graphbc.formats.edges import CHUNK_EDGES, MAX_VERTICES, Direction, EdgeChunk, EdgeStream
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.kernels.common.hashing import stream_key
from graphbc.kernels.graph import generators
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team
from graphbc.runtime.units import seed_number, whole_number

GRAPH500 = (0.57, 0.19, 0.19)  # R-MAT's a, b and c in the Graph500 benchmark

_SEGMENT_EDGES = 1 << 16  # expected edges in a segment of G(n, p); changing it changes the graph of a seed


class GraphGenerator(EdgeStream):
    """A seeded random graph. A subclass says how many chunks there are, and generates the `ends` of each."""

    def __init__(
        self, name: str, settings: dict[str, Any], vertices: int, directed: bool, weights: Any, seed: int | None
    ) -> None:
        self.seed = seed_number(seed)
        self.weight_range = _weight_range(weights)
        settings = {**settings, "directed": str(bool(directed)).lower(), "seed": self.seed}
        if self.weight_range:
            settings["weights"] = "{}:{}".format(*self.weight_range)
        super().__init__(f"{name}:" + ",".join(f"{key}={value}" for key, value in settings.items()))
        self.declared_labels = range(vertices)
        self.weighted = self.weight_range is not None
        self.direction = Direction.DIRECTED if directed else Direction.UNDIRECTED
        self.decisions = {"format": "generator"}
        self.vertices = vertices
        self.directed = bool(directed)

    @property
    @abstractmethod
    def chunk_count(self) -> int: ...

    @abstractmethod
    def ends(self, chunk: int) -> Array: ...

    def chunk(self, index: int) -> EdgeChunk:
        ends = self.ends(index)
        if not self.weight_range:
            return EdgeChunk(ends, NO_WEIGHTS)
        lowest, highest = self.weight_range
        weights = np.empty(len(ends))
        key = stream_key(self.seed, "weights")
        generators.draw_weights(key, ends, self.directed, np.uint64(lowest), np.uint64(highest - lowest + 1), weights)
        return EdgeChunk(ends, self.weight_rule.check(weights, as_lengths=True).weights)

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        return self.part_chunks(job, Team())

    def part_chunks(self, job: Job, team: Team) -> Iterator[EdgeChunk]:
        """Yield this rank's chunks, which are assigned round-robin."""
        generated = 0
        for chunk in job.stream(self.chunk, range(team.rank, self.chunk_count, team.size)):
            generated += len(chunk.ends) * team.size
            job.report("generate", generated, self.promised_edges, "edges")
            yield chunk


class Rmat(GraphGenerator):
    """Draws edge_factor × 2^scale edges. The builder drops the loops and repeats among them."""

    promised_edges: int

    def __init__(
        self,
        scale: int,
        edge_factor: int = 16,
        abc: Sequence[float] | str = GRAPH500,
        directed: bool = False,
        weights: Sequence[int] | str | None = None,
        seed: int | None = 0,
    ) -> None:
        self.scale = whole_number(scale, option("scale"), 1, 31)
        edge_factor = whole_number(edge_factor, option("edge_factor"), 1, 2**31)
        self.abc = _quadrant_probabilities(abc)
        settings = {"scale": self.scale, "edge-factor": edge_factor, "abc": ",".join(map(str, self.abc))}
        super().__init__("rmat", settings, 1 << self.scale, directed, weights, seed)
        self.promised_edges = edge_factor << self.scale

    @property
    def chunk_count(self) -> int:
        return -(-self.promised_edges // CHUNK_EDGES)

    def unscrambled(self, first: int, count: int) -> Array:
        """Return `count` edges from number `first` on, as a row of tails and a row of heads, before relabelling."""
        thresholds = np.round(np.minimum(np.cumsum(self.abc), 1) * 2**32).astype(np.uint64)
        ends = np.empty((2, count), np.uint32)
        scratch = np.empty(generators.TILE, np.uint64)
        generators.rmat_edges(
            stream_key(self.seed, "rmat"), np.uint64(first), self.scale, thresholds, scratch, ends[0], ends[1]
        )
        return ends

    def ends(self, chunk: int) -> Array:
        first = chunk * CHUNK_EDGES
        ends = self.unscrambled(first, min(CHUNK_EDGES, self.promised_edges - first))
        generators.scramble(stream_key(self.seed, "scramble"), np.uint64(self.vertices), ends.ravel())
        return np.column_stack(ends)  # type: ignore[call-overload, no-any-return]


class ErdosRenyi(GraphGenerator):
    """G(n, m) or G(n, p), drawn as indices into the list of all pairs of vertices.

    G(n, m) takes the first m indices of a keyed permutation. G(n, p) cuts the list into segments, one per chunk,
    and skips through each by geometric jumps.
    """

    promised_edges: int

    def __init__(
        self,
        vertices: int,
        edges: int | None = None,
        probability: float | None = None,
        directed: bool = False,
        weights: Sequence[int] | str | None = None,
        seed: int | None = 0,
    ) -> None:
        vertices = whole_number(vertices, option("vertices"), 1, MAX_VERTICES)
        self.pairs = vertices * (vertices - 1) // (1 if directed else 2)
        if (edges is None) == (probability is None):
            raise UsageError(f"an Erdős–Rényi graph takes either {option('edges')} or {option('probability')}")
        self.probability = None if probability is None else _probability(probability)
        if self.probability is None:
            edges = whole_number(edges, f"{option('edges')}, on {vertices:,} vertices,", 0, self.pairs)
        size = {"edges": edges} if self.probability is None else {"probability": self.probability}
        super().__init__("er", {"vertices": vertices, **size}, vertices, directed, weights, seed)
        self.promised_edges = round(self.pairs * (self.probability or 0)) if edges is None else edges
        self._segment_pairs = 0
        if self.probability:
            self._segment_pairs = max(math.ceil(min(_SEGMENT_EDGES / self.probability, self.pairs)), 1)

    @property
    def chunk_count(self) -> int:
        if self._segment_pairs:
            return -(-self.pairs // self._segment_pairs)
        return -(-self.promised_edges // CHUNK_EDGES)

    def ends(self, chunk: int) -> Array:
        indices = self._gnp_pair_indices(chunk) if self._segment_pairs else self._gnm_pair_indices(chunk)
        ends = np.empty((len(indices), 2), np.uint32)
        generators.decode_pairs(indices, np.uint64(self.vertices), ends)
        return ends

    def _gnm_pair_indices(self, chunk: int) -> Array:
        first = chunk * CHUNK_EDGES
        indices = np.empty(min(CHUNK_EDGES, self.promised_edges - first), np.uint64)
        generators.permuted_range(stream_key(self.seed, "gnm"), np.uint64(first), np.uint64(self.pairs), indices)
        return indices

    def _gnp_pair_indices(self, segment: int) -> Array:
        assert self.probability is not None
        first = segment * self._segment_pairs
        size = min(self._segment_pairs, self.pairs - first)
        indices = np.empty(2 * _SEGMENT_EDGES, np.uint64)  # 256 standard deviations to spare
        key = stream_key(self.seed, "gnp")
        count = generators.bernoulli_range(key, np.uint64(first), np.uint64(size), self.probability, indices)
        return indices[:count]


def _parse_numbers(value: Any, separator: str, kind: type) -> list[Any]:
    """Convert a sequence, or a string split at `separator`, to numbers of type `kind`. Returns [] if that fails."""
    try:
        return [kind(str(part)) for part in (value.split(separator) if isinstance(value, str) else value)]
    except (TypeError, ValueError):
        return []


def _quadrant_probabilities(abc: Sequence[float] | str) -> list[float]:
    shares = _parse_numbers(abc, ",", float)
    if len(shares) != 3 or not all(share >= 0 for share in shares) or math.fsum(shares) > 1 + 1e-12:
        raise UsageError(
            f"{option('abc')} takes three shares that add up to at most 1, such as 0.57,0.19,0.19, not {quote(abc)}"
        )
    return shares


def _probability(value: Any) -> float:
    numbers = _parse_numbers([value], "", float)
    if not numbers or not 0 <= numbers[0] <= 1:
        raise UsageError(f"{option('probability')} must lie between 0 and 1, not {quote(value)}")
    return float(numbers[0])


def _weight_range(weights: Sequence[int] | str | None) -> tuple[int, int] | None:
    if weights is None:
        return None
    bounds = _parse_numbers(weights, ":", int)
    if len(bounds) != 2 or not 1 <= bounds[0] <= bounds[1] <= 2**53:
        raise UsageError(
            f"{option('weights')} takes whole numbers LOW:HIGH from 1 to 2^53, such as 1:100, not {quote(weights)}"
        )
    return bounds[0], bounds[1]
