"""`graphbc export`: write a result or a graph file as text."""

import sys
from collections.abc import Iterator
from typing import Any

import click

from graphbc.errors import GraphbcError
from graphbc.formats.output import check_writable, identity
from graphbc_cli import process


@click.command()
@click.argument("file", metavar="FILE.h5")
@click.option("-o", "--output", metavar="FILE", default="-", help="Default: standard output. The name may end in .gz.")
@click.option(
    "--raw-labels",
    is_flag=True,
    help="In a result, put no ' before labels that look like spreadsheet formulas.",
)
@click.option("--edges/--vertices", default=None, help="Which table of a result. Default: its edges, if it has any.")
def export(file: str, output: str, raw_labels: bool, edges: bool | None) -> None:
    """A result as CSV, or a graph as an edge list (or Matrix Market, if the output ends in .mtx).

    \b
    Examples:
      graphbc export scores.h5 -o scores.csv
      graphbc export graph.h5 | head
    """
    from graphbc.formats.writers import graph_text

    if not process.is_root():
        return
    if output != "-":
        check_writable(output, [identity(file)])
        if graph_text.names_graph_file(output):
            raise click.UsageError("export writes text: give the output a name such as .csv or .txt")
    chunks = _text_chunks(file, output, raw_labels, edges)
    if output == "-":
        _write_to_stdout(chunks)
    else:
        graph_text.write_text(output, chunks)


def _write_to_stdout(chunks: Iterator[bytes]) -> None:
    try:
        for chunk in chunks:
            sys.stdout.buffer.write(chunk)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        process.exit_with(0)
    except OSError as error:
        raise GraphbcError(f"cannot write to standard output: {error.strerror}") from None


def _text_chunks(path: str, output: str, raw_labels: bool, edges: bool | None) -> Iterator[bytes]:
    """Yield the text of the graph file or result at `path`, in the format that suits the name `output`."""
    from graphbc.formats.hdf5 import graph_file, hdf5_file
    from graphbc.formats.writers import graph_text

    with hdf5_file.reading(path, hdf5_file.GRAPH, hdf5_file.RESULT) as file:
        if hdf5_file.attribute(file, "format") == hdf5_file.RESULT:
            yield from _csv_chunks(file, output, raw_labels, edges)
            return
        if edges is False:
            raise click.UsageError("--vertices is for results: a graph is exported as its edges")
        if raw_labels:
            raise click.UsageError("--raw-labels is for results: an edge list keeps its labels as they are")
        header = graph_file.read_header(file)
        labels = graph_file.read_labels(file, 0, header.vertices)
        yield from graph_text.as_named(output, header, labels, graph_file.read_slabs(file), _print_note)


def _csv_chunks(file: Any, output: str, raw_labels: bool, edges: bool | None) -> Iterator[bytes]:
    from graphbc.formats.hdf5 import result_file
    from graphbc.formats.writers import csv_table

    if edges and not result_file.has_edges(file):
        raise click.UsageError("this result has no scores of edges: `graphbc brandes --edges` computes them")
    if edges is None and result_file.has_edges(file):
        _print_note("these are the edges' scores. --vertices exports those of the vertices")
    columns = result_file.read_table(file, result_file.has_edges(file) and edges is not False)
    if not raw_labels and (count := csv_table.count_formulas(columns)):
        _print_note(
            f"a ' stands before each label that a spreadsheet would take for a formula ({count:,}). "
            "--raw-labels turns that off"
        )
    return csv_table.csv(columns, guard=not raw_labels, terminal=output == "-" and sys.stdout.isatty())


def _print_note(text: str) -> None:
    print(f"graphbc: note: {text}", file=sys.stderr)
