"""Opening a file or standard input as blocks of whole lines, whatever its compression and encoding."""

import bz2
import codecs
import contextlib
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
from graphbc.formats.sniff import signatures
from graphbc.formats.text.lines import LineError, check_line_lengths
from graphbc.formats.text.quoted_lines import LINE_END
from graphbc.formats.text.table_files import TableFile, is_parquet_folder
from graphbc.runtime.units import format_size

BLOCK_BYTES = 1 << 20
MAX_LINE_BYTES = 16 << 20

_PEEK_BYTES = 4096
_MAX_NESTED_ARCHIVES = 3
_MAX_SPOOLED_BYTES = 4 << 30  # the limit for input that must be unpacked to a temporary file
_MAX_PREAMBLE_BYTES = 16 << 20
_LINE_WITH_DATA = re.compile(rb"(?:\A|[\r\n])[ \t]*[^#%\s]")
_COMPRESSIONS = [
    (rb"\x1f\x8b", "gzip"),
    (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "bzip2"),
    (rb"\xfd7zXZ\0", "xz"),
]
_READ_ERRORS: tuple[type[Exception], ...] = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_WIDE_ENCODINGS = [
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "UTF-32"),
    (rb"\xff\xfe|\xfe\xff", "UTF-16"),
    (rb"([\t-~]\0){4}", "UTF-16LE"),
    (rb"(\0[\t-~]){4}", "UTF-16BE"),
]


def display_name(path: str) -> str:
    return "standard input" if path == "-" else printable(path)


