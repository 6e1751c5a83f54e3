"""Small parts shared by the windows. None of them reads its text as rich text."""

import html
from collections.abc import Callable, Mapping
from typing import Any

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QBoxLayout, QComboBox, QFrame, QLabel, QLayout, QPushButton, QSizePolicy, QWidget

from speller.panel import theme

START, MIDDLE, END = Qt.TextElideMode.ElideLeft, Qt.TextElideMode.ElideMiddle, Qt.TextElideMode.ElideRight  # of a text
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def tooltip(text: str) -> str:
    """Tooltips have no plain mode, so this gives the markup that shows ``text`` as it is."""
    return f'<p style="white-space:pre-wrap">{html.escape(text)}</p>' if text else ""


class Label(QLabel):
    """Plain text that takes the room it needs. With ``wrap`` it takes more lines, and never widens its window."""

    def __init__(
        self, text: str = "", size: int = 11, colour: str = theme.TEXT, *, bold: bool = False, wrap: bool = False
    ) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFont(theme.font(size, bold=bold))
        self.setWordWrap(wrap)
        self.setMinimumWidth(int(wrap))
        self.setText(text)
        self.set_colour(colour)

    def set_colour(self, colour: str) -> None:
        if (sheet := f"QLabel {{ color: {colour}; }}") != self.styleSheet():
            self.setStyleSheet(sheet)


class Line(Label):
    """One line of plain text that never widens its window. If it is ``cut``, the tooltip has it whole."""

    def __init__(
        self, size: int = 11, colour: str = theme.TEXT, *, bold: bool = False, cut: Qt.TextElideMode = END
    ) -> None:
        super().__init__("", size, colour, bold=bold)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._cut = cut
        self._whole = ""

    def show_text(self, text: str, colour: str = "") -> None:
        if colour:
            self.set_colour(colour)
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
        self.header, self.body = row(spacing=8), column(spacing=3, margins=(9, 6, 9, 6))
        self.setLayout(self.body)
        if title:
            heading = Label(title.upper(), 10, theme.MUTED, bold=True)
            heading.setFixedHeight(16)
            self.header.addWidget(heading)
            self.body.addLayout(self.header)


class Choice(QComboBox):
    """A compact drop-down list. A style sheet can only take its arrow from a file, so it draws its own."""

    def offer(self, titles: Mapping[str, str], chosen: str = "") -> None:
        """List the titles, with their keys as the items' data. It selects ``chosen``, or else the first."""
        self.clear()
        for key, title in titles.items():
            self.addItem(title, key)
        self.setCurrentIndex(max(0, self.findData(chosen)))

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


def button(text: str, action: Callable[[], object], style: str = "", tip: str = "") -> QPushButton:
    """``style`` is a name in the style sheet. A click takes no focus, so a later key press repeats nothing."""
    made = _Button(text)
    made.setObjectName(style)
    made.setToolTip(tooltip(tip))
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: action())
    return made


def drop_down(titles: Mapping[str, str] | None = None, chosen: str = "") -> Choice:
    """A list as large as a text field, which never widens its window."""
    made = Choice()
    made.setObjectName("field")
    made.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMaxVisibleItems(16)
    made.offer(titles or {}, chosen)
    return made


def row(
    *parts: QWidget | QLayout | None, stretch: object = None, spacing: int = 6, margins: tuple[int, ...] = (0, 0, 0, 0)
) -> QBoxLayout:
    """Parts side by side. The spare room goes to the part ``stretch``, or to a gap where a part is None."""
    layout = QBoxLayout(QBoxLayout.Direction.LeftToRight)
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is stretch))
        else:
            layout.addWidget(part, int(part is stretch))
    return layout


def column(*parts: QWidget | QLayout | None, **options: Any) -> QBoxLayout:
    """Parts from top to bottom, with the options of ``row``."""
    layout = row(*parts, **options)
    layout.setDirection(QBoxLayout.Direction.TopToBottom)
    return layout


def group(layout: QLayout) -> QWidget:
    """A widget of the layout's parts, so that they can be hidden together."""
    made = QWidget()
    made.setLayout(layout)
    return made


def paint_placeholder(painter: QPainter, widget: QWidget, text: str) -> None:
    """Say in the middle of a widget why it is empty."""
    painter.setFont(theme.font(11))
    painter.setPen(QColor(theme.MUTED))
    painter.drawText(widget.rect(), Qt.AlignmentFlag.AlignCenter, text)
