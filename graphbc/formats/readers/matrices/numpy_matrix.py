"""Adjacency matrices from NumPy's .npy and SciPy's .npz. Nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphbc.errors import GraphbcError, option, printable
from graphbc.formats.edges import CHUNK_EDGES, MAX_VERTICES, EdgeChunk, EdgeStream, ReadOptions
from graphbc.formats.extras import blaming_the_file
from graphbc.formats.readers.matrices.matrix_cells import MOST_DENSE_ROWS, UNNAMED_ROWS, Triangles, two_mode_remedy
from graphbc.formats.text.opening import TextInput
from graphbc.kernels.common.arrays import NO_WEIGHTS, Array
from graphbc.runtime.job import Job

_COPIES = 4  # how many copies of a sparse matrix exist while its cells are sorted

Cells = Iterator[tuple[Array, Array, Array]]  # rows, columns and values


class NumpyMatrixReader(EdgeStream):
    def __init__(self, text: TextInput, options: ReadOptions) -> None:
        super().__init__(text.name)
        self._asked, self._damage = options.directed, f"{text.name} is damaged, or holds no matrix"
        self.weighted, self.weight_rule = bool(options.weighted), options.weight_rule
        self.decisions = {"format": f"adjacency matrix, {text.signature}", **text.decisions, "labels": UNNAMED_ROWS}
        self._file, self._sparse_bytes = text.binary, 0
        with blaming_the_file(self._damage):
            shape = self._open_archive() if text.signature == "npz" else self._read_header()
        most_rows = MAX_VERTICES if self._sparse_bytes else MOST_DENSE_ROWS
        if (
            len(shape) != 2
            or (shape[0] != shape[1] and not options.two_mode)
            or not 0 <= min(shape) <= max(shape) <= most_rows
        ):
            raise GraphbcError(
                f"{self.origin} holds an array of shape {shape}, which is not square or is too large for an adjacency "
                f"matrix. If its rows are edges, give their columns to graphbc.Graph.from_edges. {two_mode_remedy()}"
            )
        self.declared_labels, self._size = range(shape[0]), max(shape)
        self.sides, self._has_loops = (range(shape[0]), range(shape[1])), not options.two_mode

    def _open_archive(self) -> tuple[int, ...]:
        archive = zipfile.ZipFile(self._file)
        if "format.npy" in (names := archive.namelist()):
            self._sparse_bytes = sum(member.file_size for member in archive.infolist())
            if archive.getinfo("shape.npy").file_size > 1024:
                raise ValueError("its shape is too long")
            return tuple(np.lib.format.read_array(archive.open("shape.npy"), allow_pickle=False).tolist())
        if len(names) > 1:
            raise GraphbcError(
                f"{self.origin} holds {len(names)} arrays. "
                "Save the matrix alone, with scipy.sparse.save_npz or numpy.save"
            )
        self._file = archive.open(names[0])
        return self._read_header()

    def _read_header(self) -> tuple[int, ...]:
        major, _ = np.lib.format.read_magic(self._file)
        read = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        shape, self._is_by_columns, self._dtype = read(self._file)
        self._check_type(self._dtype)
        return shape

    def _check_type(self, dtype: Any) -> None:
        if dtype.kind not in "biuf":
            kind = (
                "pickled Python objects, which could run any code" if dtype.hasobject else f"values of the type {dtype}"
            )
            raise GraphbcError(f"{self.origin} holds {printable(kind)}. Save a matrix of real numbers")

    def _dense_cells(self) -> Cells:
        lines, width = map(len, self.sides[:: -1 if self._is_by_columns else 1])
        step = max(CHUNK_EDGES // max(width, 1), 1)
        for first in range(0, lines * bool(width), step):
            count = min(step, lines - first) * width
            if len(raw := self._file.read(count * self._dtype.itemsize)) < count * self._dtype.itemsize:
                raise GraphbcError(f"{self.origin} is cut off. Save it again")
            block = np.frombuffer(raw, self._dtype).reshape(-1, width)
            rows, columns = np.nonzero(block)
            ends = (columns, rows + first) if self._is_by_columns else (rows + first, columns)
            yield *ends, block[rows, columns]

    def _sparse_cells(self, job: Job) -> Cells:
        import scipy.sparse

        job.require_memory(_COPIES * self._sparse_bytes + 8 * self._size, self.origin)
        self._file.seek(0)
        matrix = scipy.sparse.load_npz(self._file)
        self._check_type(matrix.dtype)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # SciPy's loops trust the indices
        cells = matrix.tocoo()
        cells.sum_duplicates()
        cells.eliminate_zeros()
        for first in range(0, cells.nnz, CHUNK_EDGES):
            yield tuple(array[first : first + CHUNK_EDGES] for array in (cells.row, cells.col, cells.data))

    def chunks(self, job: Job) -> Iterator[EdgeChunk]:
        triangles = Triangles()
        with blaming_the_file(self._damage):
            for rows, columns, cells in self._sparse_cells(job) if self._sparse_bytes else self._dense_cells():
                values = cells.astype(np.float64)
                is_finite = np.isfinite(values)
                if np.any(np.isnan(values) & (rows != columns)):
                    job.note(f"{self.origin} lacks some values (NaN), which were read as no edge")
                ends, values = np.column_stack([rows, columns]).astype(np.int64)[is_finite], values[is_finite]
                if np.any(values != 1):
                    self.leave_unused("the values of its cells", option("weighted", True))
                triangles.add(ends[:, 0], ends[:, 1], values)
                yield EdgeChunk(ends, self._weights(ends, values) if self.has_weights else NO_WEIGHTS)
        triangles.set_direction(job, self, self._asked)

    def _weights(self, ends: Array, values: Array) -> Array:
        weights, wrong, _ = self.weight_rule.check(values, as_lengths=self.weighted)
        for cell in wrong[(ends[wrong, 0] != ends[wrong, 1]) | (not self._has_loops)]:
            cause = self.weight_rule.refusal(values[cell], "Read the matrix without weights")
            raise GraphbcError(
                f"{self.origin}, row {ends[cell, 0]} and column {ends[cell, 1]}, "
                f"has the weight {values[cell]:g}, {cause}"
            )
        return weights
