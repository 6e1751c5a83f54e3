"""A strip for notices, which never stands in the user's way."""

from collections import deque

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFrame

from speller.events import Notice
from speller.panel import theme
from speller.panel.widgets import Label, button, row, tooltip

LINES = 2
KEPT = 50


class NoticeStrip(QFrame):
    """The newest notice. Dismissing it uncovers the one before; the tooltip has them whole."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._mark = Label(bold=True)
        self.message = Label()
        self.message.setWordWrap(True)
        self.message.setMinimumWidth(1)
        self.dismiss = button("", self._dismiss, "small")
        self.dismiss.setFixedHeight(18)
        layout = row(self._mark, self.message, self.dismiss, stretch=self.message)
        layout.setContentsMargins(9, 1, 6, 1)
        self.setLayout(layout)
        self.setFixedHeight(LINES * self.message.fontMetrics().lineSpacing() + 6)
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
        if self._waiting:
            notice = self._waiting[-1]
            mark, colour = ("▲", theme.AMBER) if notice.level == "warning" else ("●", theme.BLUE)
            self._mark.setText(mark)
            self._mark.set_colour(colour)
            self.dismiss.setText(f"{len(self._waiting) - 1} more ▸" if len(self._waiting) > 1 else "Dismiss")
            self.message.setText(self._shortened(" ".join(notice.text.split())))
            self.setToolTip(tooltip("\n".join(each.text for each in list(self._waiting)[:-11:-1])))
        self.setVisible(bool(self._waiting))

    def _shortened(self, text: str) -> str:
        """Cut from the middle until it fits: a notice starts with the cause and ends with the fix."""
        metrics = self.message.fontMetrics()
        width = max(50, self.width() - self.dismiss.sizeHint().width() - 45)
        for length in range(LINES * width, width, -20):
            short = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, length)
            box = metrics.boundingRect(QRect(0, 0, width, 0), Qt.TextFlag.TextWordWrap, short)
            if box.width() <= width and box.height() < (LINES + 0.5) * metrics.lineSpacing():
                return short
        return metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, width)
