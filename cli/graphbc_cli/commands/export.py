"""`graphbc export`: write a result or a graph file as text."""

import sys
from collections.abc import Iterator
from typing import Any

import click

from graphbc.errors import GraphbcError, option
from graphbc.formats.output import check_writable, identity
from graphbc_cli import process
from graphbc_cli.options import input_options, onto_option

_FLAGS = "invert_weights", "two_mode"  # which are False if they are not given


@click.command()
@click.argument("files", metavar="FILE.h5...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    default="-",
    metavar="FILE",
    help="The file to write. A name that ends in .gz is compressed. Default: standard output.",
)
@click.option(
    "--raw-labels",
    is_flag=True,
    help="Write a result's labels as they are. By default, one that looks like a spreadsheet formula, such as =A1, "
    "gets a ' in front.",
)
@click.option(
    "--edges/--vertices",
    default=None,
    help="Write the scores of the edges, or those of the vertices. Default: the edges, if the result has their scores.",
)
@onto_option
@click.option("--plot", metavar="OUT.png", help="With --onto, draw the graph as a map, coloured by score.")
@input_options
def export(
    files: tuple[str, ...],
    output: str,
    raw_labels: bool,
    edges: bool | None,
    onto: str | None,
    plot: str | None,
    **reading: Any,
) -> None:
    """Write results as a table, or a graph as text.

    A table is CSV, TSV, Parquet or xlsx, and a graph an edge list or Matrix Market (.mtx). Several results of one graph
    make one table. The input options are for --onto, which needs them only if the results came from a converted graph.

    \b
    Examples:
      graphbc export scores.h5 -o scores.csv
      graphbc export roads.brandes.h5 roads.lcc.h5 --onto roads.csv -o scored.xlsx
      graphbc export town.brandes.h5 --onto town.graphml -o scored.graphml --plot map.png
      graphbc export graph.h5 | head
    """
    from graphbc.formats.hdf5 import hdf5_file

    given = {name: value for name, value in reading.items() if value is not None and (value or name not in _FLAGS)}
    if onto is None and (plot or given):
        raise click.UsageError(
            f"{option('plot' if plot else min(given))} is for --onto: give that too, or leave it out"
        )
    if not process.is_root():
        return
    if output != "-":
        check_writable(output, [identity(path) for path in (*files, onto) if path])
    if onto:
        _export_onto(files, onto, given, output, plot, edges, raw_labels)
        return
    if len(files) > 1:
        from graphbc.tools.export import joining

        _export_table(joining.side_by_side(joining.read_scored(files), edges, _print_note), output, raw_labels)
        return
    with hdf5_file.reading(files[0], hdf5_file.GRAPH, hdf5_file.RESULT) as opened:
        is_result = hdf5_file.attribute(opened, "format") == hdf5_file.RESULT
        columns = _read_table(opened, edges) if is_result else None
    if columns:
        _export_table(columns, output, raw_labels)
    else:
        _export_graph(files[0], output, raw_labels, edges)


def _export_onto(
    files: tuple[str, ...],
    path: str,
    given: dict[str, Any],
    output: str,
    plot: str | None,
    edges: bool | None,
    raw_labels: bool,
) -> None:
    """With a `plot`, nothing goes to standard output."""
    from graphbc.formats.writers.graph_text import write_text
    from graphbc.tools.export.onto import Onto

    onto = Onto.of(files, path, given)
    is_xml = onto.wants_xml(output)
    if plot:
        onto.draw(plot, edges)
        if output == "-":
            return
    if not is_xml:
        _export_table(onto.table(output, edges), output, raw_labels)
    elif output == "-":
        _write_to_stdout(onto.xml(edges))
    else:
        write_text(output, onto.xml(edges))


def _refuse_hdf5_name(output: str) -> None:
    from graphbc.formats.writers import graph_text

    if graph_text.names_graph_file(output):
        raise click.UsageError("export writes text: give the output a name such as .csv or .txt")


def _read_table(file: Any, edges: bool | None) -> dict[str, Any]:
    from graphbc.formats.hdf5 import result_file

    first, *of_edges = result_file.tables_in(file)
    if edges and not of_edges:
        raise click.UsageError("this result has no scores of edges: `graphbc brandes --edges` computes them")
    if edges is None and of_edges:
        _print_note("these are the edges' scores. --vertices exports those of the vertices")
    return result_file.read_table(file, of_edges[0] if of_edges and edges is not False else first)


def _export_table(columns: dict[str, Any], output: str, raw_labels: bool) -> None:
    from graphbc.formats.writers import result_table
    from graphbc.formats.writers.graph_text import format_suffix

    if output == "-":
        if not raw_labels:
            result_table.note_formulas(columns, _print_note)
        _write_to_stdout(result_table.csv(columns, guard=not raw_labels, terminal=sys.stdout.isatty()))
        return
    if not result_table.names_table(output) and format_suffix(output) in (".h5", ".hdf5", ".hdf"):
        _refuse_hdf5_name(output)
    result_table.write_table(output, columns, _print_note, guard=not raw_labels)


def _export_graph(path: str, output: str, raw_labels: bool, edges: bool | None) -> None:
    from graphbc.formats.writers import graph_text

    if edges is False:
        raise click.UsageError("--vertices is for results: a graph is exported as its edges")
    if raw_labels:
        raise click.UsageError("--raw-labels is for results. A graph exported as .txt has its labels as they are")
    if output == "-":
        _write_to_stdout(_graph_chunks(path, output))
    else:
        _refuse_hdf5_name(output)
        graph_text.write_text(output, _graph_chunks(path, output))


def _write_to_stdout(chunks: Iterator[bytes]) -> None:
    try:
        for chunk in chunks:
            sys.stdout.buffer.write(chunk)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        process.exit_with(0)
    except OSError as error:
        raise GraphbcError(f"cannot write to standard output: {error.strerror}") from None


def _graph_chunks(path: str, output: str) -> Iterator[bytes]:
    """Yield the text of the graph file at `path`, in the format that suits the name `output`."""
    from graphbc.formats.hdf5 import graph_file, hdf5_file
    from graphbc.formats.writers import graph_text

    with hdf5_file.reading(path, hdf5_file.GRAPH) as file:
        header = graph_file.read_header(file)
        labels = graph_file.read_labels(file, 0, header.vertices)
        yield from graph_text.as_named(output, header, labels, graph_file.read_slabs(file), _print_note)


def _print_note(text: str) -> None:
    print(f"graphbc: note: {text}", file=sys.stderr)
