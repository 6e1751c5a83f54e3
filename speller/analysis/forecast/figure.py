"""The plot of a forecast: a row for each person, and a mark for each decoder."""

from collections.abc import Mapping, Sequence
from io import BytesIO

import numpy as np
from matplotlib.figure import Figure

from speller.analysis.report.drawing import AMBER, BLUE, LINE, MUTED, RED, printable, style

# Each has a shape, an edge and a face.
_MARKS = (("o", BLUE, BLUE), ("s", MUTED, MUTED), ("D", AMBER, "white"), ("D", AMBER, AMBER), ("^", RED, RED))
_MOST_NAMES = 60  # people; beyond that the rows have no names


def speed_plot(names: Sequence[str], speeds: Mapping[str, Sequence[float]]) -> bytes:
    """A PNG. ``speeds`` holds each decoder's characters a minute by person, or NaN; people are sorted by the first."""
    order = np.argsort(next(iter(speeds.values())))
    rows = np.arange(len(names))
    with style():
        figure = Figure((8, 1.7 + 0.21 * min(len(names), _MOST_NAMES)), layout="constrained")
        axes = figure.subplots()
        for (title, values), (shape, edge, face) in zip(speeds.items(), _MARKS, strict=False):
            if np.isfinite(values).any():
                median = np.nanmedian(values)
                label = f"{title}: median {median:.1f}"
                axes.plot(np.take(values, order), rows, shape, mec=edge, mfc=face, ms=6, label=label, clip_on=False)
        axes.axvline(float(np.median(next(iter(speeds.values())))), color=BLUE, lw=0.8, ls=":")
        shown = [printable(names[place][-40:]) for place in order] if len(names) <= _MOST_NAMES else []
        axes.set_yticks(rows[: len(shown)], shown)
        axes.set(xlabel="Correct characters a minute", xlim=(0, None), ylim=(-0.7, len(names) - 0.3))
        axes.grid(color=LINE)
        figure.legend(loc="outside upper center", ncols=2)
        image = BytesIO()
        figure.savefig(image, format="png", dpi=120)
    return image.getvalue()
