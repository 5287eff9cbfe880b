"""The formats that graphbc does not read: how each begins, and how to convert it."""

import re
import shlex

from graphbc.errors import GraphbcError, printable

_UNPACK = "Unpack it first"
_FLAGS = re.DOTALL | re.IGNORECASE


def _by_python(modules: str, graph: str) -> str:
    script = f"import sys, graphbc, {modules}; path = sys.argv[1]; graphbc.load({graph}).save('graph.h5')"
    return f'Convert it: python -c "{script}" FILE'


def _by_awk(script: str) -> str:
    return f"Take out its edges, and load those: awk '{script}' FILE > edges.txt"


_DL = (
    "on && lists {for (i = 2; i <= NF; i++) print $1, $i; next} on; "
    "tolower($0) ~ /nodelist/ {lists = 1} tolower($0) ~ /data:/ {on = 1}"
)
_JSON = "json.load(open(path, 'rb'))"

# Each entry is a pattern for the start of a file, what such a file is, and the remedy.
_BINARY = [
    (
        rb"\x89HDF\r\n",
        "an HDF5 file",
        "For a graph, give the path of the plain file, not an archive or a pipe. For a result, export it first",
    ),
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
        _by_python("networkx, pydot", "networkx.nx_pydot.read_dot(path)"),
    ),
    (
        rb'\s*\{(?=.*"elements"\s*:)\s*"[^"\n]*"\s*:',
        "Cytoscape's JSON",
        _by_python("json, pandas", f"pandas.DataFrame(edge['data'] for edge in {_JSON}['elements']['edges'])"),
    ),
    (
        rb"""\s*(\{\s*"[^"\n]*"\s*:|[\[{]\s*[\]}]\s*\Z)""",
        "JSON",
        _by_python(
            "json, networkx",
            f"networkx.node_link_graph(data := {_JSON}, edges='links' if 'links' in data else 'edges')",
        ),
    ),
    (rb"""\s*\[\s*(\[\s*["\d]|\{\s*")""", "JSON", _by_python("json, pandas", f"pandas.DataFrame({_JSON})")),
    (rb"\s*nodedef>", "GDF", _by_awk("on; /^edgedef>/ {on = 1}")),
    (
        rb"\s*\*(node (data|properties)|tie data)\s",
        "Netdraw's VNA",
        _by_awk("/^[*]/ {on = tolower($0) ~ /tie data/; next} on"),
    ),
]
# An edge list could begin as these do. So a file is refused only if it also has the suffix, and else gets a note.
_LIKE_EDGE_LISTS = {
    ".dl": (rb"\s*dl[\s,]+(n[rc]?\b|format\b)", "UCINET's DL", _by_awk(_DL)),
    ".lgl": (
        rb"(#\s*[^\s#]+\s*\n([^\s#]+([ \t]+[\d.e+-]+)?\s*\n)+){2}",
        "LGL",
        _by_awk("/^#/ {tail = $2; next} NF {print tail, $0}"),
    ),
    ".tgf": (rb"([^#\n]++\n)++#\s*\n\S", "TGF", _by_awk("on; /^#/ {on = 1}")),
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
HEAD_BYTES = 4096


def refusal(name: str, what: str, remedy: str) -> GraphbcError:
    return GraphbcError(f"{name} is {what}, which graphbc does not read. {_for(name, remedy)}")


def _for(name: str, remedy: str) -> str:
    return remedy if name == "standard input" else remedy.replace("FILE", shlex.quote(printable(name)))


def refuse_binary(name: str, head: bytes) -> None:
    for pattern, what, remedy in _BINARY:
        if re.match(pattern, head, re.DOTALL):
            raise refusal(name, what, remedy)


def refuse_text(name: str, head: bytes) -> None:
    if b"\0" in head or len(_CONTROL.findall(head)) > 16 + len(head) // 16:
        raise refusal(name, "a binary file", "`graphbc load --help` lists the formats that it does")
    for pattern, what, remedy in _TEXT:
        if re.match(pattern, head, _FLAGS):
            raise refusal(name, what, remedy)


def doubts_of_edge_list(name: str, suffix: str, head: bytes) -> list[str]:
    """Raises if the `suffix` leaves none."""
    doubts = []
    for usual_suffix, (pattern, what, remedy) in _LIKE_EDGE_LISTS.items():
        is_alike = re.match(pattern, head, re.IGNORECASE)
        if suffix == usual_suffix and (is_alike or (suffix != ".dl" and re.search(rb"(?m)^#", head))):
            raise refusal(name, what, remedy)
        if is_alike:
            doubts.append(f"{name} was read as an edge a line, but looks like {what}. {_for(name, remedy)}")
    return doubts
