"""Figures of confidence, accuracy, timing and the average responses. Each is None where there is nothing to show."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mne.viz import plot_topomap

from speller.analysis.metrics import accuracy_interval
from speller.analysis.report.drawing import AMBER, BLUE, HALF, INK, LINE, MUTED, RED, WIDE, chart, legend, printable
from speller.analysis.report.history import CLOSE, Curve, SessionHistory, TrialRow
from speller.analysis.report.signals import TIMES, ChannelAverages
from speller.arrays import FloatArray
from speller.eeg.channels.labels import tidy_labels
from speller.electrodes import flat_positions

MOST_SYMBOLS = 40
MOST_CHANNELS = 8  # that are drawn
WINDOWS = (100, 200, 300, 400, 500, 600)  # the middles of the maps' 100 ms
FEWEST_SITES = 4
_Z_95 = 1.96  # standard errors on each side of a 95 % confidence interval
_HEAD = 1.25  # the radius of the head's outline, where Fpz is at 1


def cumulative(history: SessionHistory) -> Figure | None:
    """Both cumulative confidences, which start again at each reset."""
    if not (rows := history.rows):
        return None
    figure, axes = chart(WIDE, "Trial", "Cumulative confidence")
    resets, line = set(history.resets), [(rows[0].trial - 1.0, 0.0, 0.0)]
    for row in rows:
        line.append((row.trial, row.cumulative, row.cumulative_instant))
        if row.trial in resets:
            line += [(np.nan, np.nan, np.nan), (row.trial, 0, 0)]
    trials, learned, instant = np.transpose(line)
    axes.plot(trials, learned, color=BLUE, lw=2, label="With learning")
    axes.plot(trials, instant, color=MUTED, ls="--", label="Each trial alone")
    if wrong := [(row.trial, row.cumulative) for row in rows if row.wrong]:
        axes.plot(*np.transpose(wrong), "x", color=RED, mew=1.8, label="Wrong", clip_on=False)
    edge = axes.get_xaxis_transform()
    if alarms := [(row.trial - 0.5, 1) for row in rows if row.degenerate or row.no_response]:
        axes.broken_barh(alarms, (0, 1), transform=edge, color=AMBER, alpha=0.16, lw=0, label="Alarm")
    if resets:
        axes.vlines(sorted(resets), 0, 1, transform=edge, color=INK, ls=":", lw=1.3, label="Reset")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlim=(rows[0].trial - 1, rows[-1].trial + 0.5), ylim=(0, None))
    legend(axes)
    return figure


def accuracy(curve: Curve | None, *, targets: bool) -> Figure | None:
    """Accuracy, or agreement with the selections, against the mean number of flashes."""
    if curve is None or not curve.points:
        return None
    figure, axes = chart(WIDE, "Flashes a trial", "Right (%)" if targets else "Same selection (%)", height=2.5)
    flashes = [point.flashes for point in curve.points]
    low, high = 100 * np.transpose([accuracy_interval(point.correct, curve.scored) for point in curve.points])
    shares = [100 * point.correct / curve.scored for point in curve.points]
    axes.plot(flashes, shares, "o-", color=BLUE, lw=2, label="Decoded again", clip_on=False)
    axes.vlines(flashes, low, high, color=BLUE, alpha=0.18, lw=7, label="95 % interval")
    live = 100 * curve.live.correct / curve.scored
    axes.plot(curve.live.flashes, live, "D", color=INK, mfc="none", ms=9, label="The session", clip_on=False)
    axes.set(xlim=(0, None), ylim=(0, 104), yticks=range(0, 101, 25))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes)
    return figure


def by_symbol(history: SessionHistory) -> Figure | None:
    """Each trial's confidence under its attended symbol, or with two steps its stimulus, hardest first."""
    groups: dict[str, list[TrialRow]] = defaultdict(list)
    for row in history.rows:
        if history.protocol.layout.steps == 2:
            if row.stimulus:
                groups[row.stimulus].append(row)
        elif symbol := history.attended(row):
            groups[symbol if history.summary["scored"] else row.name(symbol)].append(row)
    if not groups:
        return None
    common = sorted(groups, key=lambda name: -len(groups[name]))[:MOST_SYMBOLS]
    means = {name: float(np.mean([row.confidence for row in groups[name]])) for name in common}
    names = sorted(common, key=means.__getitem__)
    figure, axes = chart(WIDE, "Stimulus" if history.protocol.layout.steps == 2 else "", "Confidence")
    axes.bar(range(len(names)), [means[name] for name in names], 0.7, color=BLUE, alpha=0.16, label="Mean")
    _trials(axes, [(place, row) for place, name in enumerate(names) for row in groups[name]])
    labels = [printable(name if len(name) < 10 else name[:8] + "…") for name in names]
    crowded = max(map(len, labels)) * len(labels) > 100
    axes.set_xticks(range(len(names)), labels, color=INK, rotation=35 * crowded, ha="right" if crowded else "center")
    return figure


