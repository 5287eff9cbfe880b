"""Recognising formats by their first bytes."""

import re

from graphbc.formats import conversions

_BINARY = {"parquet": rb"PAR1[\x15-\x1f]", "npy": rb"\x93NUMPY"}
_TEXT = {
    "xml": rb"\s*(<\?xml|<!--|<!doctype\s+(graphml|gexf)|<(\w+:)?(graphml|gexf)[\s>])",
    "gml": rb"""(\s*+(#[^\r\n]*+|(?!graph\b)[a-z]\w*+\s++("[^"]*+"|[\d.]++)))*+\s*+graph\s*\[""",
    "pajek": rb"(\s*+[^*][^\r\n]*+){0,3}+(\s*+%[^\r\n]*+)*+\s*+\*(vertices\s+\d|(network|partition|vector)\b)",
}


def of_zip(name: str, members: list[str]) -> str | None:
    if "xl/workbook.xml" in members:
        return "xlsx"
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise conversions.refusal(name, "an office document other than xlsx", "Save its edges as xlsx or CSV")
    return "npz" if members and all(member.endswith(".npy") for member in members) else None


def of_binary(name: str, head: bytes) -> str | None:
    conversions.refuse_binary(name, head)
    return next((signature for signature, pattern in _BINARY.items() if re.match(pattern, head)), None)


def of_text(name: str, head: bytes) -> str | None:
    conversions.refuse_text(name, head := head[: conversions.HEAD_BYTES])
    return next((name for name, pattern in _TEXT.items() if re.match(pattern, head, re.DOTALL | re.IGNORECASE)), None)
