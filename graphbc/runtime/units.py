"""Parsing, checking and formatting the sizes, times and numbers that users write and read."""

import contextlib
import math
import numbers
import operator
import re
import secrets
from collections.abc import Sequence
from typing import Any

from graphbc.errors import UsageError, option, quote

_PREFIXES = " KMGTP"
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_AMOUNT = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?"
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")
_SIGNIFICANT_DIGITS = 10


def parse_size(size: int | str, name: str) -> int:
    """Bytes, from a number or from text such as 8G or 512MiB. Units are powers of 1024, as in Slurm."""
    match = re.fullmatch(r"(\d+\.?\d*(?:E\+?\d\d?)?) *([KMGTP]?)(?:I?B)?", str(size).strip().upper())
    value = int(float(match[1]) * 1024 ** _PREFIXES.index(match[2] or " ")) if match else 0
    if value < 1:
        raise UsageError(f"{name} takes a size above zero, such as 512M or 8G, not {quote(size)}")
    return value


def parse_device(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"cpu|gpu|(cuda|opencl)(:[0-9]{1,4})?", name):
        raise UsageError(
            f"{option('device')} takes cpu, gpu, cuda, opencl, cuda:INDEX or opencl:INDEX, not {quote(name)}"
        )
    return name


def parse_duration(duration: float | str, name: str) -> float:
    """Seconds, from a number, from text such as 90s or 1h30m, or from a clock time in Slurm's spellings."""
    text = str(duration).strip().lower()
    seconds = 0.0
    if re.search("[-:]", text) and (clock := _CLOCK.fullmatch(text)):
        seconds = _clock_seconds(clock)
    elif re.fullmatch(rf"(?:{_AMOUNT} *(?:min|[dhms]) *)+", text):
        seconds = sum(float(amount) * _SECONDS[unit] for amount, unit in re.findall(rf"({_AMOUNT}) *(.)", text))
    elif re.fullmatch(_AMOUNT, text):
        seconds = float(text)
    if seconds <= 0:
        raise UsageError(f"{name} takes a time above zero, such as 90s, 10m or 2:00:00, not {quote(duration)}")
    return seconds


def _clock_seconds(clock: re.Match[str]) -> float:
    """Read a time as Slurm does: minutes:seconds, hours:minutes:seconds, or days-hours[:minutes[:seconds]]."""
    days, first, second, third = (float(part or 0) for part in clock.groups())
    starts_with_hours = clock[1] or clock[4]
    hours, minutes, seconds = (first, second, third) if starts_with_hours else (0, first, second)
    return ((24 * days + hours) * 60 + minutes) * 60 + seconds


def number_between(value: Any, name: str, low: float, high: float = math.inf) -> float:
    """`value` as a float. Raises a `UsageError` that says `name` unless low < value < high."""
    if not isinstance(value, numbers.Real) or not low < float(value) < high:
        bounds = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise UsageError(f"{name} takes a number {bounds}, not {quote(value)}")
    return float(value)


def parse_share(value: Any, name: str) -> float:
    """A share between 0 and 1, from a number or from text such as 5%."""
    with contextlib.suppress(ValueError, TypeError):
        text = str(value).strip()
        if 0 < (share := float(text[:-1]) / 100 if text.endswith("%") else float(value)) < 1:
            return share
    raise UsageError(f"{name} takes a share above 0 and below 100%, such as 5% or 0.05, not {quote(value)}")


def whole_number(value: Any, name: str, minimum: int | None = None, maximum: int | None = None) -> int:
    """`value` as an int. Raises a `UsageError` that says `name` unless it is an integer within the bounds."""
    try:
        number = operator.index(value)
    except TypeError:
        raise UsageError(f"{name} takes a whole number, not {quote(value)}") from None
    if minimum is not None and number < minimum:
        raise UsageError(f"{name} must be at least {minimum:,}, not {number:,}")
    if maximum is not None and number > maximum:
        raise UsageError(f"{name} must be at most {maximum:,}, not {number:,}")
    return number


def format_size(size: float, *, up: bool = False) -> str:
    """A need is rounded `up`, so that a budget of that figure is enough."""
    power = min(int(math.log(max(size, 1), 1024)), len(_PREFIXES) - 1)
    amount = math.ceil(10 * size / 1024**power) / 10 if up else size / 1024**power
    return f"{amount:.1f} {_PREFIXES[power]}iB" if power else f"{size:.0f} B"


def format_duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2f} s"


def format_rate(per_second: float) -> str:
    power = min(int(math.log(max(per_second, 1), 1000)), 4)
    return f"{per_second / 1000**power:.3g}{' kMGT'[power]}".strip()


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, such as "1 rank" or "1,024 ranks"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def seed_number(seed: Any) -> int:
    """Check a seed, or draw one for None."""
    return secrets.randbelow(2**32) if seed is None else whole_number(seed, option("seed"), -(2**63), 2**63 - 1)


def format_column(numbers: Sequence[Any]) -> list[str]:
    """Format the numbers with equally many decimals, so that the points line up, and no more than any needs."""
    if all(float(number).is_integer() or math.isinf(number) for number in numbers):
        return [f"{number:.0f}" if isinstance(number, float) else str(number) for number in numbers]
    largest = max((abs(number) for number in numbers if math.isfinite(number)), default=0) or 1
    most = max(_SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(largest)), 1)
    decimals = max(len(f"{number:.{most}f}".rstrip("0").partition(".")[2]) for number in numbers)
    return [f"{number:.{decimals}f}" for number in numbers]
