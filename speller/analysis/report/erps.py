"""Figures of the average responses. ``responses`` holds each channel's target and non-target rows, in microvolts."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from mne.viz import plot_topomap

from speller.analysis.report.drawing import BLUE, LINE, MUTED, WIDE, printable
from speller.analysis.report.signals import TIMES
from speller.arrays import FloatArray
from speller.eeg.channels.labels import tidy_labels
from speller.electrodes import flat_positions

SHOWN = 8  # channels
WINDOWS = (100, 200, 300, 400, 500, 600)  # the middles of the maps' 100 ms
FEWEST_SITES = 4
_HEAD = 1.25  # the radius of the head's outline, where Fpz is at 1


def waveforms(responses: dict[str, FloatArray]) -> Figure | None:
    """The channels on which the two averages differ most, in the amplifier's order."""
    if not responses:
        return None
    largest = sorted(responses, key=lambda name: -np.std(responses[name][0] - responses[name][1]))[:SHOWN]
    names = [name for name in responses if name in largest]
    lines = 1 + (len(names) > 4)
    height = 0.9 + 1.5 * lines
    figure = Figure((WIDE, height))
    grid = figure.add_gridspec(
        lines, min(4, len(names)), left=0.072, right=0.98, bottom=0.5 / height, top=1 - 0.55 / height, hspace=0.3
    )
    limit = 1.1 * max(np.abs(responses[name]).max() for name in names) or 1.0
    tick = float(f"{0.65 * limit:.1g}")
    for place, name in enumerate(names):
        axes = figure.add_subplot(grid[place], xlim=(-100, 800), ylim=(-limit, limit), title=printable(name[:20]))
        axes.plot([-100, 800, np.nan, 0, 0], [0, 0, np.nan, -limit, limit], color=LINE, lw=1)
        axes.plot(1000 * TIMES, responses[name][0], color=BLUE, lw=1.8, label="Target", zorder=3)
        axes.plot(1000 * TIMES, responses[name][1], color=MUTED, lw=1, label="Non-target")
        bottom, left = place + 4 >= len(names), place % 4 == 0
        axes.set(xticks=[0, 300, 600] * bottom, xlabel="ms" * bottom, yticks=[-tick, 0, tick] * left)
        axes.set_ylabel("µV" * left)
    figure.legend(handles=axes.get_lines()[1:], loc="upper left", bbox_to_anchor=(0.06, 1.01), ncols=2)
    return figure


def places(names: Sequence[str]) -> dict[str, FloatArray]:
    """Where the 10-10 sites among ``names`` lie, seen from above with Fpz at (0, 1).

    Empty unless they are four or more and the majority: on caps numbered A1 to D32, "C3" is no site.
    """
    sites = flat_positions(tidy_labels(names, len(names)))
    found = {name: site for name, site in zip(names, sites, strict=True) if np.isfinite(site).all()}
    return found if len(found) >= FEWEST_SITES and 2 * len(found) > len(names) else {}


def scalp_maps(responses: dict[str, FloatArray]) -> Figure | None:
    """Target minus non-target, interpolated by MNE."""
    known = places(list(responses))
    sites = np.array(list(known.values()))
    if not known or len(np.unique(sites, axis=0)) < len(sites):
        return None
    differences = np.array([responses[name][0] - responses[name][1] for name in known])
    values = [differences[:, np.abs(1000 * TIMES - middle) < 51].mean(axis=1) for middle in WINDOWS]
    limit = np.abs(values).max() or 1.0
    figure = Figure((WIDE, 1.75))
    grid = figure.add_gridspec(1, len(WINDOWS), left=0.02, right=0.9, bottom=0.14, top=0.98, wspace=0.08)
    for place, (middle, value) in enumerate(zip(WINDOWS, values, strict=True)):
        axes = figure.add_subplot(grid[place])
        image, _ = plot_topomap(
            value, sites, axes=axes, sphere=_HEAD, cmap="RdBu_r", vlim=(-limit, limit), contours=0, res=48, show=False
        )
        axes.set_xlabel(f"{middle} ms")
    bar = figure.colorbar(image, figure.add_axes((0.915, 0.2, 0.01, 0.65)), label="µV")
    bar.ax.set_frame_on(False)
    return figure
