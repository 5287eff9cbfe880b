"""Generator specs such as rmat:scale=20,seed=1, whose keys are the options of `generate`."""

import difflib
import inspect
import os
import re
from typing import Any

from graphbc.errors import UsageError, quote
from graphbc.formats.edges import ReadOptions
from graphbc.graph.sources.generators import ErdosRenyi, Generator, Rmat

_GENERATORS: dict[str, type[Generator]] = {"rmat": Rmat, "er": ErdosRenyi}
_TRUTHS = {"": True, "true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def is_spec(text: str) -> bool:
    return text.startswith(tuple(f"{name}:" for name in _GENERATORS)) and not os.path.exists(text)


def parse_spec(spec: str, options: ReadOptions) -> Generator:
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
        settings[parameter] = _value(spec, key, value)
    if keys[0] not in settings:
        raise UsageError(f"{quote(spec)} lacks {keys[0]}=, as in {name}:{keys[0]}=16")
    options.forbid_layout("a generator", format_too=True)
    if options.directed is not None:
        settings["directed"] = options.directed
    if options.weighted is False:
        settings.pop("weights", None)
    elif options.weighted and "weights" not in settings:
        raise UsageError(f"{quote(spec)} has no weights. Add them to it, as in weights=1:100")
    generator = _GENERATORS[name](**settings)
    generator.invert_weights = options.invert_weights
    return generator


def _value(spec: str, key: str, text: str) -> Any:
    if key == "directed":
        if text.lower() not in _TRUTHS:
            raise UsageError(f"{quote(spec)}: directed takes true or false, not {quote(text)}")
        return _TRUTHS[text.lower()]
    return int(text) if re.fullmatch(r"-?\d{1,30}", text) else text
