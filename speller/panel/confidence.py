"""The plot of cumulative confidence."""

import math
from collections.abc import Callable

import pyqtgraph as pg
from PyQt6.QtCore import Qt, QTimer

from speller.events import Selection, WasReset
from speller.panel import theme
from speller.panel.banner import Banner
from speller.panel.widgets import Card, Label, plot, round_ticks, row

# For each outcome: pyqtgraph's shape, the legend's, the colour, and the size in pixels.
MARKS = {
    "right": ("o", "●", theme.GREEN, 8),
    "wrong": ("x", "✖", theme.RED, 11),
    "unscored": ("d", "◆", theme.TEXT, 9),
    "declined": ("t1", "▲", theme.AMBER, 10),
}
RING = 15  # pixels: the ring around a revised trial's mark


def outcome(selection: Selection) -> str:
    """The key of ``MARKS`` for this trial."""
    if selection.symbol is None:
        return "declined"
    if selection.target is None:
        return "unscored"
    return "right" if selection.symbol == selection.target else "wrong"


class ConfidenceCard(Card):
    """Both cumulative confidences against the trial's number. Revised trials are ringed."""

    def __init__(self, reset: Callable[[], None]) -> None:
        super().__init__("Cumulative confidence")
        self.header.addStretch()
        self.header.addWidget(Label("━ learned", 11, theme.BLUE))
        self.header.addWidget(Label("╍ instantaneous", 11, theme.MUTED))
        self.setToolTip(
            "<p>Confidence summed over trials, with the response learned so far and with each trial alone. "
            "Marks show first choices; a ring means that later evidence revised the choice.</p>"
        )
        self.banner = Banner(reset)
        self.plot = plot()
        self.plot.setMinimumHeight(62)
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

        legend = row(
            *(Label(f"{glyph} {name}", 10, colour) for name, (_, glyph, colour, _) in MARKS.items()),
            Label("○ revised", 10, theme.VIOLET),
            Label("┊ reset", 10, theme.VIOLET),
            spacing=10,
        )
        legend.addStretch()
        legend.addWidget(Label("trial", 10, theme.MUTED))
        self.body.addWidget(self.banner)
        self.body.addWidget(self.plot, 1)
        self.body.addLayout(legend)
        self.banner.hide()

        self._points: list[tuple[float, float, float]] = [(0, 0, 0)]  # trial, learned, instantaneous
        self._marked: dict[str, list[tuple[int, float]]] = {name: [] for name in MARKS}
        self._heights: dict[int, float] = {}  # of each trial's mark
        self._revised: set[int] = set()
        self._latest: Selection | None = None  # since the last reset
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
        self._revised |= {revision.trial for revision in selection.revisions} & self._heights.keys()
        self._latest = selection
        self._redraw.start()

    def add_reset(self, reset: WasReset) -> None:
        """Break both lines, and start them again from zero."""
        self._points += [(reset.trial, math.nan, math.nan), (reset.trial, 0, 0)]
        line = pg.InfiniteLine(reset.trial, pen=pg.mkPen(theme.VIOLET, width=1.5, style=Qt.PenStyle.DotLine))
        self.resets.append(line)
        self.plot.addItem(line)
        self._latest = None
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
        self.banner.show_warning(self._latest)