def by_sequence(history: SessionHistory) -> Figure | None:
    """Confidence against how closely the attended symbol's flashes followed each other."""
    points = [(100 * row.close, row) for row in history.rows if row.close is not None and history.attended(row)]
    if not any(share for share, _ in points):
        return None
    label = f"Flashes of the symbol that came under {CLOSE:g} s after its last (%)"
    figure, axes = chart(WIDE, label, "Confidence", height=2.4)
    _trials(axes, points)
    return figure


def intervals(soas: Counter[int]) -> Figure | None:
    """The times from one flash marker to the next."""
    if not soas:
        return None
    figure, axes = chart(HALF, "Flash to flash (ms)", "Flashes", height=2.4)
    low, high = min(soas) - 10.5, max(soas) + 10.5
    counts, edges = np.histogram(list(soas), min(round(high - low), 80), (low, high), weights=list(soas.values()))
    axes.stairs(counts, edges, fill=True, color=BLUE)
    axes.set_yscale("symlog", linthresh=1)  # so that a single late flash shows
    ticks = [0, *(10**power for power in range(len(str(int(counts.max())))))]
    axes.set_yticks(ticks, [f"{tick:,}" for tick in ticks])
    return figure


def _trials(axes: Axes, points: list[tuple[float, TrialRow]]) -> None:
    for wrong, form, colour, label in ((False, "o", BLUE, "A trial"), (True, "x", RED, "Wrong")):
        if chosen := [(x, row.confidence) for x, row in points if row.wrong == wrong]:
            axes.plot(*np.transpose(chosen), form, color=colour, ms=5, mew=1.8 * wrong, label=label, clip_on=False)
    axes.set_ylim(0, None)
    legend(axes)


def waveforms(averages: ChannelAverages) -> Figure | None:
    """The channels on which the two averages differ most, in the amplifier's order, with 95 % confidence bands."""
    if not (responses := averages.responses()):
        return None
    largest = sorted(responses, key=lambda name: -np.std(responses[name][0] - responses[name][1]))[:MOST_CHANNELS]
    names = [name for name in responses if name in largest]
    lines = 1 + (len(names) > 4)
    height = 0.9 + 1.5 * lines
    figure = Figure((WIDE, height))
    grid = figure.add_gridspec(
        lines, min(4, len(names)), left=0.072, right=0.98, bottom=0.5 / height, top=1 - 0.55 / height, hspace=0.3
    )
    margins = {name: _Z_95 * averages.channels[name].standard_errors for name in names}
    limit = 1.05 * max((np.abs(responses[name]) + margins[name]).max() for name in names) or 1.0
    tick = float(f"{0.65 * limit:.1g}")
    for place, name in enumerate(names):
        axes = figure.add_subplot(grid[place], xlim=(-100, 800), ylim=(-limit, limit), title=printable(name[:20]))
        axes.plot([-100, 800, np.nan, 0, 0], [0, 0, np.nan, -limit, limit], color=LINE, lw=1)
        axes.plot(1000 * TIMES, responses[name][0], color=BLUE, lw=1.8, label="Target", zorder=3)
        axes.plot(1000 * TIMES, responses[name][1], color=MUTED, lw=1, label="Non-target")
        for average, margin, colour in zip(responses[name], margins[name], (BLUE, MUTED), strict=True):
            axes.fill_between(1000 * TIMES, average - margin, average + margin, color=colour, alpha=0.18, lw=0)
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
    """Target minus non-target, interpolated by MNE. ``responses`` has each channel's two averages in microvolts."""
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
