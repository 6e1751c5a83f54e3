"""The look of the report's figures, and their way into the page."""

import re
import warnings
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, MUTED, LINE, BLUE, RED, AMBER = "#1c2433", "#667085", "#e4e7ec", "#2160c4", "#c8401e", "#b7791f"
WIDE, HALF = 9.0, 4.4  # inches
_STYLE = Path(__file__).with_name("figures.mplstyle")


@contextmanager
def style() -> Iterator[None]:
    """Draw inside this, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def chart(width: float, x: str, y: str, *, height: float = 2.7) -> tuple[Figure, Axes]:
    """One pair of labelled axes, with room for a legend above. Margins are fixed, as fitting them is slow."""
    figure = Figure((width, height))
    axes = figure.add_axes((0.65 / width, 0.5 / height, 1 - 0.8 / width, 1 - 0.85 / height), xlabel=x, ylabel=y)
    axes.grid(axis="y")
    axes.locator_params(nbins=5)
    return figure, axes


def legend(axes: Axes) -> None:
    """In one row above the axes."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0.2, handlelength=1.6)


def printable(text: str) -> str:
    """``text`` without what neither SVG nor HTML can hold, or would turn the text around it."""
    return re.sub("[\0-\b\v-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]", "\ufffd", text)


def embed(figure: Figure) -> str:
    """A data address for an ``img``, in which a browser runs and fetches nothing."""
    svg = BytesIO()
    figure.savefig(svg, format="svg", transparent=True, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + b64encode(svg.getvalue()).decode()
