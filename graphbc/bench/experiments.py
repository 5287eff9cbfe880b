"""Expanding an [[experiment]] table into its points: one for each combination of the values that it lists."""

import functools
import inspect
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from graphbc.algebra.variants import FLAT, VARIANTS, decompositions
from graphbc.analyses.betweenness.api import brandes, mfbc
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.lcc.api import lcc
from graphbc.analyses.stcon.api import stcon
from graphbc.bench.config_table import ConfigTable
from graphbc.bench.points import Point
from graphbc.bench.weak_scaling import SCALINGS, scaled_spec
from graphbc.errors import GraphbcError, UsageError, quote
from graphbc.formats.config.machine_file import read_machine
from graphbc.formats.edges import ReadOptions
from graphbc.graph.api import InputOptions
from graphbc.graph.sources.generator_specs import is_spec, parse_spec
from graphbc.runtime.grid import Shape, parse_shape, squarest

KEYS = (
    "name",
    "analyses",
    "graphs",
    "scaling",
    "ranks",
    "threads",
    "grids",
    "variants",
    "batch_sizes",
    "input",
    "options",
)
_ANALYSES: dict[str, Callable[..., Any]] = {"brandes": brandes, "mfbc": mfbc, "stcon": stcon, "lcc": lcc}
# Options that do not belong in the `options` table, and the config key that sets each.
_OWN_KEYS = {"grid": "grids", "variant": "variants", "batch_size": "batch_sizes", "threads": "threads", "seed": "seed"}
_FILE_OPTIONS = ("sources", "targets", "pairs", "machine")
_BOOLEAN_OPTIONS = (
    "edges",
    "normalize",
    "endpoints",
    "paths",
    "matching_set",
    "verify",
    "directed",
    "weighted",
    "invert_weights",
    "header",
)
_NAMED_GRIDS: dict[str, Callable[[int], Shape | None]] = {
    "auto": lambda ranks: None,
    "square": squarest,
    "rows": lambda ranks: Shape(ranks, 1),
}


def _option_names(analysis: str) -> set[str]:
    """The names that the `options` table may set for this analysis."""
    own = inspect.signature(_ANALYSES[analysis]).parameters.keys() - {"graph", "options", "variant", "batch_size"}
    return {*own, "memory", "machine", "verify"}


class _Placement(NamedTuple):
    """How one point uses the machine."""

    ranks: int
    threads: int
    grid: str  # as the config names it, such as "square"
    options: dict[str, str]  # the command's `grid` and `variant`, where these are not "auto"


