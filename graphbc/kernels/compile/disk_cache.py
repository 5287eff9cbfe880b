"""Where compiled kernels are kept between runs, and the locks that let one process compile each.

Numba notices an edit to a kernel's own file, but not to a helper in another. So each file's kernels
go in a folder that is named by a hash of that file and of all that it imports from this package.
"""

import contextlib
import functools
import hashlib
import logging
import os
import platform
import re
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None  # type: ignore[assignment]

_KERNELS = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *(?:from|import) graphbc\.kernels\b([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")
_ROOM = 1 << 20  # bytes, which is more than a kernel takes
_DIGEST_BYTES = 32
_log = logging.getLogger("graphbc")


@functools.cache
def folder() -> Path | None:
    """The cache for this CPU and this Numba, in the first place that can be written. None if there is none."""
    import numba

    target = [platform.machine(), *host_cpu(), numba.__version__, sys.version, *map(os.environ.get, _SETTINGS)]
    name = f"kernels-{_hash([repr(target)])}"
    for base in _candidates():
        with contextlib.suppress(OSError):
            (base / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=base / name).close()
            return base / name
    return None


def file_for(source: Path, kernel: str, signature: str) -> Path | None:
    """For a kernel of the file `source`. Its folder may not exist yet."""
    if not (cache := folder()):
        note_failure("no folder can be written")
    return cache and cache / _folder_name(source) / f"{kernel}-{_hash([signature])}.nbc"


@functools.cache
def _folder_name(source: Path) -> str:
    files = dependencies(source) | dependencies(_KERNELS / "compile/compiler.py")
    return f"{source.stem}-{_hash(map(_read, sorted(files)))}"


def read(file: Path | None) -> bytes:
    """Nothing, unless the file is there and whole."""
    with contextlib.suppress(OSError):
        stored = file.read_bytes() if file else b""
        if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
            return stored[_DIGEST_BYTES:]
    return b""


def write(file: Path | None, code: bytes) -> None:
    if file:
        with contextlib.suppress(OSError), _scratch_beside(file) as scratch:
            scratch.write_bytes(hashlib.sha256(code).digest() + code)
            scratch.replace(file)


@contextlib.contextmanager
def _scratch_beside(file: Path) -> Iterator[Path]:
    scratch = file.with_suffix(f".{uuid.uuid4().hex}")
    try:
        file.parent.mkdir(exist_ok=True)
        yield scratch
    except OSError as error:
        note_failure(f"{file.parents[1]}: {error.strerror}")
        raise
    finally:
        scratch.unlink(missing_ok=True)


@functools.cache
def note_failure(cause: str, remedy: str = "Name a folder with room in GRAPHBC_CACHE_DIR") -> None:
    _log.warning(f"compiled kernels cannot be kept ({cause}), so every run compiles them again. {remedy}")


def dependencies(source: Path) -> set[Path]:
    """`source` and the kernel files that it imports, directly or not."""
    found, waiting = set(), [source]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imports(file)
    return found


@functools.cache
def _imports(source: Path) -> list[Path]:
    candidates = []
    for module, names in _IMPORT.findall(_read(source)):
        path = _KERNELS.joinpath(*module.split("."))
        candidates += [path.with_suffix(".py"), *(path / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [path for path in candidates if path.is_file()]


@functools.cache
def _read(source: Path) -> str:
    return source.read_text(encoding="utf-8")


def _hash(texts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


def _candidates() -> Iterator[Path]:
    for variable in ("GRAPHBC_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if chosen := os.environ.get(variable):
            yield Path(chosen)
    with contextlib.suppress(RuntimeError):  # no home at all
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "graphbc"
    with contextlib.suppress(OSError, AttributeError):
        # The cache holds code, so in a public place it must be ours alone.
        private = Path(tempfile.gettempdir()) / f"graphbc-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield private


def host_cpu() -> tuple[str, str]:
    """LLVM's name for this CPU, and its features. Nodes that differ in them keep their code apart."""
    from llvmlite import binding

    features = ""
    with contextlib.suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    return binding.get_host_cpu_name(), features


@contextlib.contextmanager
def try_lock(file: Path | None) -> Iterator[bool]:
    """Yield whether this process may compile the `file`: it has the lock, or waiting for another would be no use.

    That is so without locks, and on a full disk. It never blocks, because NFS would then back off for up to 30 s.
    """
    with contextlib.ExitStack() as stack:
        is_free = True
        if fcntl and file:
            try:
                _probe_room(file.parent)
                lock = stack.enter_context(open(file.with_suffix(".lock"), "a+b"))
                os.listdir(file.parent)  # makes NFS forget which files were missing
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                is_free = not isinstance(error, BlockingIOError)
        yield is_free


@functools.cache
def _probe_room(home: Path) -> None:
    with _scratch_beside(home / "probe") as scratch:
        scratch.write_bytes(os.urandom(_ROOM))
