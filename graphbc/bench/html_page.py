"""The building blocks of report.html, a page that needs no other file. All text goes through `_escape`."""

import base64
import html
import re
from collections.abc import Iterable, Sequence

from graphbc.bench.charts import Chart
from graphbc.errors import printable

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
div { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #e6e6e6; text-align: left; vertical-align: top }
.figures :is(th, td):not(:first-child) { text-align: right; white-space: nowrap }
figure { margin: 1.5rem 0 } img { width: 100% } figcaption, .note { color: #555; font-size: 14px }
.trouble { color: #a40000 } pre { background: #f6f6f6; padding: .8rem; overflow-x: auto; font-size: 13px }
"""
_JOINERS = "\u200c\u200d\u00ad"


def _escape(value: object) -> str:
    """Escape `value` for HTML, and spell out control characters but the joiners that scripts and emoji need."""
    return html.escape(
        "".join(part if part in _JOINERS else printable(part) for part in re.split(f"([{_JOINERS}])", str(value)))
    )


def element(tag: str, text: object, css_class: str = "") -> str:
    return f'<{tag} class="{css_class}">{_escape(text)}</{tag}>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]], css_class: str = "") -> str:
    lines = [[element("th", cell) for cell in header], *([element("td", cell) for cell in row] for row in rows)]
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines if cells)
    return f'<div><table class="{css_class}">{body}</table></div>'


def figure(chart: Chart) -> str:
    """The chart, embedded as SVG, with its caption."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(chart.files['svg']).decode()}"
    return f'<figure><img alt="{_escape(chart.name)}" src="{source}">{element("figcaption", chart.caption)}</figure>'


def collapsed_listing(title: str, text: str) -> str:
    lines = "\n".join(_escape(line.expandtabs()) for line in text.splitlines())
    return f"<details>{element('summary', title)}<pre>{lines}</pre></details>"


def document(title: str, parts: Iterable[str]) -> str:
    """The whole page. The `parts` are HTML already."""
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{_escape(title)}</title>'
    return "\n".join(
        ['<!doctype html><html lang="en">', f"{head}<style>{_STYLE}</style>", element("h1", title), *parts, "</html>\n"]
    )
