"""Figures of confidence, accuracy and timing. Each is None where there is nothing to show."""

from collections import Counter, defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from speller.analysis.metrics import accuracy_interval
from speller.analysis.report.curve import Curve
from speller.analysis.report.drawing import AMBER, BLUE, HALF, INK, MUTED, RED, WIDE, chart, legend, printable
from speller.analysis.report.history import CLOSE, SessionHistory, TrialRow

MOST_SYMBOLS = 40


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
    if alarms := [(row.trial - 0.5, 1) for row in rows if row.alarm]:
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
            groups[row.label if symbol == row.symbol and not history.summary["scored"] else symbol].append(row)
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
