"""Live EEG with the quality of each channel. It needs nothing but ``Signal`` events."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PyQt6.QtWidgets import QMenu, QWidget
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf

from speller.arrays import FloatArray
from speller.events import ChannelQuality, Signal
from speller.panel import theme
from speller.panel.widgets import END, RIGHT, START, Card, Line, button, paint_placeholder, row, tooltip

ChooseChannel = Callable[[str, bool | None], None]  # its name, and whether to use it; None is automatic

HINT = "Click to include or exclude it"
# Worst first: the mark and the colour of each grade.
GRADES = {
    "bad": ("✖", theme.RED),
    "noisy": ("▲", theme.AMBER),
    "excluded": ("○", theme.MUTED),
    "good": ("●", theme.GREEN),
}
LANE_HEIGHT, LANE_WIDTH = 11, 54  # pixels: the smallest lane that is still legible
SECOND_WIDTH = 50  # pixels of lane for each second, at least


def envelope(data: FloatArray, width: int) -> FloatArray:
    """Thin (n_samples, n_channels) to two points a pixel: the least and greatest there, so that no spike is lost."""
    if len(data) <= 2 * width:
        return data
    starts = np.linspace(0, len(data), width, endpoint=False).astype(int)
    extremes = np.stack([np.minimum.reduceat(data, starts), np.maximum.reduceat(data, starts)], axis=1)
    return extremes.reshape(2 * width, -1)


def full_scale(channels: tuple[ChannelQuality, ...]) -> float:
    """Microvolts from a lane's middle to its edge: the round number above 2.5 times the typical good channel's RMS."""
    usable = [channel for channel in channels if channel.grade != "excluded" and 0 < channel.microvolts < math.inf]
    levels = [c.microvolts for c in usable if c.grade == "good"] or [c.microvolts for c in usable] or [20.0]
    wanted = 2.5 * float(np.median(levels))
    power = 10.0 ** math.floor(math.log10(wanted))
    return next(factor * power for factor in (1, 2, 3, 5, 10) if factor * power >= wanted)


def name_problems(channels: tuple[ChannelQuality, ...]) -> str:
    """The channels that are not good, worst first and grouped by reason."""
    names = defaultdict(list)
    for grade, (mark, _) in GRADES.items():
        for channel in channels:
            if channel.grade == grade != "good":
                names[f"{mark} {channel.reason or grade}"].append(channel.name)
    return "   ".join(f"{reason}: {', '.join(group)}" for reason, group in names.items())


class Traces(QWidget):
    """A lane for each channel, in as many columns as they need, and on several pages if that is not enough.

    Painted directly: the work follows the number of pixels, not of channels or samples.
    """

    def __init__(self, resized: Callable[[], None], on_choose: ChooseChannel) -> None:
        super().__init__()
        self._resized, self._on_choose = resized, on_choose
        self.menu = QMenu(self)  # a menu, so that a stray click changes nothing
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setMinimumSize(LANE_WIDTH, 4 * LANE_HEIGHT)
        self.signal: Signal | None = None
        self.microvolts = 0.0
        self.page = 0

    def shown(self) -> range:
        """The channels on this page."""
        count = len(self.signal.channels) if self.signal else 0
        room = (self.height() // LANE_HEIGHT) * (self.width() // LANE_WIDTH)
        pages = max(1, math.ceil(count / room))
        each = math.ceil(count / pages)
        first = self.page % pages * each
        return range(first, min(count, first + each))

    def lanes(self) -> dict[int, QRectF]:
        """Where each channel of this page is drawn."""
        shown = self.shown()
        if not shown:
            return {}
        columns = math.ceil(len(shown) / (self.height() // LANE_HEIGHT))
        rows = math.ceil(len(shown) / columns)
        width, height = self.width() / columns, self.height() / rows
        return {
            channel: QRectF(place // rows * width, place % rows * height, width - 4 * (columns > 1), height)
            for place, channel in enumerate(shown)
        }

    def seconds(self) -> float:
        """How much of the signal's end is drawn: less in narrow lanes, where all of it would be a smear."""
        lane = next(iter(self.lanes().values()), None)
        if self.signal is None or lane is None:
            return 0.0
        return min(len(self.signal.data) / self.signal.rate, max(1.0, lane.width() // SECOND_WIDTH))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._resized()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        text = ""
        if event and (c := self._under(event)):
            text = "\n".join(filter(None, [f"{c.name}: {c.grade}, {c.microvolts:.1f} µV RMS", c.reason, HINT]))
        self.setToolTip(tooltip(text))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is None or (channel := self._under(event)) is None:
            return
        self.menu.clear()
        name = " ".join(channel.name.split()).replace("&", "&&")  # in a menu, & and tab mark keys
        self.menu.addAction(f"Always include {name}", partial(self._on_choose, channel.name, True))
        self.menu.addAction(f"Exclude {name}", partial(self._on_choose, channel.name, False))
        self.menu.addAction(f"Judge {name} automatically", partial(self._on_choose, channel.name, None))
        self.menu.popup(event.globalPosition().toPoint())

    def _under(self, event: QMouseEvent) -> ChannelQuality | None:
        under = [index for index, lane in self.lanes().items() if lane.contains(event.position())]
        return self.signal.channels[under[0]] if self.signal and under else None

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.CARD))
            if self.signal is not None and (lanes := self.lanes()):
                self._paint_lanes(painter, self.signal, lanes)
            else:
                paint_placeholder(painter, self, "No EEG yet")

    def _paint_lanes(self, painter: QPainter, signal: Signal, lanes: dict[int, QRectF]) -> None:
        shown = self.shown()
        size = lanes[shown.start].size()
        painter.setFont(theme.font(9 if size.height() < 15 else 11))
        metrics = painter.fontMetrics()
        mark_width = metrics.height() * 0.85
        longest = max(metrics.horizontalAdvance(signal.channels[index].name) for index in shown)
        name_width = int(min(longest + 1, 0.45 * size.width()))
        indent = mark_width + name_width + 2
        width = max(2, int(size.width() - indent))
        samples = max(1, round(self.seconds() * signal.rate))
        data = np.nan_to_num(signal.data[-samples:, shown.start : shown.stop], posinf=0, neginf=0)
        heights = np.clip(envelope(data, width) / self.microvolts, -1, 1) * (size.height() / 2 - 0.5)
        across = indent + np.linspace(0, width, len(heights))
        line = create_qpolygonf(len(heights))
        points = ndarray_from_qpolygonf(line)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        middle = Qt.AlignmentFlag.AlignVCenter

        for index, lane in lanes.items():
            channel = signal.channels[index]
            mark, colour = GRADES[channel.grade]
            good = channel.grade == "good"
            if len(heights) > 1:
                points[:, 0] = lane.left() + across
                points[:, 1] = lane.center().y() - heights[:, index - shown.start]
                painter.setPen(QPen(QColor(theme.BLUE if good else colour), 0))  # hairlines are much the fastest
                painter.drawPolyline(line)
            painter.setPen(QColor(colour))
            painter.drawText(lane, middle, mark)
            if not good and width > 110:
                reason = metrics.elidedText(channel.reason or channel.grade, END, width * 2 // 3)
                box = QRectF(
                    QPointF(lane.right() - metrics.horizontalAdvance(reason) - 6, lane.top()), lane.bottomRight()
                )
                painter.fillRect(box, QColor(theme.CARD))
                painter.drawText(box, RIGHT, reason)
            painter.setPen(QColor(theme.TEXT if good else colour))
            name = metrics.elidedText(channel.name, START, name_width)
            painter.drawText(lane.adjusted(mark_width, 0, 0, 0), middle, name)


class SignalCard(Card):
    """The traces, their scale, and a line that names every doubtful channel, whichever page it is on."""

    def __init__(self, on_choose: ChooseChannel) -> None:
        super().__init__("Live EEG")
        self.traces = Traces(self._label, on_choose)
        self.facts = Line(10, theme.MUTED, cut=START)
        self.facts.setAlignment(RIGHT)
        self.pager = button("", self._turn_page, "small")
        self.problems = Line(10, theme.MUTED)
        self.header.addLayout(row(self.facts, self.pager, stretch=self.facts), 1)
        self.body.addWidget(self.traces, 1)
        self.body.addWidget(self.problems)
        self.pager.hide()

    def show_signal(self, signal: Signal) -> None:
        traces = self.traces
        traces.signal = signal
        # The scale comes down only when it is well too large, or it would flicker between two steps.
        scale = full_scale(signal.channels)
        if not scale <= traces.microvolts < 2.1 * scale:
            traces.microvolts = scale
        traces.update()
        grades = [channel.grade for channel in signal.channels]
        self.problems.show_text(name_problems(signal.channels) or ("All channels are good" if grades else ""))
        self.problems.set_colour(next((GRADES[grade][1] for grade in ("bad", "noisy") if grade in grades), theme.MUTED))
        self._label()

    def _turn_page(self) -> None:
        self.traces.page += 1
        self.traces.update()
        self._label()

    def _label(self) -> None:
        shown, signal = self.traces.shown(), self.traces.signal
        if signal is None:
            return
        good = sum(channel.grade == "good" for channel in signal.channels)
        scale = f"{round(self.traces.seconds(), 1):g} s · ±{self.traces.microvolts:g} µV"
        self.facts.show_text(f"{good} of {len(signal.channels)} good · {scale}")
        self.pager.setText(f"Channels {shown.start + 1}–{shown.stop} ▸")
        self.pager.setVisible(len(shown) < len(signal.channels))
