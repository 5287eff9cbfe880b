"""Creating and rendering matplotlib figures in one style. They need no display, and `$` in a label is not math."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

from graphbc.errors import GraphbcError, printable

# A palette that colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8a6d00")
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
_MAX_LABEL_LENGTH = 70


def format_label(text: object, max_length: int = _MAX_LABEL_LENGTH) -> str:
    """Make a user's text printable, and cut out its middle if it is too long."""
    shown = printable(str(text))
    return shown if len(shown) <= max_length else f"{shown[: max_length // 2]}…{shown[1 - max_length // 2 :]}"


@contextlib.contextmanager
def styled_figure(panels: int, width: float, height: float, **options: Any) -> Iterator[tuple[Any, Any]]:
    """Yield a figure and the axes of its side-by-side panels. Render it inside the block, where the style applies."""
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        raise GraphbcError("plots need matplotlib. Install it with: pip install 'graphbc[report]'") from None
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font may lack the characters of a user's labels
        figure = Figure((width, height), layout="constrained")
        yield figure, figure.subplots(1, panels, squeeze=False, **options)[0]


def use_si_prefixes(axis: Any, unit: str = "") -> None:
    """Label the ticks like "20 k", and give a logarithmic axis enough of them even if its range is narrow."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        if high > 4 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
        else:
            axis.set_major_locator(ticker.AutoLocator())
        axis.set_minor_locator(ticker.NullLocator())
    engineering = ticker.EngFormatter(unit)
    axis.set_major_formatter(lambda value, _: f"{value:g}" if abs(value) < 1 else engineering(value))


def render(figure: Any, extension: str) -> bytes:
    """The figure as the content of a file. It holds no date, so the same figure always gives the same bytes."""
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=extension, dpi=150, metadata=undated.get(extension))
    return buffer.getvalue()
