"""Small parts shared by the windows. None of them reads its text as rich text."""

import html
import math
from collections.abc import Callable

import pyqtgraph as pg
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from speller.panel import theme


def tooltip(text: str) -> str:
    """Tooltips have no plain mode, so this gives the markup that shows ``text`` as it is."""
    return f'<p style="white-space:pre-wrap">{html.escape(text)}</p>' if text else ""


class Label(QLabel):
    """Plain text that takes the room it needs."""

    def __init__(self, text: str = "", size: int = 11, colour: str = theme.TEXT, *, bold: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFont(theme.font(size, bold=bold))
        self.setText(text)
        self.set_colour(colour)

    def set_colour(self, colour: str) -> None:
        if (sheet := f"QLabel {{ color: {colour}; }}") != self.styleSheet():
            self.setStyleSheet(sheet)


class Line(Label):
    """One line of plain text that never widens its window. What is cut, the start by default, is in the tooltip."""

    def __init__(
        self,
        size: int = 11,
        colour: str = theme.TEXT,
        *,
        bold: bool = False,
        cut: Qt.TextElideMode = Qt.TextElideMode.ElideLeft,
    ) -> None:
        super().__init__("", size, colour, bold=bold)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._cut = cut
        self._whole = ""

    def show_text(self, text: str) -> None:
        if text != self._whole:
            self._whole = text
            self._fit()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        line = " ".join(self._whole.splitlines())
        self.setText(self.fontMetrics().elidedText(line, self._cut, self.width()))
        self.setToolTip("" if self.text() == self._whole else tooltip(self._whole))


class Card(QFrame):
    """A titled box. Add to ``header``, beside the title, and to ``body``."""

    def __init__(self, title: str = "") -> None:
        super().__init__()
        self.setObjectName("card")
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(9, 6, 9, 6)
        self.body.setSpacing(3)
        self.header = QHBoxLayout()
        self.header.setSpacing(8)
        if title:
            heading = Label(title.upper(), 10, theme.MUTED, bold=True)
            heading.setFixedHeight(16)
            self.header.addWidget(heading)
            self.body.addLayout(self.header)


class Choice(QComboBox):
    """A compact drop-down list. A style sheet can only take its arrow from a file, so it draws its own."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        x, y = self.width() - 9, self.height() / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.MUTED))
            painter.drawPolyline([QPointF(x - 3, y - 1.5), QPointF(x, y + 1.5), QPointF(x + 3, y - 1.5)])


class _Button(QPushButton):
    """Enter presses it and Space does not, because free spelling can type spaces into the window with the focus."""

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if self.autoRepeat() or not event.isAutoRepeat():
                self.click()
        elif event is not None and event.key() != Qt.Key.Key_Space:
            super().keyPressEvent(event)


def button(text: str, action: Callable[[], None], style: str = "") -> QPushButton:
    """``style`` is "primary", "urgent" or "small". A click takes no focus, so a later key press repeats nothing."""
    made = _Button(text)
    made.setObjectName(style)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: action())
    return made


def plot() -> pg.PlotWidget:
    """An empty plot in the theme's colours, which the mouse cannot drag out of place."""
    made = pg.PlotWidget(background=theme.CARD, enableMenu=False)
    made.setMouseEnabled(x=False, y=False)
    made.hideButtons()
    made.disableAutoRange()
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
    made.setMinimumHeight(64)
    for side in ("left", "bottom"):
        axis = made.getAxis(side)
        axis.setPen(theme.BORDER)
        axis.setTextPen(theme.MUTED)
        axis.setStyle(tickFont=theme.font(10), tickLength=3, maxTickLevel=0, hideOverlappingLabels=False)
    made.getAxis("left").setWidth(30)
    made.getAxis("bottom").setHeight(18)
    made.getPlotItem().setContentsMargins(0, 5, 8, 0)
    return made


def row(*widgets: QWidget, stretch: QWidget | None = None, spacing: int = 6) -> QHBoxLayout:
    """Widgets side by side; ``stretch`` is the one that takes the spare width."""
    layout = QHBoxLayout()
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretch))
    return layout


def round_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Labelled ticks, 1, 2 or 5 times a power of ten apart, that cut the range into at most ``most`` steps."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    values = [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, f"{value / 1000:g}k" if step >= 500 and value else f"{value:g}") for value in values]
