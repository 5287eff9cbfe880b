"""Recognising formats that graphbc does not read, in order to tell the user how to convert them."""

import re

from graphbc.errors import GraphbcError

_AS_CSV = "Save its edges as CSV, one edge a row"
_UNPACK = "Unpack it first"


def _through_networkx(reader: str) -> str:
    return f"Convert it in Python: graphbc.Graph.from_networkx(networkx.{reader}).save('graph.h5')"


# Each entry is a pattern for the start of a file, what such a file is, and the remedy.
_BINARY = [
    (rb"\x89HDF\r\n", "an HDF5 file in an archive or a pipe", "Give the path of the plain file"),
    (rb".{257}ustar[\0 ]", "a tar archive", "Unpack it with tar -xf, and give the edge list inside"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "Pipe it in: zstd -dc FILE | graphbc load -"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook (xls)", _AS_CSV),
    (rb"PAR1\x15", "a Parquet file", "In Python, give its columns to graphbc.Graph.from_edges"),
    (rb"\x93NUMPY|MATLAB \d\.\d MAT", "a NumPy or MATLAB file", "In Python, use graphbc.Graph.from_scipy"),
    (rb"%PDF-\d", "a PDF document", "Check the path"),
]
_TEXT = [
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, not the data",
        "Run git lfs pull, or download the raw file",
    ),
    (rb"\s*<[?!g].{0,2000}?graphml\b", "GraphML", _through_networkx("read_graphml(FILE)")),
    (rb"\s*<[?!g].{0,2000}?gexf\b", "GEXF", _through_networkx("read_gexf(FILE)")),
    (
        rb"\s*(<[?!].{0,2000}?)?<(!doctype html|html|head|body)[\s>]",
        "an HTML page, not the data",
        "Download the raw file again",
    ),
    (rb"\s*<\?xml", "XML", _AS_CSV),
    (
        rb"(\s*(#|creator |version )[^\n]*\n)*\s*graph\s*\[",
        "GML",
        _through_networkx("read_gml(FILE, label='id')"),
    ),
    (rb"(\s*%[^\n]*\n)*\s*\*(vertices\s+\d|network\b)", "Pajek", _through_networkx("read_pajek(FILE)")),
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


def refuse_workbook(name: str, members: list[str]) -> None:
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise _unsupported_error(name, "a spreadsheet (xlsx or ods)", _AS_CSV)


def refuse_binary_formats(name: str, head: bytes) -> None:
    for pattern, what, remedy in _BINARY:
        if re.match(pattern, head, re.DOTALL):
            raise _unsupported_error(name, what, remedy)


def refuse_text_formats(name: str, head: bytes) -> None:
    head = head[:_HEAD_BYTES]
    if b"\0" in head or len(_CONTROL.findall(head)) > 16 + len(head) // 16:
        raise _unsupported_error(name, "a binary file", "Give an edge list, Matrix Market, METIS, DIMACS or graph file")
    for pattern, what, remedy in _TEXT:
        if re.match(pattern, head, re.DOTALL | re.IGNORECASE):
            raise _unsupported_error(name, what, remedy)
