"""Creating and rendering matplotlib figures in one style. They need no display, and `$` in a label is not math."""

import contextlib
import functools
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
def _style() -> Iterator[None]:
    try:
        import matplotlib
    except ImportError:
        raise GraphbcError("plots need matplotlib. Install it with: pip install 'graphbc[report]'") from None
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font may lack the characters of a user's labels
        yield


@contextlib.contextmanager
def styled_figure(panels: int, width: float, height: float, rows: int = 1, **options: Any) -> Iterator[tuple[Any, Any]]:
    """Yield a figure and the axes of its `rows` of side-by-side panels. The style applies inside the block."""
    with _style():
        from matplotlib.figure import Figure

        figure = Figure((width, height), layout="constrained")
        figure._repr_png_ = functools.partial(render, figure, "png", 100)  # so a notebook shows it without pyplot
        yield figure, figure.subplots(rows, panels, squeeze=False, **options).ravel()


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


def render(figure: Any, extension: str, dpi: int = 150) -> bytes:
    """The figure as the content of a file. It holds no date, so the same figure always gives the same bytes."""
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with _style():
        figure.savefig(buffer, format=extension, dpi=dpi, metadata=undated.get(extension))
    return buffer.getvalue()