class _PeekableStream:
    """A stream whose first bytes can be inspected in `head` and still be read, even if it is a pipe."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read
        self.head = self._unread = read(_PEEK_BYTES)

    def read(self, size: int) -> bytes:
        first, self._unread = self._unread[:size], self._unread[size:]
        return first + self._read(size - len(first)) if len(first) < size else first

    def readinto(self, buffer: Any) -> int:
        block = self.read(len(buffer))
        buffer[: len(block)] = block
        return len(block)


class TextInput(contextlib.ExitStack):
    """An open text file, read in blocks of whole lines. `head` holds the first lines, for detecting the format.

    UTF-16 and UTF-32 are converted to UTF-8. Text in a single-byte code page is passed on unchanged. Parquet and xlsx
    are converted to CSV. NumPy's files are left as they are, in `binary`.
    """

    def __init__(self, path: str, asked_format: str | None = None) -> None:
        super().__init__()
        self.path = path
        self.name = display_name(path)
        self.decisions: dict[str, str] = {}  # the compression and encoding, if any was detected
        self.size: int | None = None  # in bytes on disk, or None for a pipe
        self.max_line_bytes = MAX_LINE_BYTES
        self._partial_line = b""
        self.ended = False
        self.signature: str | None = None  # the format that the first bytes announce
        self.notes: list[str] = []
        self.head, self._read_errors = b"", _READ_ERRORS
        try:
            with self.reporting_read_errors():
                if is_parquet_folder(path):
                    self.signature, self._by_lines = "parquet", True
                    self.binary: Any = path
                    self._read = TableFile(self.name, path, "parquet", self.decisions, self.notes).read
                    self.head = self._read_head()
                else:
                    self._start(self._decompressed(self._open()), asked_format)
        except BaseException:
            self.close()
            raise

    def _start(self, source: _PeekableStream, asked_format: str | None) -> None:
        if self.signature in ("npy", "npz"):
            self.binary = source if self.signature == "npy" else self._seekable(source)
            return
        if self.signature:
            self.binary = self._seekable(source)
            self._read = TableFile(self.name, self.binary, self.signature, self.decisions, self.notes).read
        else:
            text = _PeekableStream(self._utf8_reader(source))
            start, self._read = text.head.removeprefix(codecs.BOM_UTF8), text.read
            self.signature = signatures.of_text(self.name, start)
        # XML and GML may be one endless line.
        self._by_lines = (asked_format or self.signature) not in ("xml", "graphml", "gexf", "gml")
        self.head = self._read_head()

    @property
    def is_table(self) -> bool:
        """Whether the text is the CSV that was made of a Parquet file or a workbook."""
        return self.signature in ("parquet", "xlsx")

    def progress(self, edges: int, promised: int | None) -> tuple[int, int | None, str]:
        """Return how much is read, out of how much, and the unit: bytes of a file, or else the `edges` so far."""
        return (self._file.tell(), self.size, "bytes") if self.size else (edges, promised, "edges")

    def blocks(self, start: int) -> Iterator[bytes]:
        """Yield the text from byte `start` of `head` on. An overlong line is truncated, in a block of its own."""
        if start < len(self.head):
            yield self.head[start:]
        with self.reporting_read_errors():
            while block := self._next_block():
                yield block

    @property
    def is_splittable(self) -> bool:
        """Whether this is a regular file that needs no decoding, so that each rank can seek to its own part."""
        return bool(self.size) and self.path != "-" and not self.decisions

    def part_blocks(self, start: int, index: int, parts: int) -> Iterator[bytes]:
        """Cut the text from byte `start` of `head` on into equal `parts`. Yield the lines that begin in one."""
        assert self.size
        with self.reporting_read_errors():
            self._file.seek(0)
            if self._file.read(3) == codecs.BOM_UTF8:  # which `head` does not include
                start += len(codecs.BOM_UTF8)
            cuts = (start + max(self.size - start, 0) * part // parts for part in (index, index + 1))
            first, end = (start if cut == start else self._next_line_start(cut - 1) for cut in cuts)
            self._file.seek(first)
            self._read = lambda size: self._file.read(max(min(size, end - self._file.tell()), 0))
            self._partial_line = b""
            self.ended = False
            while block := self._next_block():
                yield block

    def check_line_lengths(self, block: bytes, lines_before: int = 0) -> None:
        try:
            check_line_lengths(block, self.max_line_bytes)
        except LineError as error:
            raise error.with_location(self.name, lines_before) from None

    def _next_line_start(self, position: int) -> int:
        self._file.seek(position)
        while buffer := self._file.read(1 << 16):
            if found := LINE_END.search(buffer):
                split_crlf = found[0] == b"\r" and found.end() == len(buffer) and self._file.read(1) == b"\n"
                return position + found.end() + (1 if split_crlf else 0)
            position += len(buffer)
        return position

    def _open(self) -> _PeekableStream:
        self._file: Any = sys.stdin.buffer if self.path == "-" else self.enter_context(open(self.path, "rb"))  # noqa: SIM115
        with contextlib.suppress(OSError):
            status = os.fstat(self._file.fileno())
            self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self._spooled: Any = self._file if self.size else None  # what has been unpacked so far, if that can seek
        return _PeekableStream(self._file.read)

    def _decompressed(self, source: _PeekableStream) -> _PeekableStream:
        for _ in range(_MAX_NESTED_ARCHIVES):
            if re.match(rb"PK(\x03\x04|\x05\x06)", source.head):
                source = self._unzipped(source)
                if self.signature:
                    return source
            for magic, name in _COMPRESSIONS:
                if re.match(magic, source.head):
                    self.decisions["compression"], self._spooled = name, None
                    source = _PeekableStream(self._unpacked(name, source).read)
                    break
        self.signature = signatures.of_binary(self.name, source.head)
        return source

    def _unpacked(self, compression: str, source: Any) -> Any:
        if compression != "gzip":
            return self.enter_context((bz2.BZ2File if compression == "bzip2" else lzma.LZMAFile)(source))
        from isal import igzip_threaded, isal_zlib

        self._read_errors += (isal_zlib.error,)
        # A thread inflates ahead of the parsing. Not from a pipe, where it might wait forever and could not be stopped.
        return self.enter_context(igzip_threaded.open(source, threads=int((self.size or 0) > BLOCK_BYTES)))

    def _seekable(self, source: _PeekableStream) -> Any:
        """Return `source` as a file that can seek, which zip and Parquet need. It may be a temporary copy."""
        if self._spooled is None:
            self._spooled = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            for block in iter(lambda: source.read(BLOCK_BYTES), b""):
                if self._spooled.write(block) and self._spooled.tell() > _MAX_SPOOLED_BYTES:
                    raise GraphbcError(
                        f"{self.name} unpacks to over {format_size(_MAX_SPOOLED_BYTES)}. Unpack it first"
                    )
        self._spooled.seek(0)
        return self._spooled

    def _unzipped(self, source: _PeekableStream) -> _PeekableStream:
        """Open the only file in a zip. If the zip is itself a format, such as xlsx, set `signature` instead."""
        earlier, seekable = dict(self.decisions), self._seekable(source)
        self.decisions["compression"] = "zip"
        archive = self.enter_context(zipfile.ZipFile(seekable))
        members = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
        if signature := signatures.of_zip(self.name, members):
            self.signature, self.decisions = signature, earlier
            return source
        if len(members) != 1:
            raise GraphbcError(f"{self.name} is a zip of {len(members)} files. Unzip it, and give the edge list alone")
        self._spooled = None
        return _PeekableStream(self.enter_context(archive.open(members[0])).read)

    def _utf8_reader(self, source: _PeekableStream) -> Callable[[int], bytes]:
        """Return a `read` function for `source` that converts UTF-16 and UTF-32 to UTF-8."""
        encoding = next((name for magic, name in _WIDE_ENCODINGS if re.match(magic, source.head)), None)
        if encoding is None:
            return source.read
        self.decisions["encoding"] = encoding
        pieces = codecs.iterdecode(iter(lambda: source.read(BLOCK_BYTES), b""), encoding)
        return lambda _: next(pieces, "").encode()

    def _read_head(self) -> bytes:
        """Read the first block, and further blocks for as long as they hold nothing but comments."""
        head = block = self._next_block().removeprefix(codecs.BOM_UTF8)
        while block and not _LINE_WITH_DATA.search(block):
            if len(head) > _MAX_PREAMBLE_BYTES:
                raise GraphbcError(f"{self.name} has no edges in its first {format_size(_MAX_PREAMBLE_BYTES)}")
            block = self._next_block()
            head += block
        if not self.ended and len(head) < 2 * BLOCK_BYTES:
            head += self._next_block()  # also finds out whether a small file has ended
        return head

    def _next_block(self) -> bytes:
        """Read up to the last line end in the next `BLOCK_BYTES`. Returns no bytes at the end of the file."""
        if not self._by_lines:
            block = self._read(BLOCK_BYTES)
            self.ended = not block
            return block
        parts = [self._partial_line]
        size = len(self._partial_line)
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
            if size > self.max_line_bytes:
                break
        self._partial_line = b""
        return b"".join([*parts, b"\n"]) if size else b""

    @contextlib.contextmanager
    def reporting_read_errors(self) -> Iterator[None]:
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
        except self._read_errors as error:
            if archive := self.decisions.get("compression"):
                cause = f"the {archive} archive is cut off or damaged ({printable(str(error))}). Download it again"
            else:
                cause = f"cannot read it: {getattr(error, 'strerror', None) or error}"
            raise GraphbcError(f"{self.name}: {cause}") from None
