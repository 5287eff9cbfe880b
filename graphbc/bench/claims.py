"""Letting one of several jobs make a file that all need. A cluster may have no file locks, and no one clock."""

import contextlib
import threading
import time
from collections.abc import Iterator
from pathlib import Path

HEARTBEAT = 5.0  # seconds
_MISSED_BEATS = 24  # after which a claim's job is taken to be dead. NFS may hide a change for a minute


class Claim:
    """A file beside the one to be made, which its job keeps touching."""

    def __init__(self, wanted: Path) -> None:
        self._path, self._beat, self._since = wanted.with_suffix(".claim"), 0, 0.0

    def take(self) -> bool:
        """Whether this job is now the one to make the file. Ask again and again, to outlast a job that has died."""
        try:
            self._path.touch(exist_ok=False)
        except FileExistsError:
            with contextlib.suppress(FileNotFoundError):
                if (beat := self._path.stat().st_mtime_ns) != self._beat:
                    self._beat, self._since = beat, time.monotonic()
                elif time.monotonic() - self._since > _MISSED_BEATS * HEARTBEAT:
                    self._path.unlink()
            return False
        return True

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        has_ended = threading.Event()

        def keep_alive() -> None:
            while not has_ended.wait(HEARTBEAT):
                self._path.touch()

        beating = threading.Thread(target=keep_alive, daemon=True)
        beating.start()
        try:
            yield
        finally:
            has_ended.set()
            beating.join()
            self.release()

    def release(self) -> None:
        self._path.unlink(missing_ok=True)
