"""From a path or standard input to blocks of whole lines, whatever the compression and the encoding."""

import bz2
import codecs
import contextlib
import gzip
import lzma
import os
import re
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from graphbc.errors import GraphbcError, printable
from graphbc.formats.readers import unsupported
from graphbc.runtime.units import format_size

BLOCK_BYTES = 1 << 20
LONGEST_LINE = 16 << 20

_DEEPEST_NESTING = 3
_LONGEST_PREAMBLE = 16 << 20
_LINE_WITH_DATA = re.compile(rb"(?:\A|[\r\n])[ \t]*[^#%\s]")
_COMPRESSIONS: list[tuple[bytes, str, Callable[[Any], Any]]] = [
    (rb"\x1f\x8b", "gzip", lambda source: gzip.GzipFile(fileobj=source)),
    (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "bzip2", bz2.BZ2File),
    (rb"\xfd7zXZ\0", "xz", lzma.LZMAFile),
]
_WIDE_ENCODINGS = [
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "UTF-32"),
    (rb"\xff\xfe|\xfe\xff", "UTF-16"),
    (rb"([\t-~]\0){4}", "UTF-16LE"),
    (rb"(\0[\t-~]){4}", "UTF-16BE"),
]


def display_name(path: str) -> str:
    return "standard input" if path == "-" else printable(path)