class Experiment:
    """One [[experiment]] table. Relative paths in it start from `folder`, which holds the config."""

    def __init__(self, table: ConfigTable, name: str, folder: Path, seed: int) -> None:
        self._table = table
        self._name = name
        self._folder = folder
        self._seed = seed
        self._analyses = [table.check_choice("analyses", each, _ANALYSES) for each in table.get_list("analyses", str)]
        self._scaling = table.check_choice("scaling", table.get("scaling", str, "strong"), SCALINGS)
        ranks, threads = table.get_positive_ints("ranks", [1]), table.get_positive_ints("threads", [1])
        self._ranks_and_threads = list(itertools.product(ranks, threads))
        self._input_options = self._subtable("input", InputOptions.__annotations__).entries
        if misplaced := table.get("options", dict, {}).keys() & _OWN_KEYS.keys():
            option = min(misplaced)
            raise table.error("options", f"{option} does not go here. Use the key {_OWN_KEYS[option]}")
        self._options = self._subtable("options", set.union(*map(_option_names, self._analyses)))
        for key in ("variants", "batch_sizes"):
            if key in table.entries and "mfbc" not in self._analyses:
                raise table.error(key, "only mfbc takes this. Add it to the analyses")

    def _subtable(self, key: str, names: Iterable[str]) -> ConfigTable:
        """The `input` or `options` table, with the types of its boolean and text values checked."""
        subtable = ConfigTable(f"{self._table.location}, {key}", self._table.get(key, dict, {}), sorted(names))
        for name in subtable.entries.keys() & _BOOLEAN_OPTIONS:
            if key == "options":  # these may be lists to sweep
                subtable.get_list(name, bool)
            else:
                subtable.get(name, bool, False)
        for name in subtable.entries.keys() & ("columns", "format", "weight", "repeats"):
            subtable.get(name, str, "")
        return subtable

    def points(self) -> Iterator[Point]:
        """Yield a point for each combination of graph, analysis, options, ranks, threads, grid and variant."""
        for graph, analysis in itertools.product(self._table.get_list("graphs", str), self._analyses):
            for options, placement in itertools.product(
                self._option_combinations(analysis), self._placements(analysis)
            ):
                yield self._point(graph, analysis, options, placement)

    def _point(self, graph: str, analysis: str, options: dict[str, Any], placement: _Placement) -> Point:
        check = functools.partial(_check_options, analysis, options, placement.threads, placement.options)
        self._table.parse("options", check)
        source = self._source(graph, placement.ranks * placement.threads)
        input_files = [path for path in (source, *map(options.get, _FILE_OPTIONS)) if path and not is_spec(path)]
        return Point(
            experiment=self._name,
            analysis=analysis,
            graph=graph,
            source=source,
            reading=self._input_options,
            stamps=[[status.st_size, int(status.st_mtime)] for status in map(os.stat, input_files)],
            ranks=placement.ranks,
            threads=placement.threads,
            grid=placement.grid,
            options={**options, **placement.options, "seed": self._seed},
        )

    def _source(self, graph: str, cores: int) -> str:
        """The absolute path of a graph's file, or its generator spec, which weak scaling grows with the `cores`."""
        read_options = self._table.parse("input", lambda: ReadOptions(**self._input_options))
        if not is_spec(graph):
            if self._scaling != "strong":
                raise self._table.error(
                    "scaling", f"weak scaling needs a generated graph, such as rmat:scale=16, and not {quote(graph)}"
                )
            return self._existing_path(self._table, "graphs", graph)
        self._table.parse("graphs", lambda: parse_spec(graph, read_options))
        if self._scaling == "strong":
            return graph
        fewest_cores = min(ranks * threads for ranks, threads in self._ranks_and_threads)
        return self._table.parse("scaling", lambda: scaled_spec(graph, self._scaling, cores / fewest_cores))

    def _existing_path(self, table: ConfigTable, key: str, name: str) -> str:
        path = os.path.abspath(self._folder / os.path.expanduser(name))
        if not os.path.isfile(path):
            raise table.error(key, f"there is no file {quote(name)}. Paths start from the config's folder")
        return path

    def _option_combinations(self, analysis: str) -> Iterator[dict[str, Any]]:
        """Yield the analysis's options once for each combination of the values that are given as lists."""
        names = sorted(self._options.entries.keys() & _option_names(analysis))
        swept = {name: self._option_values(name) for name in names}
        if analysis == "mfbc" and (sizes := self._table.get_positive_ints("batch_sizes", [])):
            swept["batch_size"] = sizes
        for values in itertools.product(*swept.values()):
            yield dict(zip(swept, values, strict=True))

    def _option_values(self, name: str) -> list[Any]:
        given = self._options.entries[name]
        values = given if isinstance(given, list) else [given]
        if not values or not all(isinstance(value, str | int | float) for value in values):
            raise self._options.error(name, "give a number, text, true or false, or a list of them to sweep")
        if name in _FILE_OPTIONS:
            return [self._existing_path(self._options, name, path) for path in self._options.get_list(name, str)]
        return values

    def _placements(self, analysis: str) -> list[_Placement]:
        """The combinations of ranks, threads, grid and variant that are possible.

        Impossible ones are skipped, but a grid or a variant that none of the numbers of ranks can form is an error.
        """
        table = self._table
        variants = table.get_list("variants", str, ["auto"]) if analysis == "mfbc" else ["auto"]
        grids = table.get_list("grids", str, ["auto"])
        placements = []
        causes: dict[tuple[str, str], str] = {}  # by key and value: why it first failed, or "" once it has been formed
        for (ranks, threads), grid, variant in itertools.product(self._ranks_and_threads, grids, variants):
            table.check_choice("variants", variant, ("auto", *VARIANTS, *FLAT))
            if not grid[:1].isdigit():
                table.check_choice("grids", grid, _NAMED_GRIDS)
            values = ("grids", grid), ("variants", variant)
            try:
                placements.append(_Placement(ranks, threads, grid, _layout_options(ranks, grid, variant)))
                causes |= dict.fromkeys(values, "")
            except UsageError as error:
                causes = dict.fromkeys(values, str(error)) | causes
        # "auto" fails only because of the value that it is combined with, so it is blamed last.
        for key, value in sorted(causes, key=lambda entry: entry[1] == "auto"):
            if cause := causes[key, value]:
                raise table.error(key, f"none of the ranks can form {quote(value)}: {cause}")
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
