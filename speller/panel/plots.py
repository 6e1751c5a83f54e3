"""The plots of cumulative confidence and of the learned ERPs."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QSizePolicy

from speller.events import Response, Revision, Selection, WasReset
from speller.panel import theme
from speller.panel.widgets import Card, Choice, Label, row

# For each outcome: pyqtgraph's shape, the legend's, the colour, and the size in pixels.
MARKS = {
    "right": ("o", "●", theme.GREEN, 8),
    "wrong": ("x", "✖", theme.RED, 11),
    "unscored": ("d", "◆", theme.TEXT, 9),
    "declined": ("t1", "▲", theme.AMBER, 10),
}
RING = 15  # pixels: the ring around a revised trial's mark


def plot() -> pg.PlotWidget:
    """An empty plot in the theme's colours, which the mouse cannot drag out of place."""
    made = pg.PlotWidget(background=theme.CARD, enableMenu=False)
    made.setMouseEnabled(x=False, y=False)
    made.hideButtons()
    made.disableAutoRange()
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
    made.setMinimumHeight(40)
    for side in ("left", "bottom"):
        axis = made.getAxis(side)
        axis.setPen(theme.BORDER)
        axis.setTextPen(theme.MUTED)
        axis.setStyle(tickFont=theme.font(10), tickLength=3, maxTickLevel=0, hideOverlappingLabels=False)
    made.getAxis("left").setWidth(30)
    made.getAxis("bottom").setHeight(18)
    made.getPlotItem().setContentsMargins(0, 5, 8, 0)
    return made


def round_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Labelled ticks, 1, 2 or 5 times a power of ten apart, that cut the range into at most ``most`` steps."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    values = [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, f"{value / 1000:g}k" if step >= 500 and value else f"{value:g}") for value in values]


def outcome(selection: Selection) -> str:
    """The key of ``MARKS`` for this trial."""
    if selection.symbol is None:
        return "declined"
    if selection.target is None:
        return "unscored"
    return "right" if selection.symbol == selection.target else "wrong"


class ConfidenceCard(Card):
    """Both cumulative confidences against the trial's number. Revised trials are ringed."""

    def __init__(self) -> None:
        super().__init__("Cumulative confidence")
        self.header.addLayout(row(None, Label("━ learned", 11, theme.BLUE), Label("╍ instantaneous", 11, theme.MUTED)))
        self.setToolTip(
            "<p>Confidence summed over trials, with the response learned so far and with each trial alone. "
            "Marks show first choices; a ring means that later evidence revised the choice.</p>"
        )
        self.plot = plot()
        self.plot.showGrid(y=True, alpha=0.45)
        self.instant = pg.PlotCurveItem(pen=pg.mkPen(theme.MUTED, width=1.5, dash=[3, 3]), antialias=True)
        self.learned = pg.PlotCurveItem(pen=pg.mkPen(theme.BLUE, width=2), antialias=True)
        self.marks = {
            name: pg.ScatterPlotItem(symbol=shape, brush=colour, pen=None, antialias=True)
            for name, (shape, _, colour, _) in MARKS.items()
        }
        self.revised = pg.ScatterPlotItem(symbol="o", brush=None, pen=pg.mkPen(theme.VIOLET, width=1.3), antialias=True)
        self.resets: list[pg.InfiniteLine] = []
        for item in (self.instant, self.learned, self.revised, *self.marks.values()):
            self.plot.addItem(item)
        self._hint = pg.TextItem("Each trial adds a point here", theme.MUTED, anchor=(0.5, 1.2))
        self._hint.setFont(theme.font(12))
        self._hint.setPos(5, 5)
        self.plot.addItem(self._hint)

        legend = [Label(f"{glyph} {name}", 10, colour) for name, (_, glyph, colour, _) in MARKS.items()]
        legend += [Label("○ revised", 10, theme.VIOLET), Label("┊ reset", 10, theme.VIOLET)]
        self.body.addWidget(self.plot, 1)
        self.body.addLayout(row(*legend, None, Label("trial", 10, theme.MUTED), spacing=10))

        self._points: list[tuple[float, float, float]] = [(0, 0, 0)]  # trial, learned, instantaneous
        self._marked: dict[str, list[tuple[int, float]]] = {name: [] for name in MARKS}
        self._heights: dict[int, float] = {}  # of each trial's mark
        self._revised: set[int] = set()
        # A whole history may arrive at once; it is drawn once, when the event loop is next idle.
        self._redraw = QTimer(self)
        self._redraw.setSingleShot(True)
        self._redraw.timeout.connect(self._draw)
        self._draw()

    def add_selection(self, selection: Selection) -> None:
        if len(self._points) == 1 and selection.trial > 1:  # the session's start is no longer known
            self._points.append((selection.trial, math.nan, math.nan))
        self._points.append((selection.trial, selection.cumulative, selection.cumulative_instant))
        self._marked[outcome(selection)].append((selection.trial, selection.cumulative))
        self._heights[selection.trial] = selection.cumulative
        self.add_revisions(selection.revisions)

    def add_revisions(self, revisions: tuple[Revision, ...]) -> None:
        self._revised |= {revision.trial for revision in revisions} & self._heights.keys()
        self._redraw.start()

    def add_reset(self, reset: WasReset) -> None:
        """Break both lines, and start them again from zero."""
        self._points += [(reset.trial, math.nan, math.nan), (reset.trial, 0, 0)]
        line = pg.InfiniteLine(reset.trial, pen=pg.mkPen(theme.VIOLET, width=1.5, style=Qt.PenStyle.DotLine))
        self.resets.append(line)
        self.plot.addItem(line)
        self._redraw.start()

    def _draw(self) -> None:
        trials, learned, instant = (list(column) for column in zip(*self._points, strict=True))
        self.learned.setData(trials, learned, connect="finite")
        self.instant.setData(trials, instant, connect="finite")
        last = max(10, trials[-1])
        for name, points in self._marked.items():
            # In a long session the usual marks shrink, so that they hide neither the line nor the mistakes.
            smallest = 0.3 if name in ("right", "unscored") else 0.7
            size = MARKS[name][3] * min(1, max(smallest, 40 / last))
            self.marks[name].setData([x for x, _ in points], [y for _, y in points], size=size)
        ringed = sorted(self._revised)
        self.revised.setData(
            ringed, [self._heights[trial] for trial in ringed], size=RING * min(1, max(0.7, 40 / last))
        )
        top = max(10, *filter(math.isfinite, learned + instant))
        self.plot.setRange(xRange=(0, last * 1.03), yRange=(-0.08 * top, 1.1 * top), padding=0)
        self.plot.getAxis("bottom").setTicks([round_ticks(0, last, 10)])
        self.plot.getAxis("left").setTicks([round_ticks(0, 1.04 * top, 6)])
        self._hint.setVisible(len(trials) == 1)


