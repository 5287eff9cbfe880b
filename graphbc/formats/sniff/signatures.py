"""Recognising formats by their first bytes. For those that graphbc does not read, it says how to convert them."""

import re

from graphbc.errors import GraphbcError

_UNPACK = "Unpack it first"


def _through_networkx(reader: str) -> str:
    return f"Convert it in Python: graphbc.Graph.from_networkx(networkx.{reader}).save('graph.h5')"


_READABLE_BINARY = {"parquet": rb"PAR1[\x15-\x1f]", "npy": rb"\x93NUMPY"}
_READABLE_TEXT = {
    "xml": rb"\s*(<\?xml|<!--|<!doctype\s+(graphml|gexf)|<(\w+:)?(graphml|gexf)[\s>])",
    "gml": rb"""(\s*+(#[^\r\n]*+|(?!graph\b)[a-z]\w*+\s++("[^"]*+"|[\d.]++)))*+\s*+graph\s*\[""",
    "pajek": rb"(\s*+%[^\r\n]*+)*+\s*+\*(vertices\s+\d|network\b)",
}

# Each entry is a pattern for the start of a file, what such a file is, and the remedy.
_BINARY = [
    (rb"\x89HDF\r\n", "an HDF5 file in an archive or a pipe", "Give the path of the plain file"),
    (rb".{257}ustar[\0 ]", "a tar archive", "Unpack it with tar -xf, and give the edge list inside"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "Pipe it in: zstd -dc FILE | graphbc load -"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook (xls)", "Save it as xlsx or CSV"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Save the graph as GraphML or CSV"),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", "In Python, use graphbc.Graph.from_scipy"),
    (rb"%PDF-\d", "a PDF document", "Check the path"),
]
_TEXT = [
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, not the data",
        "Run git lfs pull, or download the raw file",
    ),
    (
        rb"\s*(<[?!][^>]*+>\s*+)*?<(!doctype html|html|head|body)[\s>]",
        "an HTML page, not the data",
        "Download the raw file again",
    ),
    (
        rb"\s*(strict\s+)?(di)?graph(\s+\S+)?\s*\{\s",
        "Graphviz DOT",
        _through_networkx("nx_pydot.read_dot(FILE)"),
    ),
    (
        rb"""\s*(\{\s*"[^"\n]*"\s*:|\[\s*\[\s*["\d]|\[\s*\{\s*"|[\[{]\s*[\]}]\s*\Z)""",
        "JSON",
        _through_networkx("node_link_graph(json.load(open(FILE)))"),
    ),
]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_HEAD_BYTES = 4096


def _unsupported_error(name: str, what: str, remedy: str) -> GraphbcError:
    return GraphbcError(f"{name} is {what}, which graphbc does not read. {remedy}")


def of_zip(name: str, members: list[str]) -> str | None:
    if "xl/workbook.xml" in members:
        return "xlsx"
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise _unsupported_error(name, "an office document other than xlsx", "Save its edges as xlsx or CSV")
    return "npz" if members and all(member.endswith(".npy") for member in members) else None


def of_binary(name: str, head: bytes) -> str | None:
    for pattern, what, remedy in _BINARY:
        if re.match(pattern, head, re.DOTALL):
            raise _unsupported_error(name, what, remedy)
    return next((signature for signature, pattern in _READABLE_BINARY.items() if re.match(pattern, head)), None)


def of_text(name: str, head: bytes) -> str | None:
    head, flags = head[:_HEAD_BYTES], re.DOTALL | re.IGNORECASE
    if b"\0" in head or len(_CONTROL.findall(head)) > 16 + len(head) // 16:
        raise _unsupported_error(name, "a binary file", "`graphbc load --help` lists the formats that it does")
    for pattern, what, remedy in _TEXT:
        if re.match(pattern, head, flags):
            raise _unsupported_error(name, what, remedy)
    return next((signature for signature, pattern in _READABLE_TEXT.items() if re.match(pattern, head, flags)), None)
