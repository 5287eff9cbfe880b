"""How a file spells its numbers: the decimal mark, and what groups the thousands."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

_GROUPING = ".,' \u00a0\u202f\u2019"
_GROUPED = re.compile(rf"[+-]?[1-9]\d{{0,2}}([{_GROUPING}])\d{{3}}(\1\d{{3}})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_COMMA_FOR_SURE = re.compile(r"(?![1-9]\d{0,2},\d{3}$)[+-]?\d*,\d+\S*")
_POINT_IN_DOUBT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_WITH_POINT = re.compile(r"[+-]?(\d+\.\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class NumberStyle(NamedTuple):
    mark: str = "."
    grouping: str = ""

    @classmethod
    def of(cls, samples: Iterable[str], *, comma_is_usual: bool) -> "NumberStyle":
        """Guess the style from `samples`. One such as 1,234 fits either decimal mark, so it is no evidence."""
        values = list(samples)
        has_decimal_comma = any(map(_COMMA_FOR_SURE.fullmatch, values))
        for grouped in filter(None, map(_GROUPED.fullmatch, values)):
            grouping, more_groups, mark = grouped.groups()
            if mark or more_groups or grouping not in ".,":
                return cls(
                    mark or ("," if grouping == "." or (has_decimal_comma and grouping != ",") else "."), grouping
                )
        is_only_point = any("." in value for value in values) and not has_decimal_comma
        return cls("," if (has_decimal_comma or comma_is_usual) and not is_only_point else ".")

    def read(self, field: str) -> float:
        """Read a number that the kernel could not, such as one with grouped thousands. Returns NaN if it is none."""
        grouped = _GROUPED.fullmatch(field)
        if grouped and grouped[1] != self.mark and (grouped[1] == self.grouping or grouped[2] or grouped[3]):
            return float(field.replace(grouped[1], "").replace(",", "."))
        return float(field) if self.grouping != "." and _WITH_POINT.fullmatch(field) else math.nan

    def is_doubtful(self, field: str) -> bool:
        """Whether it has a point before three digits, in a file that has decimal commas."""
        return self == NumberStyle(",") and bool(_POINT_IN_DOUBT.fullmatch(field))


PLAIN = NumberStyle()
