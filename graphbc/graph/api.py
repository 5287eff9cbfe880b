"""The public `Graph` class, and the functions that load or generate one."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypedDict, Unpack

import numpy as np

from graphbc.errors import UsageError
from graphbc.formats.edges import EdgeStream, ReadOptions
from graphbc.formats.output import PathLike
from graphbc.graph.building.builder import build
from graphbc.graph.distributed.slabs import Slabs
from graphbc.graph.loading import load_whole
from graphbc.graph.saving import save_graph
from graphbc.graph.sources import in_memory, matrices, other_libraries
from graphbc.graph.sources.generators import GRAPH500, ErdosRenyi, Rmat
from graphbc.graph.whole import WholeGraph
from graphbc.kernels.common.arrays import Array
from graphbc.runtime.job import Job
from graphbc.runtime.progress import Progress

_KEYWORDS_OF_PEERS = {"normalized": "normalize", "k": "samples", "weights": "weight", "source": "pairs"}


class InputOptions(TypedDict, total=False):
    """The keyword arguments that say how to read a graph. They become a `ReadOptions`."""

    directed: bool | None
    weighted: bool | None
    invert_weights: bool
    columns: Sequence[str | int] | str | None
    format: str | None
    header: bool | None
    weight: str | None
    repeats: str | None
    drop_below: float | None
    zero_as: float | None
    label: str | None
    two_mode: bool


class Graph:
    """A simple graph with labelled vertices, which never changes. Make one with `load` or a `from_` method."""

    def __init__(self, whole: WholeGraph) -> None:
        if not isinstance(whole, WholeGraph):
            raise UsageError("make a Graph with graphbc.load, or with one of the Graph.from_ methods")
        self._whole = whole

    @classmethod
    def _from_stream(cls, stream: EdgeStream, threads: int | None = None, memory: int | str | None = None) -> "Graph":
        with Job(threads=threads, memory=memory) as job:
            return cls(build(job, stream, None))

    @classmethod
    def from_edges(cls, sources: Any, targets: Any, weights: Any = None, directed: bool = False) -> "Graph":
        """From sequences, arrays or pandas columns. Labels are integers if all are whole numbers, else text."""
        return cls._from_stream(in_memory.from_edges(sources, targets, weights, directed))

    @classmethod
    def from_scipy(cls, matrix: Any, directed: bool = True, weighted: bool = False) -> "Graph":
        """Each stored entry (i, j) is an arc from i to j. Its value is a length only if `weighted`."""
        return cls._from_stream(matrices.from_scipy(matrix, directed, weighted))

    @classmethod
    def from_networkx(cls, graph: Any, weight: str | None = None) -> "Graph":
        """Nodes become labels, and results keep them too. `weight` names the edge attribute that holds lengths."""
        return cls._from_stream(other_libraries.from_networkx(graph, weight))

    @classmethod
    def from_igraph(cls, graph: Any, weight: str | None = None) -> "Graph":
        """Labels are the vertices' names, or else their ids. `weight` names the edge attribute that holds lengths."""
        return cls._from_stream(other_libraries.from_igraph(graph, weight))

    @property
    def vertex(self) -> Array:
        """The labels, ascending."""
        labels = self._whole.vertex.view()
        labels.flags.writeable = False
        return labels

    @property
    def vertices(self) -> int:
        return len(self._whole.vertex)

    @property
    def edges(self) -> int:
        return self._whole.edges

    @property
    def directed(self) -> bool:
        return self._whole.directed

    @property
    def weighted(self) -> bool:
        return self._whole.weighted

    @property
    def fingerprint(self) -> str:
        """A hash of the labels, edges, weights and direction, whatever the order or spelling of the source."""
        with Job() as job:
            return self._whole.header(job).fingerprint

    def to_scipy(self) -> Any:
        """A `csr_array` of lengths, or of ones, whose row i is the vertex `self.vertex[i]`."""
        import scipy.sparse

        indptr, indices, weights = self._whole.csr
        index_type = np.int32 if max(len(indices), self.vertices) < 2**31 else np.int64
        values = weights.copy() if self.weighted else np.ones(len(indices))
        return scipy.sparse.csr_array(
            (values, indices.astype(index_type), indptr.astype(index_type)), (self.vertices,) * 2
        )

    def save(self, path: PathLike) -> None:
        """As a graph file (.h5), Matrix Market (.mtx) or an edge list. Text may end in .gz, .bz2 or .xz."""
        with Job() as job:
            save_graph(job, Slabs.of_whole(job, self._whole), path)

    @property
    def origin(self) -> str:
        """The file that it was read from, or the generator spec that makes it again, with its seed."""
        return self._whole.origin

    def __repr__(self) -> str:
        direction = "directed" if self.directed else "undirected"
        weights = "weighted" if self.weighted else "unweighted"
        return f"<graphbc.Graph: {self.vertices:,} vertices, {self.edges:,} edges, {direction}, {weights}>"


# The last stands for the graphs, matrices and DataFrames of other libraries.
GraphSource: TypeAlias = Graph | PathLike | Any


def unwrap(source: Any) -> Any:
    """Return the `WholeGraph` inside a `Graph`, and any other source unchanged."""
    return source._whole if isinstance(source, Graph) else source


def read_options(options: InputOptions) -> ReadOptions:
    """Convert keyword arguments to `ReadOptions`. An unknown one raises TypeError, as in any call."""
    if unknown := options.keys() - InputOptions.__annotations__.keys():
        name = min(unknown)
        hint = f". Use {_KEYWORDS_OF_PEERS[name]}=" if name in _KEYWORDS_OF_PEERS else ""
        raise TypeError(f"unexpected keyword argument '{name}'{hint}")
    return ReadOptions(**options)


def load(
    source: GraphSource,
    *,
    threads: int | None = None,
    memory: int | str | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    **options: Unpack[InputOptions],
) -> Graph:
    """Read a file of edges, a graph file, "-" for standard input, or a generator spec such as "rmat:scale=16".

    It also converts a NetworkX or igraph graph, a matrix, or a DataFrame of edges.

    The options are the command line's: `directed`, `weighted`, `invert_weights`, `columns`, `format`, `header`,
    `weight`, `repeats`, `drop_below`, `zero_as`, `label` and `two_mode`.
    """
    with Job(threads=threads, memory=memory, progress=progress) as job:
        return Graph(load_whole(job, unwrap(source), read_options(options)))


def rmat(
    scale: int,
    *,
    edge_factor: int = 16,
    abc: Sequence[float] | str = GRAPH500,
    directed: bool = False,
    weights: Sequence[int] | str | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    memory: int | str | None = None,
) -> Graph:
    """An R-MAT graph on 2^scale vertices. `weights=(1, 100)` draws whole-number lengths, both ends included."""
    return Graph._from_stream(Rmat(scale, edge_factor, abc, directed, weights, seed), threads, memory)


def erdos_renyi(
    vertices: int,
    *,
    edges: int | None = None,
    probability: float | None = None,
    directed: bool = False,
    weights: Sequence[int] | str | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    memory: int | str | None = None,
) -> Graph:
    """G(n, m) with exactly `edges` distinct edges, or G(n, p), in time proportional to the edges."""
    return Graph._from_stream(ErdosRenyi(vertices, edges, probability, directed, weights, seed), threads, memory)
