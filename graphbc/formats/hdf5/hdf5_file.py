"""What all of graphbc's HDF5 files share: the root attributes, atomic writing, and validated reading."""

import contextlib
import io
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import h5py
import numpy as np

from graphbc._version import VERSION
from graphbc.errors import DamagedFile, GraphbcError, NewerFormat, printable, quote
from graphbc.formats.output import PathLike, replacing
from graphbc.kernels.common.arrays import Array

FORMAT_VERSION = 1
GRAPH, RESULT, CHECKPOINT = "graphbc/graph", "graphbc/result", "graphbc/checkpoint"
SLAB = 1 << 20  # rows read or written at a time

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(path: PathLike) -> bool:
    with contextlib.suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(len(_SIGNATURE)) == _SIGNATURE
    return False


class _DeferredErrorFile(io.FileIO):
    """A file that records a write error in `failure` instead of raising it, because HDF5 can crash on one.

    Writing through Python also spares us HDF5's file locks, which fail on Lustre and NFS.
    """

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextlib.contextmanager
def creating(path: PathLike, kind: str) -> Iterator[Any]:
    """Yield a new HDF5 file of the given kind, which replaces `path` atomically if the block succeeds."""
    with replacing(path) as scratch, _DeferredErrorFile(scratch, "w+") as raw:
        try:
            with h5py.File(raw, "w", track_order=True) as file:
                write_tree(file, {"format": kind, "format_version": FORMAT_VERSION, "graphbc_version": VERSION})
                yield file
        finally:
            if raw.failure:
                raise raw.failure


@contextlib.contextmanager
def reading(path: PathLike, *kinds: str) -> Iterator[Any]:
    """Open a file that must be of one of the `kinds`. Errors inside the block are reported as damage to the file."""
    name = printable(os.fspath(path))
    if not is_hdf5(path):
        if os.access(path, os.R_OK):
            cause = "is not an HDF5 file"
        elif os.path.exists(path):
            cause = "cannot be read"
        else:
            cause = "does not exist"
        remedy = "Give a file that graphbc wrote: `graphbc load FILE -o GRAPH.h5` makes one from text"
        raise GraphbcError(cause, remedy, file=name)
    with reporting_damage(name), contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(h5py.File(path, "r", locking=False))
        except OSError:  # HDF5 refuses other settings than those with which the caller has the file open
            file = stack.enter_context(h5py.File(stack.enter_context(open(path, "rb")), "r"))
        _check_kind(name, file, kinds)
        yield file


@contextlib.contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Turn the errors that invalid contents cause into a `DamagedFile` for the file `name`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError) as error:
        raise DamagedFile(
            f"is damaged or cut off ({printable(str(error))})", "Copy or make it again", file=name
        ) from None


def _check_kind(name: str, file: Any, kinds: tuple[str, ...]) -> None:
    kind = attribute(file, "format")
    if not isinstance(kind, str) or not kind.startswith("graphbc/"):
        raise GraphbcError("is an HDF5 file that graphbc did not write", "Give a graph file or an edge list", file=name)
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        writer = quote(attribute(file, "graphbc_version"))
        newer = f"which is newer than this graphbc's version {FORMAT_VERSION}"
        raise NewerFormat(f"has format version {version}, from graphbc {writer}, {newer}", "Upgrade graphbc", file=name)
    if kind not in kinds:
        wanted = " or ".join(kind.removeprefix("graphbc/") for kind in kinds)
        raise GraphbcError(f"holds a {printable(kind.removeprefix('graphbc/'))}", f"Give a {wanted} file", file=name)


def attribute(group: Any, name: str, default: Any = None) -> Any:
    return _to_python(group.attrs.get(name, default))


def dataset(group: Any, name: str) -> Any:
    """Return a dataset after checking that its data are in this file, not behind a link or in another file."""
    found = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    if not isinstance(found, h5py.Dataset) or found.is_virtual or found.external:
        raise ValueError(f"it has no dataset '{name}'")
    if found.size and not found.compression and found.id.get_storage_size() < found.size:
        raise ValueError(f"'{name}' is longer than its data")
    return found


def read_array(dataset: Any, part: slice | tuple[()] = ()) -> Array:
    """Read a dataset, or a slice of it. Text is returned as an array of Python strings."""
    array: Array = dataset.asstr("utf-8")[part] if h5py.check_string_dtype(dataset.dtype) else dataset[part]
    return array


def read_at(dataset: Any, rows: Array) -> list[Any]:
    """Return the values in the given rows, which must be distinct, in the order given."""
    if len(rows) > 1000:  # HDF5 is slow at long lists of points
        return list(read_array(dataset)[rows].tolist())
    return [read_array(dataset, slice(row, row + 1)).tolist()[0] for row in rows.tolist()]


def top_rows(length: int, read: Callable[[int, int], Array], count: int) -> Array:
    """Return the indices of the `count` largest of `length` values, largest first. Ties go to the lower index.

    `read(low, high)` returns a range of the values, so that they need not all be in memory.
    """
    rows, values = np.empty(0, np.int64), np.empty(0)
    for low in range(0, length if count else 0, SLAB):
        slab = read(low, min(low + SLAB, length))
        kept = min(count, len(slab))
        threshold = np.partition(slab, -kept)[-kept]
        candidates = np.flatnonzero(slab >= threshold)
        rows, values = np.append(rows, low + candidates), np.append(values, slab[candidates])
        best = np.argsort(-values, kind="stable")[:count]
        rows, values = rows[best], values[best]
    return rows


def create_array(group: Any, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
    return group.create_dataset(name, shape, h5py.string_dtype() if dtype == np.dtype(object) else dtype)


class SlabWriter:
    """Fills datasets of known lengths from front to back."""

    def __init__(self, group: Any, lengths: Mapping[str, int]) -> None:
        self._group = group
        self._lengths = lengths
        self._filled = dict.fromkeys(lengths, 0)

    def append(self, slabs: Mapping[str, Array]) -> None:
        for name, slab in slabs.items():
            if name not in self._group:
                create_array(self._group, name, (self._lengths[name],), slab.dtype)
            if len(slab):
                self._group[name][self._filled[name] : self._filled[name] + len(slab)] = slab
                self._filled[name] += len(slab)


def write_tree(group: Any, tree: Mapping[str, Any]) -> None:
    """Store nested mappings as groups, lists and arrays as datasets, and other values but None as attributes."""
    for name, value in tree.items():
        if isinstance(value, Mapping):
            write_tree(group.create_group(name, track_order=True), value)
        elif isinstance(value, list | tuple | np.ndarray):
            is_text = not isinstance(value, np.ndarray) and all(isinstance(item, str) for item in value)
            array = np.array(list(map(_storable, value)), object) if is_text else np.asarray(value)
            create_array(group, name, array.shape, array.dtype)[...] = array
        elif value is not None:
            group.attrs[name] = _storable(value) if isinstance(value, str) else value


def read_tree(group: Any) -> dict[str, Any]:
    """Read back what `write_tree` stored."""
    tree = {name: _to_python(value) for name, value in group.attrs.items()}
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink) and isinstance(group[name], h5py.Group):
            tree[name] = read_tree(group[name])
        else:
            array = read_array(dataset(group, name))
            tree[name] = array.tolist() if array.dtype == object else array
    return tree


def _storable(text: str) -> str:
    """Escape what HDF5 cannot store in a string: zero bytes, and the bytes of a file name that are not UTF-8."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def _to_python(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value