class ResponseCard(Card):
    """Follows the channel where the two ERPs differ most (sum of squares), until the user chooses one."""

    def __init__(self) -> None:
        super().__init__("Learned ERP")
        self.choice = Choice()
        self.choice.setFixedSize(108, 16)
        self.choice.setAccessibleName("ERP channel")
        self.choice.addItem("Auto")
        self.choice.currentIndexChanged.connect(self._draw)
        self.header.addLayout(row(None, self.choice))
        self.plot = plot()
        self.plot.addItem(pg.InfiniteLine(0, angle=0, pen=theme.BORDER))
        self.nontarget = self.plot.plot(pen=pg.mkPen(theme.MUTED, width=1.5, dash=[3, 2]), antialias=True)
        self.target = self.plot.plot(pen=pg.mkPen(theme.GREEN, width=2), antialias=True)
        legend = Label("━ target", 10, theme.GREEN), Label("╍ non-target", 10, theme.MUTED)
        self.body.addWidget(self.plot, 1)
        self.body.addLayout(row(*legend, None, Label("µV, ms", 10, theme.MUTED), spacing=10))
        self._channels: tuple[str, ...] = ()
        self.show_response(None)

    def show_response(self, response: Response | None) -> None:
        """None empties the plot, as after a reset. A chosen channel stays chosen for as long as it exists."""
        self._response = response
        if response is not None and response.channels != self._channels:
            chosen = self.choice.currentText() if self.choice.currentIndex() > 0 else None
            self._channels = response.channels
            self.choice.blockSignals(True)
            self.choice.clear()
            self.choice.addItems(["Auto", *self._channels])
            self.choice.setCurrentIndex(self._channels.index(chosen) + 1 if chosen in self._channels else 0)
            self.choice.blockSignals(False)
        self.choice.setEnabled(bool(self._channels))
        self._draw()

    def _draw(self) -> None:
        response = self._response
        if response is None or response.target.size == 0:
            self.target.clear()
            self.nontarget.clear()
            self.choice.setItemText(0, "Auto")
            self._frame(700, 5)
            return
        target, nontarget = (np.nan_to_num(erp, posinf=0, neginf=0) for erp in (response.target, response.nontarget))
        largest = int(np.argmax(((target - nontarget) ** 2).sum(axis=1)))
        self.choice.setItemText(0, f"Auto: {response.channels[largest]}")
        channel = self.choice.currentIndex() - 1 if self.choice.currentIndex() > 0 else largest
        times = 1000 * response.times
        self.target.setData(times, target[channel])
        self.nontarget.setData(times, nontarget[channel])
        reach = float(np.abs([target[channel], nontarget[channel]]).max()) or 1.0
        self._frame(max(100.0, times[-1]), 1.1 * reach, start=min(0.0, times[0]))

    def _frame(self, end: float, reach: float, start: float = 0) -> None:
        self.plot.setRange(xRange=(start, end), yRange=(-reach, reach), padding=0)
        self.plot.getAxis("bottom").setTicks([round_ticks(start, end, 5)])
        self.plot.getAxis("left").setTicks([round_ticks(-reach, reach, 5)])
