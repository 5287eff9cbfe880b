"""Generator specs such as rmat:scale=20,seed=1, whose keys are the options of `generate`."""

import difflib
import inspect
import os
import re
from typing import Any

from graphbc.errors import UsageError, quote
from graphbc.formats.edges import TABLE_OPTIONS, ReadOptions
from graphbc.graph.sources.generators import ErdosRenyi, GraphGenerator, Rmat

_GENERATORS: dict[str, type[GraphGenerator]] = {"rmat": Rmat, "er": ErdosRenyi}
_BOOLEANS = {"": True, "true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def is_spec(text: str) -> bool:
    """Whether `text` names a generator. A file of that very name takes precedence."""
    return text.startswith(tuple(f"{name}:" for name in _GENERATORS)) and not os.path.exists(text)


def parse_spec(spec: str, options: ReadOptions) -> GraphGenerator:
    """Return the generator that `spec` describes, with the direction and weights that `options` ask for."""
    name, settings = _parse_settings(spec)
    options.refuse("a generator", *TABLE_OPTIONS, "format", "label", "two_mode")
    if options.directed is not None:
        settings["directed"] = options.directed
    if options.weighted is False and options.drop_below is None:
        settings.pop("weights", None)
    elif (options.weighted or options.drop_below is not None) and "weights" not in settings and not options.repeats:
        raise UsageError(f"{quote(spec)} has no weights. Add them to it, as in weights=1:100")
    generator = _GENERATORS[name](**settings)
    generator.weight_rule = options.weight_rule
    if options.weighted is not None:
        generator.weighted = options.weighted
    return generator


def _parse_settings(spec: str) -> tuple[str, dict[str, Any]]:
    """Return the generator's name, and the keyword arguments for its constructor."""
    name, _, rest = spec.partition(":")
    parameters = inspect.signature(_GENERATORS[name]).parameters
    keys = [parameter.replace("_", "-") for parameter in parameters]
    settings: dict[str, Any] = {}
    for setting in filter(None, re.split(r",(?![\d.])", rest)):  # abc=0.5,0.2,0.2 is one setting
        key, _, value = (part.strip() for part in setting.partition("="))
        parameter = key.replace("-", "_")
        if parameter not in parameters:
            hint = "".join(f" Did you mean {match}?" for match in difflib.get_close_matches(key, keys, 1))
            raise UsageError(f"{quote(spec)}: {name} has no key {quote(key)}.{hint} Its keys are {', '.join(keys)}")
        if parameter in settings:
            raise UsageError(f"{quote(spec)} gives {key} twice")
        settings[parameter] = _parse_value(spec, key, value)
    if keys[0] not in settings:
        raise UsageError(f"{quote(spec)} lacks {keys[0]}=, as in {name}:{keys[0]}=16")
    return name, settings


def _parse_value(spec: str, key: str, text: str) -> Any:
    if key == "directed":
        if text.lower() not in _BOOLEANS:
            raise UsageError(f"{quote(spec)}: directed takes true or false, not {quote(text)}")
        return _BOOLEANS[text.lower()]
    return int(text) if re.fullmatch(r"-?\d{1,30}", text) else text
