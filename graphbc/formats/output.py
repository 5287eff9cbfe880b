"""Atomic output: a file is written under a temporary name and then renamed, so it appears whole or not at all."""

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

_open_temporaries: set[Path] = set()


def identity(path: PathLike) -> tuple[int, int] | None:
    """Return a file's device and inode, which are the same under all its names. "-" is standard input."""
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def check_writable(path: PathLike, inputs: Iterable[tuple[int, int] | None] = ()) -> None:
    """Raise now, rather than after the work, if `path` cannot be written.

    `inputs` are the `identity` values of files that must not be overwritten.
    """
    with _reporting_write_errors(path):
        if os.path.isdir(path) or os.fspath(path).endswith(os.sep):
            raise OSError(errno.EISDIR, "it is a folder")
        if os.path.exists(path):
            if not os.path.isfile(path):
                raise OSError(errno.EINVAL, "it is not a regular file")
            if identity(path) in inputs:
                raise OSError(errno.EEXIST, "it is an input of this run")
            if not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, "it is read-only")
    with scratch_file(path) as temporary:
        temporary.write_bytes(b"\0")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to. If the block succeeds, sync that file to disk and rename it to `path`."""
    with scratch_file(path) as temporary:
        yield temporary
        with open(temporary, "rb+") as written:
            os.fsync(written.fileno())
        with contextlib.suppress(FileNotFoundError):
            temporary.chmod(os.stat(path).st_mode & 0o777)
        os.replace(temporary, os.path.realpath(path))


def write_bytes(path: PathLike, content: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def discard_unfinished() -> None:
    """Remove this process's temporary files. Call it before an exit that skips `finally` blocks."""
    for temporary in list(_open_temporaries):
        with contextlib.suppress(OSError):
            temporary.unlink()


def discard_leftovers(path: PathLike) -> None:
    """Remove the temporary files that killed processes left behind while writing `path`."""
    with contextlib.suppress(OSError):
        target = Path(os.path.realpath(path))
        for temporary in target.parent.glob(f"{glob.escape(_temporary_prefix(target))}*.partial"):
            temporary.unlink()


def rescue(path: PathLike, write: Callable[[str], None]) -> str | None:
    """Call `write` on a new file in the current, home or temporary folder, when `path` could not be written.

    Returns the first name that works, or None. `write` may be collective.
    """
    name = f"rescued-{secrets.token_hex(4)}-{os.path.basename(path)[-100:]}"
    for folder in (os.curdir, os.path.expanduser("~"), os.environ.get("TMPDIR") or os.environ.get("TEMP", "/tmp")):
        with contextlib.suppress(GraphbcError):
            write(os.path.join(folder, name))
            return os.path.join(folder, name)
    return None


def _temporary_prefix(target: Path) -> str:
    return f".{target.name[:40]}.{zlib.crc32(os.fsencode(target.name)):08x}"


@contextlib.contextmanager
def scratch_file(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`, for a step on the way to it. The file is removed afterwards."""
    with _reporting_write_errors(path):
        target = Path(os.path.realpath(path))
        with contextlib.suppress(FileNotFoundError):
            target.lstat()  # raises if the name is too long
        temporary = target.with_name(f"{_temporary_prefix(target)}{secrets.token_hex(4)}.partial")
        _open_temporaries.add(temporary)
        try:
            yield temporary
        finally:
            with contextlib.suppress(OSError):
                temporary.unlink()
            _open_temporaries.discard(temporary)


@contextlib.contextmanager
def _reporting_write_errors(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror or str(error)
        raise GraphbcError(f"cannot write {printable(os.fspath(path))}: {cause}", "Choose another output") from None
