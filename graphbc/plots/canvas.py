"""Figures in one style, drawn without a display, in which users' text stays text."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

from graphbc.errors import GraphbcError, printable

COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#555555",
    "#8a6d00",
)  # safe for the colour-blind
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "svg.hashsalt": "graphbc",
    "pdf.fonttype": 42,
}
_LONGEST_LABEL = 70


def label(text: object, longest: int = _LONGEST_LABEL) -> str:
    shown = printable(str(text))
    return shown if len(shown) <= longest else f"{shown[: longest // 2]}…{shown[1 - longest // 2 :]}"


@contextlib.contextmanager
def drawing(panels: int, width: float, height: float, **options: Any) -> Iterator[tuple[Any, Any]]:
    """A figure and its panels, side by side. Render it inside the block."""
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        raise GraphbcError("plots need matplotlib. Install it with: pip install 'graphbc[report]'") from None
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # labels come in any script
        figure = Figure((width, height), layout="constrained")
        yield figure, figure.subplots(1, panels, squeeze=False, **options)[0]


def short_numbers(axis: Any, unit: str = "") -> None:
    """Such as 20 k, also on a logarithmic axis that spans little."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        axis.set_major_locator(
            ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)) if high > 4 * low else ticker.AutoLocator()
        )
        axis.set_minor_locator(ticker.NullLocator())
    engineering = ticker.EngFormatter(unit)
    axis.set_major_formatter(lambda value, _: f"{value:g}" if abs(value) < 1 else engineering(value))


def rendered(figure: Any, kind: str) -> bytes:
    """The same bytes for the same figure."""
    buffer, undated = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=kind, dpi=150, metadata=undated.get(kind))
    return buffer.getvalue()