class _Peeked:
    """A stream whose first bytes can be looked at, even if it is a pipe."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self.head: bytes = source.read(512)
        self._unread: bytes = self.head

    def read(self, size: int) -> bytes:
        first, self._unread = self._unread[:size], self._unread[size:]
        rest: bytes = self._source.read(size - len(first))
        return first + rest


class TextInput(contextlib.ExitStack):
    """An open text file. Blocks end with a line end, and are UTF-8 unless the file was in a code page."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self.path, self.name = path, display_name(path)
        self.decisions: dict[str, str] = {}
        self.size: int | None = None  # on disk
        self.longest_line = LONGEST_LINE
        self._partial_line = b""
        self.ended = False
        try:
            with self._explaining():
                self._read = self._decoded(self._unpacked(self._open()))
                self.head = self._read_head()
        except BaseException:
            self.close()
            raise

    @property
    def position(self) -> int:
        """How much of `size` is read."""
        return int(self._file.tell()) if self.size else 0

    def blocks(self, start: int) -> Iterator[bytes]:
        """The text from byte `start` of `head` on. An overlong line comes cut short, in a block of its own."""
        if start < len(self.head):
            yield self.head[start:]
        with self._explaining():
            while block := self._next_block():
                yield block

    @property
    def is_divisible(self) -> bool:
        """Whether the text lies in a file as it is, so that each rank can seek to a part of its own."""
        return bool(self.size) and self.path != "-" and not self.decisions

    def part_blocks(self, start: int, index: int, parts: int) -> Iterator[bytes]:
        """The lines that begin in one of several equal parts of the text from byte `start` of `head` on."""
        assert self.size
        with self._explaining():
            self._file.seek(0)
            start += len(codecs.BOM_UTF8) * (self._file.read(3) == codecs.BOM_UTF8)
            cuts = (start + max(self.size - start, 0) * part // parts for part in (index, index + 1))
            first, end = (start if cut == start else self._line_after(cut - 1) for cut in cuts)
            self._file.seek(first)
            self._read = lambda size: self._file.read(max(min(size, end - self._file.tell()), 0))
            self._partial_line, self.ended = b"", False
            while block := self._next_block():
                yield block

    def _line_after(self, position: int) -> int:
        self._file.seek(position)
        while window := self._file.read(1 << 16):
            if found := re.search(rb"\r\n?|\n", window):
                split_crlf = found[0] == b"\r" and found.end() == len(window) and self._file.read(1) == b"\n"
                return position + found.end() + split_crlf
            position += len(window)
        return position

    def _open(self) -> _Peeked:
        self._file: Any = sys.stdin.buffer if self.path == "-" else self.enter_context(open(self.path, "rb"))  # noqa: SIM115
        with contextlib.suppress(OSError):
            status = os.fstat(self._file.fileno())
            self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        return _Peeked(self._file)

    def _unpacked(self, source: _Peeked) -> _Peeked:
        for _ in range(_DEEPEST_NESTING):
            for magic, name, unpack in [*_COMPRESSIONS, (rb"PK(\x03\x04|\x05\x06)", "zip", self._unzip)]:
                if re.match(magic, source.head):
                    self.decisions["compression"] = name
                    source = _Peeked(self.enter_context(unpack(source)))
                    break
        unsupported.refuse_foreign_bytes(self.name, source.head)
        return source

    def _unzip(self, source: _Peeked) -> Any:
        seekable = self._file
        if source._source is not self._file or not self.size:  # a zip's index is at its end
            seekable = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            seekable.writelines(iter(lambda: source.read(BLOCK_BYTES), b""))
        archive = self.enter_context(zipfile.ZipFile(seekable))
        unsupported.refuse_workbook(self.name, archive.namelist())
        members = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
        if len(members) != 1:
            raise GraphbcError(f"{self.name} is a zip of {len(members)} files. Unzip it, and give the edge list alone")
        return archive.open(members[0])

    def _decoded(self, source: _Peeked) -> Callable[[int], bytes]:
        encoding = next((name for magic, name in _WIDE_ENCODINGS if re.match(magic, source.head)), None)
        if encoding is None:
            return source.read
        self.decisions["encoding"] = encoding
        decoder = codecs.getincrementaldecoder(encoding)()

        def read(size: int) -> bytes:
            while (raw := source.read(size)) and not (text := decoder.decode(raw)):
                pass
            return (text if raw else decoder.decode(b"", final=True)).encode()

        return read

    def _read_head(self) -> bytes:
        """The first block, and more while there is nothing but comments."""
        head = block = self._next_block().removeprefix(codecs.BOM_UTF8)
        unsupported.refuse_foreign_text(self.name, head + self._partial_line)
        while block and not _LINE_WITH_DATA.search(block):
            if len(head) > _LONGEST_PREAMBLE:
                raise GraphbcError(f"{self.name} has no edges in its first {format_size(_LONGEST_PREAMBLE)}")
            block = self._next_block()
            head += block
        if not self.ended and len(head) < 2 * BLOCK_BYTES:
            head += self._next_block()  # also finds out whether a small file has ended
        return head

    def _next_block(self) -> bytes:
        parts, size = [self._partial_line], len(self._partial_line)
        while not self.ended:
            more = self._read(BLOCK_BYTES)
            # A CR at the very end may be half of a CRLF.
            cut = (more.rfind(b"\n") + 1) or (more.rfind(b"\r", 0, -1) + 1)
            if cut:
                self._partial_line = more[cut:]
                return b"".join([*parts, memoryview(more)[:cut]])
            parts.append(more)
            size += len(more)
            self.ended = not more
            if size > self.longest_line:
                break
        self._partial_line = b""
        return b"".join([*parts, b"\n"]) if size else b""

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise GraphbcError(f"{self.name}: no such file. Check the path") from None
        except IsADirectoryError:
            raise GraphbcError(f"{self.name} is a folder. Give the file in it that lists the edges") from None
        except UnicodeError:
            encoding = self.decisions.get("encoding")
            raise GraphbcError(
                f"{self.name} is damaged or cut off: it is not valid {encoding}. Save it again"
            ) from None
        except (
            OSError,
            EOFError,
            ValueError,
            RuntimeError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
        ) as error:
            if archive := self.decisions.get("compression"):
                cause = f"the {archive} archive is cut off or damaged ({printable(str(error))}). Download it again"
            else:
                cause = f"cannot read it: {getattr(error, 'strerror', None) or error}"
            raise GraphbcError(f"{self.name}: {cause}") from None
