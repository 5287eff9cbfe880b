"""Expanding an [[experiment]] table into its points: one for each combination of the values that it lists."""

import functools
import inspect
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args

from msgspec import Meta, Struct, field

from graphbc.algebra.variants import FLAT, VARIANTS, decompositions
from graphbc.analyses.betweenness.api import brandes, mfbc
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.closeness.api import closeness
from graphbc.analyses.lcc.api import lcc
from graphbc.analyses.stcon.api import stcon
from graphbc.bench.config_table import (
    Count,
    CountList,
    Flag,
    Table,
    Text,
    TextList,
    blaming,
    check_choice,
    check_entries,
    read_table,
)
from graphbc.bench.points import Point
from graphbc.bench.references import read_reference
from graphbc.bench.weak_scaling import SCALINGS, scaled_spec
from graphbc.errors import GraphbcError, UsageError, printable, quote
from graphbc.formats.config.machine_file import read_machine
from graphbc.formats.edges import ReadOptions
from graphbc.graph.api import InputOptions
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.runtime.mpi.grid import Shape, parse_shape, squarest

_ANALYSES: dict[str, Callable[..., Any]] = {each.__name__: each for each in (brandes, mfbc, closeness, stcon, lcc)}
# Options that do not belong in the `options` table, and the config key that sets each.
_OWN_KEYS = {"grid": "grids", "variant": "variants", "batch_size": "batch_sizes", "threads": "threads", "seed": "seed"}
_FILE_OPTIONS = ("sources", "targets", "source_weights", "target_weights", "pairs", "machine")
_MACHINE_KEYS = ("ranks", "nodes", "ranks_per_node")
_FLAGS = Annotated[list[bool], Meta(min_length=1, description="true or false, or a list of them to sweep")]
_VALUES = Annotated[
    list[str | int | float | bool], Meta(min_length=1, description="a number, text, or a list to sweep")
]
_NUMBER = Annotated[int | float, Meta(description="a number")]
_INPUT_TYPES = {
    name: {bool: Flag, float: _NUMBER}.get((*get_args(kind), kind)[0], Text)
    for name, kind in InputOptions.__annotations__.items()
}
_NAMED_GRIDS: dict[str, Callable[[int], Shape | None]] = {
    "auto": lambda ranks: None,
    "square": squarest,
    "rows": lambda ranks: Shape(ranks, 1),
}


class ExperimentTable(Struct):
    """An [[experiment]] table. At size "paper", the entries of its `paper` table override its own."""

    name: Text = ""
    analyses: TextList = []
    graphs: TextList = []
    scaling: Text = "strong"
    ranks: CountList = field(default_factory=lambda: [1])
    nodes: CountList = []
    ranks_per_node: CountList = field(default_factory=lambda: [1])
    threads: CountList = field(default_factory=lambda: [1])
    grids: TextList = field(default_factory=lambda: ["auto"])
    variants: TextList = []
    batch_sizes: Annotated[list[Count], Meta(description="a whole number of at least 1, or a list of them")] = []
    best_of_batches: Flag = False
    reference: Annotated[list[Table], Meta(description="a table, or a list of them")] = []
    input: Table = {}
    options: Table = {}
    paper: Table = {}


def _option_types(analysis: str) -> dict[str, Any]:
    """The names that the `options` table may set for this analysis, each with the type of its list of values."""
    parameters = inspect.signature(_ANALYSES[analysis]).parameters
    types: dict[str, Any] = {name: _FLAGS if each.annotation is bool else _VALUES for name, each in parameters.items()}
    types |= {"memory": _VALUES, "machine": TextList, "verify": _FLAGS}
    names = types.keys() - {"graph", "options", *_OWN_KEYS}
    return {name: TextList if name in _FILE_OPTIONS else types[name] for name in sorted(names)}


class _Placement(NamedTuple):
    """How one point uses the machine."""

    nodes: int
    ranks: int
    threads: int
    grid: str  # as the config names it, such as "square"
    options: dict[str, str]  # the command's `grid` and `variant`, where these are not "auto"


