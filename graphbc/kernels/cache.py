"""Where compiled kernels are kept between runs, and the lock that lets one process fill it at a time."""

import contextlib
import functools
import hashlib
import os
import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None  # type: ignore[assignment]


@functools.cache
def folder() -> Path | None:
    """The first candidate folder that can be written, or None.

    Numba misses edits to a callee in another file, so the name holds a hash of all the kernels.
    """
    name = f"kernels-{_key()}"
    for base in _candidates():
        with contextlib.suppress(OSError):
            (base / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=base / name).close()
            return base / name
    return None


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


def _key() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    settings = ("NUMBA_BOUNDSCHECK", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")
    digest.update(repr([platform.machine(), *host_cpu(), *map(os.environ.get, settings)]).encode())
    return digest.hexdigest()[:16]


@contextlib.contextmanager
def locked(*, exclusive: bool) -> Iterator[None]:
    """Hold the cache against other processes. Where the file system has no locks, go on without."""
    with contextlib.ExitStack() as stack:
        if fcntl and (home := folder()):
            with contextlib.suppress(OSError):
                lock = stack.enter_context(open(home / "lock", "a+b"))
                fcntl.flock(lock, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH)
        yield
