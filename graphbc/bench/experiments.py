"""From an [[experiment]] table to its points."""

import functools
import inspect
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from graphbc.algebra.variants import FLAT, VARIANTS, decompositions
from graphbc.analyses.betweenness.api import brandes, mfbc
from graphbc.analyses.betweenness.options import BetweennessOptions
from graphbc.analyses.lcc.api import lcc
from graphbc.analyses.stcon.api import stcon
from graphbc.bench.growing import SCALINGS, grown
from graphbc.bench.points import Point
from graphbc.bench.settings import Settings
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
_SWEPT = {"grid": "grids", "variant": "variants", "batch_size": "batch_sizes", "threads": "threads", "seed": "seed"}
_FILES = ("sources", "targets", "pairs", "machine")
_SWITCHES = (
    "edges",
    "normalize",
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
    own = inspect.signature(_ANALYSES[analysis]).parameters.keys() - {"graph", "options", "variant", "batch_size"}
    return {*own, "memory", "machine", "verify"}


class Experiment:
    """Paths in it start from the config's `folder`."""

    def __init__(self, settings: Settings, name: str, folder: Path, seed: int) -> None:
        self._settings, self._name, self._folder, self._seed = settings, name, folder, seed
        self._analyses = [settings.among("analyses", each, _ANALYSES) for each in settings.several("analyses", str)]
        self._scaling = settings.among("scaling", settings.one("scaling", str, "strong"), SCALINGS)
        self._machines = list(itertools.product(settings.counts("ranks", [1]), settings.counts("threads", [1])))
        self._reading = self._table("input", InputOptions.__annotations__).table
        for name in sorted(settings.one("options", dict, {}).keys() & _SWEPT.keys()):
            raise settings.refusal("options", f"{name} does not go here. Use the key {_SWEPT[name]}")
        self._options = self._table("options", set.union(*map(_option_names, self._analyses)))
        for key in ("variants", "batch_sizes"):
            if key in settings.table and "mfbc" not in self._analyses:
                raise settings.refusal(key, "only mfbc takes this. Add it to the analyses")

    def _table(self, key: str, names: Any) -> Settings:
        table = Settings(f"{self._settings.place}, {key}", self._settings.one(key, dict, {}), sorted(names))
        for name in table.table.keys() & _SWITCHES:
            table.several(name, bool) if key == "options" else table.one(name, bool, False)
        for name in table.table.keys() & ("columns", "format"):
            table.one(name, str, "")
        return table

    def points(self) -> Iterator[Point]:
        for graph, analysis in itertools.product(self._settings.several("graphs", str), self._analyses):
            for options, (ranks, threads, grid, layout) in itertools.product(
                self._variations(analysis), self._layouts(analysis)
            ):
                self._settings.parsed("options", functools.partial(_check, analysis, options, threads, layout))
                source = self._source(graph, ranks * threads)
                files = [path for path in (source, *map(options.get, _FILES)) if path and not is_spec(path)]
                stamps = [[status.st_size, int(status.st_mtime)] for status in map(os.stat, files)]
                settings = {**options, **layout, "seed": self._seed}
                yield Point(self._name, analysis, graph, source, self._reading, stamps, ranks, threads, grid, settings)

    def _source(self, graph: str, cores: int) -> str:
        reading = self._settings.parsed("input", lambda: ReadOptions(**self._reading))
        if is_spec(graph):
            self._settings.parsed("graphs", lambda: parse_spec(graph, reading))
            factor = cores / min(ranks * threads for ranks, threads in self._machines)
            return (
                graph
                if self._scaling == "strong"
                else self._settings.parsed("scaling", lambda: grown(graph, self._scaling, factor))
            )
        if self._scaling != "strong":
            raise self._settings.refusal("scaling", f"only a generator's graph can grow, and {quote(graph)} is none")
        return self._file(self._settings, "graphs", graph)

    def _file(self, settings: Settings, key: str, name: str) -> str:
        path = os.path.abspath(self._folder / os.path.expanduser(name))
        if not os.path.isfile(path):
            raise settings.refusal(key, f"there is no file {quote(name)}. Paths start from the config's folder")
        return path

    def _variations(self, analysis: str) -> Iterator[dict[str, Any]]:
        """A list of values is swept."""
        given, swept = self._options, {}
        for name in sorted(given.table.keys() & _option_names(analysis)):
            values = given.table[name] if isinstance(given.table[name], list) else [given.table[name]]
            if not values or not all(isinstance(value, str | int | float) for value in values):
                raise given.refusal(name, "give a number, text, true or false, or a list of them to sweep")
            swept[name] = (
                [self._file(given, name, path) for path in given.several(name, str)] if name in _FILES else values
            )
        if analysis == "mfbc" and (sizes := self._settings.counts("batch_sizes", [])):
            swept["batch_size"] = sizes
        for values in itertools.product(*swept.values()):
            options = dict(zip(swept, values, strict=True))
            yield options

    def _layouts(self, analysis: str) -> list[tuple[int, int, str, dict[str, str]]]:
        """What some numbers of ranks cannot form is left out there, but something must form each value."""
        settings, layouts, unformed = self._settings, [], dict[tuple[str, str], str]()
        variants = settings.several("variants", str, ["auto"]) if analysis == "mfbc" else ["auto"]
        for (ranks, threads), grid, variant in itertools.product(
            self._machines, settings.several("grids", str, ["auto"]), variants
        ):
            settings.among("variants", variant, ("auto", *VARIANTS, *FLAT))
            if not grid[:1].isdigit():
                settings.among("grids", grid, _NAMED_GRIDS)
            values = ("grids", grid), ("variants", variant)
            try:
                layouts.append((ranks, threads, grid, _layout(ranks, grid, variant)))
                unformed |= dict.fromkeys(values, "")
            except UsageError as error:
                unformed = dict.fromkeys(values, str(error)) | unformed
        for (key, value), cause in sorted(unformed.items(), key=lambda item: item[0][1] == "auto"):
            if cause:
                raise settings.refusal(key, f"none of the ranks can form {quote(value)}: {cause}")
        return layouts


def _layout(ranks: int, grid: str, variant: str) -> dict[str, str]:
    shape = _NAMED_GRIDS[grid](ranks) if grid in _NAMED_GRIDS else parse_shape(grid, ranks)
    if variant != "auto":
        decompositions(ranks, variant, shape)
    return {name: str(value) for name, value in (("grid", shape), ("variant", variant)) if value not in (None, "auto")}


def _check(analysis: str, options: dict[str, Any], threads: int, layout: dict[str, str]) -> None:
    """An analysis checks its options before it opens its graph, so it needs none for that."""
    if "machine" in options:
        read_machine(options["machine"])
    if layout.get("grid", "1x1") != "1x1" and analysis == "brandes":
        asked = {name: options[name] for name in options.keys() & {"edges", "cutoff"}}
        BetweennessOptions(None, None, False, options.get("reduce", "auto"), **asked).check_for_grid()
    try:
        _ANALYSES[analysis]("", threads=threads, **options)
    except UsageError:
        raise
    except GraphbcError:
        pass
