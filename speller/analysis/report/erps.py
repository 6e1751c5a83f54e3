"""Figures of the average responses. ``responses`` holds each channel's target and non-target rows, in microvolts."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy.interpolate import RBFInterpolator

from speller.analysis.report.drawing import BLUE, INK, LINE, MUTED, WIDE, printable
from speller.analysis.report.signals import TIMES
from speller.arrays import FloatArray
from speller.eeg.channels.labels import tidy_labels
from speller.simulation.head import position

SHOWN = 8  # channels
WINDOWS = (100, 200, 300, 400, 500, 600)  # the middles of the maps' 100 ms
_SITE = re.compile(r"(Fp|AF|FC|FT|F|CP|C|TP|T|PO|P|O)(z|10|[1-9])|Iz")
_REACH = 0.75  # head radii from an electrode, where a map has faded out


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
    found = {}
    for name, site in zip(names, tidy_labels(names, len(names)), strict=True):
        if _SITE.fullmatch(site):
            right, front, up = position(site)
            found[name] = np.array([right, front]) / (np.hypot(right, front) or 1) * np.arccos(min(up, 1)) / (np.pi / 2)
    return found if len(found) >= 4 and 2 * len(found) > len(names) else {}


def scalp_maps(responses: dict[str, FloatArray]) -> Figure | None:
    """Target minus non-target, interpolated, and faded far from any electrode."""
    if not (known := places(list(responses))):
        return None
    sites, rim = np.array(list(known.values())), 1.25
    differences = np.array([responses[name][0] - responses[name][1] for name in known])
    values = np.stack([differences[:, np.abs(1000 * TIMES - t) < 51].mean(axis=1) for t in WINDOWS], axis=1)
    side = np.linspace(-rim, rim, 48)
    points = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    maps = RBFInterpolator(sites, values, kernel="linear", smoothing=1e-3)(points).T.reshape(-1, 48, 48)
    nearest = np.linalg.norm(points[:, None] - sites, axis=2).min(axis=1).reshape(48, 48)
    maps *= np.clip(3 * (1 - nearest / _REACH), 0, 1)
    limit = np.abs(values).max() or 1.0
    figure = Figure((WIDE, 1.75))
    axes = figure.add_axes((0.02, 0, 0.88, 1))
    for place, (middle, picture) in enumerate(zip(WINDOWS, maps, strict=True)):
        x = 2.8 * place
        head = axes.add_patch(Circle((x, 0), rim, fill=False, color=INK, lw=0.9))
        extent = (x - rim, x + rim, -rim, rim)
        image = axes.imshow(picture, "RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=extent)
        image.set(clip_path=head, interpolation="bilinear")
        axes.plot(x + np.array([-0.16, 0, 0.16]), rim + np.array([0, 0.17, 0]), color=INK, lw=0.9)
        axes.plot(x + sites[:, 0], sites[:, 1], ".", color=INK, ms=2.5)
        axes.text(x, -1.65, f"{middle} ms", ha="center", color=MUTED)
    axes.set(xlim=(-1.4, x + 1.4), ylim=(-1.8, 1.55))
    axes.set_axis_off()
    bar = figure.colorbar(image, figure.add_axes((0.915, 0.2, 0.01, 0.65)), label="µV")
    bar.ax.set_frame_on(False)
    return figure
