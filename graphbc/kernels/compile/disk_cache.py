"""Where compiled kernels are kept between runs, and the locks that let one process compile each.

Numba notices an edit to a kernel's own file, but not to a helper in another. So each file's kernels
go in a folder that is named by a hash of that file and of all that it imports from this package.
"""

import contextlib
import functools
import hashlib
import os
import platform
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None  # type: ignore[assignment]

_KERNELS = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *(?:from|import) graphbc\.kernels\b([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")


@functools.cache
def folder() -> Path | None:
    """The cache for this CPU and this Numba, in the first place that can be written. None if there is none."""
    import numba

    target = [platform.machine(), *host_cpu(), numba.__version__, *map(os.environ.get, _SETTINGS)]
    name = f"kernels-{_hash([repr(target)])}"
    for base in _candidates():
        with contextlib.suppress(OSError):
            (base / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=base / name).close()
            return base / name
    return None


@functools.cache
def folder_for(source: Path) -> Path | None:
    """The folder for the kernels in the file `source`. It may not exist yet."""
    cache = folder()
    return cache and cache / f"{source.stem}-{_hash(map(_read, sorted(dependencies(source))))}"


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
def try_lock(home: Path | None, kernel: str) -> Iterator[bool]:
    """Yield whether this process may compile the kernel: it has the lock, or the file system has no locks.

    It never blocks, because NFS makes a blocked process back off for up to 30 s.
    """
    with contextlib.ExitStack() as stack:
        is_free = True
        if fcntl and home:
            try:
                home.mkdir(exist_ok=True)
                lock = stack.enter_context(open(home / f"{kernel}.lock", "a+b"))
                os.listdir(home)  # makes NFS forget which files were missing
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                is_free = not isinstance(error, BlockingIOError)
        yield is_free
