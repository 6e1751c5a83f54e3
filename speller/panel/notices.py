"""A strip for notices, which never stands in the user's way."""

from collections import deque

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFrame, QScrollArea

from speller.events import Notice
from speller.panel import theme
from speller.panel.widgets import Label, button, row, tooltip

MOST_LINES = 4  # a longer notice scrolls
KEPT = 50
_STYLE_SHEET = f"""
QScrollArea, QScrollArea QWidget {{ background: {theme.CARD}; border: none; }}
QScrollBar {{ width: 6px; }}
QScrollBar::handle {{ background: {theme.MUTED}; border-radius: 3px; min-height: 12px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""


class NoticeStrip(QFrame):
    """The newest notice, whole. Dismissing it uncovers the one before; the tooltip lists the latest."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._mark = Label(bold=True)
        self.message = Label()
        self.message.setWordWrap(True)
        self.message.setMinimumWidth(1)
        self.dismiss = button("", self._dismiss, "small")
        self.dismiss.setFixedHeight(18)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.view = QScrollArea()
        self.view.setWidget(self.message)
        self.view.setWidgetResizable(True)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view.setStyleSheet(_STYLE_SHEET)
        layout = row(self._mark, self.view, self.dismiss, stretch=self.view)
        layout.setContentsMargins(9, 3, 6, 3)
        self.setLayout(layout)
        self._waiting: deque[Notice] = deque(maxlen=KEPT)
        self.hide()

    def add(self, notice: Notice) -> None:
        if notice in self._waiting:
            self._waiting.remove(notice)
        self._waiting.append(notice)
        self._refresh()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._refresh()

    def _dismiss(self) -> None:
        self._waiting.pop()
        self._refresh()

    def _refresh(self) -> None:
        self.setVisible(bool(self._waiting))
        if self._waiting:
            notice = self._waiting[-1]
            mark, colour = ("▲", theme.AMBER) if notice.level == "warning" else ("●", theme.BLUE)
            self._mark.setText(mark)
            self._mark.set_colour(colour)
            self.dismiss.setText(f"{len(self._waiting) - 1} more ▸" if len(self._waiting) > 1 else "Dismiss")
            self.message.setText(" ".join(notice.text.split()))
            self._fit()
            self.setToolTip(tooltip("\n".join(each.text for each in list(self._waiting)[:-11:-1])))

    def _fit(self) -> None:
        if layout := self.layout():
            layout.activate()
        needed = self.message.heightForWidth(self.view.width())
        most = MOST_LINES * self.message.fontMetrics().lineSpacing() + 2
        self.view.setFixedHeight(max(self.dismiss.height(), min(needed, most)))
