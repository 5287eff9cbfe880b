"""Outputs that appear whole or not at all."""

import contextlib
import errno
import glob
import os
import secrets
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from graphbc.errors import GraphbcError, printable

PathLike = str | os.PathLike[str]

_unfinished: set[Path] = set()


def identity(path: PathLike) -> tuple[int, int] | None:
    """What tells a file from all others, under any of its names. "-" is standard input."""
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def check_writable(path: PathLike, inputs: Iterable[tuple[int, int] | None] = ()) -> None:
    """Refuse now what would fail after the work. `inputs` are the identities of files to protect."""
    with _explaining(path):
        if os.path.isdir(path) or os.fspath(path).endswith(os.sep):
            raise OSError(errno.EISDIR, "it is a folder")
        if os.path.exists(path):
            if not os.path.isfile(path):
                raise OSError(errno.EINVAL, "it is not a regular file")
            if identity(path) in inputs:
                raise OSError(errno.EEXIST, "it is an input of this run")
            if not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, "it is read-only")
        with _scratch_beside(path) as scratch:
            scratch.write_bytes(b"\0")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once the block is through and the data on disk."""
    with _explaining(path), _scratch_beside(path) as scratch:
        yield scratch
        with open(scratch, "rb+") as written:
            os.fsync(written.fileno())
        with contextlib.suppress(FileNotFoundError):
            scratch.chmod(os.stat(path).st_mode & 0o777)
        os.replace(scratch, os.path.realpath(path))


def discard_unfinished() -> None:
    """For a process that is about to exit without unwinding."""
    for scratch in list(_unfinished):
        with contextlib.suppress(OSError):
            scratch.unlink()


def discard_leftovers(path: PathLike) -> None:
    """Remove the scratch files of writers of `path` that were killed."""
    with contextlib.suppress(OSError):
        target = Path(os.path.realpath(path))
        for scratch in target.parent.glob(f"{glob.escape(_scratch_prefix(target))}*.partial"):
            scratch.unlink()


def rescue(path: PathLike, write: Callable[[str], None]) -> str | None:
    """Write what cannot go to `path` to a new file elsewhere, and return its name. `write` may be collective."""
    name = f"rescued-{secrets.token_hex(4)}-{os.path.basename(path)[-100:]}"
    for folder in (os.curdir, os.path.expanduser("~"), os.environ.get("TMPDIR", "/tmp")):
        with contextlib.suppress(GraphbcError):
            write(os.path.join(folder, name))
            return os.path.join(folder, name)
    return None


def _scratch_prefix(target: Path) -> str:
    return f".{target.name[:40]}.{zlib.crc32(os.fsencode(target.name)):08x}"


@contextlib.contextmanager
def _scratch_beside(path: PathLike) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    with contextlib.suppress(FileNotFoundError):
        target.lstat()  # finds a name that is too long
    scratch = target.with_name(f"{_scratch_prefix(target)}{secrets.token_hex(4)}.partial")
    _unfinished.add(scratch)
    try:
        yield scratch
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
        _unfinished.discard(scratch)


@contextlib.contextmanager
def _explaining(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror or str(error)
        raise GraphbcError(f"cannot write {printable(os.fspath(path))}: {cause}. Choose another output") from None