class Experiment:
    """The experiment that has this `number` in the config at `path`. Relative paths in it start from that folder.

    Those of graphs start from the `data` folder, if there is one.
    """

    def __init__(self, path: Path, number: int, entries: Table, size: str, seed: int, data: Path | None) -> None:
        self._folder, self._seed, self._data = path.parent, seed, data
        location = f"{printable(str(path))}, experiment {number}"
        table = read_table(location, entries := {"name": f"experiment {number}"} | entries, ExperimentTable)
        replaced = _MACHINE_KEYS if table.paper.keys() & {"ranks", "nodes"} else ()
        paper_entries = {key: value for key, value in entries.items() if key not in replaced} | table.paper
        at_paper_size = read_table(f"{location}, paper", paper_entries, ExperimentTable)
        if size == "paper":
            location, table, entries = f"{location}, paper", at_paper_size, paper_entries
        self._table, self._blaming = table, functools.partial(blaming, location)
        if {"ranks", "nodes"} <= entries.keys() or entries.keys() & {"nodes", "ranks_per_node"} == {"ranks_per_node"}:
            raise GraphbcError(f"{location}: give either ranks, or nodes and perhaps ranks_per_node")
        if table.best_of_batches and len(table.batch_sizes) < 2:
            raise GraphbcError(f"{location}, best_of_batches: give several batch_sizes too")
        by_node = [(nodes, nodes * ranks) for nodes in table.nodes for ranks in table.ranks_per_node]
        self._nodes_and_ranks = by_node or [(0, ranks) for ranks in table.ranks]
        self.references = [read_reference(f"{location}, reference", each) for each in table.reference]
        self.name = table.name
        for key, choices in {
            "analyses": _ANALYSES,
            "scaling": SCALINGS,
            "variants": ("auto", *VARIANTS, *FLAT),
        }.items():
            with self._blaming(key):
                for value in [table.scaling] if key == "scaling" else getattr(table, key):
                    check_choice(value, choices)
        for key in ("analyses", "graphs"):
            if not getattr(table, key):
                raise GraphbcError(f"{location}, {key}: give at least one value")
        for key in ("variants", "batch_sizes"):
            if getattr(table, key) and "mfbc" not in table.analyses:
                raise GraphbcError(f"{location}, {key}: only mfbc takes this. Add it to the analyses")
        for option in sorted(table.options.keys() & _OWN_KEYS.keys()):
            raise GraphbcError(f"{location}, options: {option} does not go here. Use the key {_OWN_KEYS[option]}")
        check_entries(f"{location}, input", table.input, _INPUT_TYPES)
        types = {name: kind for analysis in table.analyses for name, kind in _option_types(analysis).items()}
        self._options = check_entries(f"{location}, options", table.options, types)
        for name in self._options.keys() & _FILE_OPTIONS:
            with blaming(f"{location}, options", name):
                self._options[name] = list(map(self._existing_path, self._options[name]))

    def points(self) -> Iterator[Point]:
        """Yield a point for each combination of graph, analysis, options, ranks, threads, grid and variant."""
        for graph, analysis in itertools.product(self._table.graphs, self._table.analyses):
            swept = {name: self._options[name] for name in _option_types(analysis) if name in self._options}
            if analysis == "mfbc" and self._table.batch_sizes:
                swept["batch_size"] = self._table.batch_sizes
            for *values, placement in itertools.product(*swept.values(), self._placements(analysis)):
                yield self._point(graph, analysis, dict(zip(swept, values, strict=True)), placement)

    def _point(self, graph: str, analysis: str, options: dict[str, Any], placement: _Placement) -> Point:
        with self._blaming("options"):
            _check_options(analysis, options, placement.threads, placement.options)
        source = self._source(graph, placement.ranks * placement.threads)
        input_files = [path for path in (source, *map(options.get, _FILE_OPTIONS)) if path and not is_spec(path)]
        return Point(
            experiment=self._table.name,
            analysis=analysis,
            graph=graph,
            source=source,
            reading=self._table.input,
            stamps=[[status.st_size, int(status.st_mtime)] for status in map(os.stat, input_files)],
            ranks=placement.ranks,
            threads=placement.threads,
            grid=placement.grid,
            options={**options, **placement.options, "seed": self._seed},
            nodes=placement.nodes,
            best_of_batches=self._table.best_of_batches,
        )

    def _source(self, graph: str, cores: int) -> str:
        """The absolute path of a graph's file, or its generator spec, which weak scaling grows with the `cores`."""
        table = self._table
        with self._blaming("input"):
            read_options = ReadOptions(**table.input)
        with self._blaming("graphs"):
            if is_spec(graph):
                parse_spec(graph, read_options)
            if table.scaling == "strong":
                return graph if is_spec(graph) else self._existing_graph(graph)
        with self._blaming("scaling"):
            fewest_cores = min(ranks for _, ranks in self._nodes_and_ranks) * min(table.threads)
            return scaled_spec(graph, table.scaling, cores / fewest_cores)

    def _existing_graph(self, name: str) -> str:
        if self._data is None:
            return self._existing_path(name)
        if not os.path.isfile(path := os.path.abspath(self._data / os.path.expanduser(name))):
            raise GraphbcError(
                f"there is no file {quote(name)} in the data folder {printable(os.path.abspath(self._data))}. "
                "Download it there, or name its folder with --data"
            )
        return path

    def _existing_path(self, name: str) -> str:
        path = os.path.abspath(self._folder / os.path.expanduser(name))
        if not os.path.isfile(path):
            raise GraphbcError(f"there is no file {quote(name)}. Paths start from the config's folder")
        return path

    def _placements(self, analysis: str) -> list[_Placement]:
        """The combinations of ranks, threads, grid and variant that are possible.

        Impossible ones are skipped, but a grid or a variant that none of the numbers of ranks can form is an error.
        """
        table = self._table
        variants = (table.variants if analysis == "mfbc" else []) or ["auto"]
        placements = []
        causes: dict[tuple[str, str], str] = {}  # by key and value: why it first failed, or "" once it has been formed
        combinations = itertools.product(self._nodes_and_ranks, table.threads, table.grids, variants)
        for (nodes, ranks), threads, grid, variant in combinations:
            if not grid[:1].isdigit():
                with self._blaming("grids"):
                    check_choice(grid, _NAMED_GRIDS)
            values = ("grids", grid), ("variants", variant)
            try:
                placements.append(_Placement(nodes, ranks, threads, grid, _layout_options(ranks, grid, variant)))
                causes |= dict.fromkeys(values, "")
            except UsageError as error:
                causes = dict.fromkeys(values, str(error)) | causes
        # "auto" fails only because of the value that it is combined with, so it is blamed last.
        for key, value in sorted(causes, key=lambda entry: entry[1] == "auto"):
            if cause := causes[key, value]:
                with self._blaming(key):
                    raise GraphbcError(f"none of the ranks can form {quote(value)}: {cause}")
        return placements


def _layout_options(ranks: int, grid: str, variant: str) -> dict[str, str]:
    """The command's `grid` and `variant` options. Raises `UsageError` if so many ranks cannot form them."""
    shape = _NAMED_GRIDS[grid](ranks) if grid in _NAMED_GRIDS else parse_shape(grid, ranks)
    if variant != "auto":
        decompositions(ranks, variant, shape)
    return {name: str(value) for name, value in (("grid", shape), ("variant", variant)) if value not in (None, "auto")}


def _check_options(analysis: str, options: dict[str, Any], threads: int, layout: dict[str, str]) -> None:
    """Raise the error that the analysis would raise about these options.

    An analysis checks its options before it opens its graph, so this calls it with an empty path.
    """
    if "machine" in options:
        read_machine(options["machine"])
    if layout.get("grid", "1x1") != "1x1" and analysis == "brandes":
        asked = {name: options[name] for name in options.keys() & {"edges", "cutoff"}}
        BetweennessOptions(None, None, False, options.get("reduce", "auto"), **asked).check_reductions(
            directed=False, only_trees=True
        )
    try:
        _ANALYSES[analysis]("", threads=threads, **options)
    except UsageError:
        raise
    except GraphbcError:  # the options were accepted, and the path was not
        pass
