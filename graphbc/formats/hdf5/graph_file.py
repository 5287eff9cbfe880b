"""Graph files, which store a CSR matrix and its vertex labels in HDF5.

The readers raise ValueError for invalid contents, which `hdf5_file.reading` reports as a damaged file.
"""

import bisect
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from graphbc.formats.edges import MAX_VERTICES
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.output import PathLike
from graphbc.formats.weights import is_length
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array, Csr, even_ranges


class GraphHeader(NamedTuple):
    """A graph's size and kind, without its arrays."""

    vertices: int
    edges: int
    directed: bool
    weighted: bool
    fingerprint: str  # a hash of the labels, arcs, weights and direction
    origin: str  # the file name or generator spec that the graph came from

    @property
    def arcs(self) -> int:
        return self.edges * (1 if self.directed else 2)

    @property
    def nbytes(self) -> int:
        """The size of the graph in memory, assuming integer labels."""
        return self.arcs * (12 if self.weighted else 4) + 16 * self.vertices


def write_graph(path: PathLike, header: GraphHeader, slabs: Iterable[tuple[Array, Csr]]) -> None:
    """Write a graph file. `slabs` yields the labels and rows of consecutive ranges of vertices."""
    with hdf5_file.creating(path, hdf5_file.GRAPH) as file:
        hdf5_file.write_tree(
            file, {"directed": header.directed, "fingerprint": header.fingerprint, "origin": header.origin}
        )
        lengths = {
            "vertex": header.vertices,
            "indptr": header.vertices + 1,
            "indices": header.arcs,
            "weights": header.arcs,
        }
        writer = hdf5_file.SlabWriter(file, lengths)
        arcs = 0
        writer.append({"indptr": np.zeros(1, np.int64)})
        for vertex, rows in slabs:
            writer.append({"vertex": vertex, "indptr": rows.indptr[1:].view(np.int64) + arcs, "indices": rows.indices})
            if header.weighted:
                writer.append({"weights": rows.weights})
            arcs += len(rows.indices)


def read_header(file: Any) -> GraphHeader:
    """Return the header after checking the datasets' shapes and types. No array is read."""
    dtype_kinds = {"vertex": "iuOS", "indptr": "iu", "indices": "iu"}
    if "weights" in file:
        dtype_kinds["weights"] = "fiu"
    lengths = {}
    for name, allowed in dtype_kinds.items():
        dataset = hdf5_file.dataset(file, name)
        if dataset.ndim != 1 or dataset.dtype.kind not in allowed:
            raise ValueError(f"'{name}' has the wrong shape or type")
        lengths[name] = len(dataset)
    vertices, arcs = lengths["vertex"], lengths["indices"]
    if lengths["indptr"] != vertices + 1 or lengths.get("weights", arcs) != arcs or vertices > MAX_VERTICES:
        raise ValueError("the lengths of its datasets disagree")
    directed = bool(file.attrs["directed"])
    fingerprint, origin = (str(hdf5_file.attribute(file, name, "")) for name in ("fingerprint", "origin"))
    return GraphHeader(vertices, arcs if directed else arcs // 2, directed, "weights" in file, fingerprint, origin)


def read_labels(file: Any, low: int, high: int) -> Array:
    """Read the labels of vertices low..high, and check that they ascend, starting from the label before `low`."""
    labels = hdf5_file.read_array(file["vertex"], slice(max(low - 1, 0), high))
    if not np.all(labels[:-1] < labels[1:]):
        raise ValueError("its labels do not ascend")
    needs_uint64 = labels.dtype == np.uint64 and len(file["vertex"]) and file["vertex"][-1] >= 2**63
    if labels.dtype != object and not needs_uint64:
        labels = labels.astype(np.int64, copy=False)
    return labels[min(low, 1) :]


def read_rows(file: Any, low: int, high: int) -> Csr:
    """Read rows low..high. Their offsets are checked, but not yet whether their columns are vertices of the graph."""
    indptr = file["indptr"][low : high + 1].astype(np.int64, copy=False)
    first, last = int(indptr[0]), int(indptr[-1])
    arcs = len(file["indices"])
    covers_all_arcs = (low > 0 or first == 0) and (high < len(file["vertex"]) or last == arcs)
    if not (covers_all_arcs and 0 <= first <= last <= arcs and np.all(indptr[:-1] <= indptr[1:])):
        raise ValueError("'indptr' does not ascend from 0 to the number of arcs")
    indices = file["indices"][first:last]
    if indices.dtype != np.uint32 and len(indices) and not 0 <= indices.min() <= indices.max() <= MAX_VERTICES:
        raise ValueError("'indices' names a vertex that does not exist")
    weights = file["weights"][first:last].astype(np.float64, copy=False) if "weights" in file else NO_WEIGHTS
    if not is_length(weights).all():
        raise ValueError("a weight is not finite and above zero")
    return Csr((indptr - first).view(np.uint64), indices.astype(np.uint32, copy=False), weights)


def balanced_split_point(file: Any, fraction: float) -> int:
    """Return the vertex before which lies the given fraction of the graph, counting arcs plus vertices."""
    indptr = file["indptr"]
    vertices = len(file["vertex"])
    if fraction >= 1:
        return vertices
    load = fraction * (len(file["indices"]) + vertices)
    return bisect.bisect_left(range(vertices), load, key=lambda v: int(indptr[v]) + v)


def read_slabs(file: Any) -> Iterator[Csr]:
    """Yield all rows in order, a slab at a time, after checking that their columns are vertices of the graph."""
    vertices = len(file["vertex"])
    indptr = file["indptr"][:]
    if indptr[-1] != len(file["indices"]):
        raise ValueError("'indptr' does not end at the number of arcs")
    for low, high in even_ranges(indptr, hdf5_file.SLAB):
        rows = read_rows(file, low, high)
        if rows.indices.max(initial=0) >= vertices:
            raise ValueError("'indices' names a vertex that does not exist")
        yield rows


def read_degrees(file: Any, low: int, high: int) -> Array:
    degrees = np.diff(hdf5_file.read_array(file["indptr"], slice(low, high + 1)).astype(np.int64))
    if not 0 <= degrees.min(initial=0) <= degrees.max(initial=0) <= len(file["vertex"]):
        raise ValueError("'indptr' does not ascend from 0 to the number of arcs")
    return degrees


def sample_lengths(file: Any, count: int) -> Array:
    """Read about `count` edge lengths, in contiguous runs that are spread evenly over the file."""
    weights = file["weights"]
    runs = 16
    starts = range(0, max(len(weights), 1), len(weights) // runs + 1)
    lengths = np.concatenate([weights[start : start + count // runs] for start in starts]).astype(np.float64)
    if not is_length(lengths).all():
        raise ValueError("a weight is not finite and above zero")
    return lengths


def top_degrees(file: Any, count: int) -> list[dict[str, Any]]:
    """Return the label and degree of the `count` vertices with the most outgoing arcs."""
    rows = hdf5_file.top_rows(len(file["vertex"]), lambda low, high: read_degrees(file, low, high), count)
    name = "out_degree" if file.attrs["directed"] else "degree"
    labels = hdf5_file.read_at(file["vertex"], rows)
    starts = hdf5_file.read_at(file["indptr"], rows)
    ends = hdf5_file.read_at(file["indptr"], rows + 1)
    return [{"vertex": label, name: end - start} for label, start, end in zip(labels, starts, ends, strict=True)]
