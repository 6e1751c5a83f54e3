"""What the windows tell or ask the experimenter. None of it blocks, so that Escape always stops the stimuli."""

from collections import deque
from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFrame, QScrollArea, QWidget

from speller.events import Notice, Selection
from speller.panel import theme
from speller.panel.widgets import Label, button, column, row, tooltip
from speller.panel.wording import Wording

MOST_LINES = 4  # a longer notice scrolls
KEPT = 50  # notices

# A title and a text for each banner.
DEGENERATE = (
    "The learned response looks wrong (degenerate)",
    "The {words.many} evoke a response, but not the one that the decoder has learned, so selections may be wrong. "
    "Reset makes it learn afresh. The text and the EEG are kept.",
)
NO_RESPONSE = (
    "No response to the {words.many} is found",
    "Check that the participant is {words.task}, "
    "that the electrodes have good contact, and that this is the right EEG stream.",
)
ERASE = (
    "Erase the remembered response?",
    "Reset makes the decoder forget this participant's response, including what it remembers from earlier sessions. "
    "The text, the participant's words and the session folders are kept.",
)


class Banner(QFrame):
    """A title and a text that must not be overlooked, with what stands ``beside`` the text."""

    def __init__(self, title: str = "", text: str = "", *beside: QWidget, size: int = 11) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.title = Label(title, size + 1, theme.AMBER, bold=True, wrap=True)
        self.text = Label(text, size, wrap=True)
        self.body = column(self.title, row(self.text, *beside, stretch=self.text), spacing=1, margins=(9, 5, 9, 5))
        self.body.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setLayout(self.body)


class DiagnosisBanner(Banner):
    """Says what is going wrong with the decoding, and what to do about it."""

    def __init__(self, reset: Callable[[], None]) -> None:
        self.reset = button("↺ Reset", reset, "urgent")
        super().__init__("", "", self.reset)
        self.hide()

    def show_diagnosis(self, selection: Selection, words: Wording) -> None:
        """Hide if the selection reports nothing. An older log may report both faults; it is degeneracy then."""
        title, text = DEGENERATE if selection.degenerate else NO_RESPONSE
        self.title.setText(title.format(words=words))
        self.text.setText(text.format(words=words))
        self.reset.setVisible(selection.degenerate)
        self.setVisible(selection.degenerate or selection.no_response)


class EraseQuestion(QFrame):
    """Asks before Reset erases a remembered response. It lies over its window, and takes no room there."""

    def __init__(self, window: QWidget, reset: Callable[[], None]) -> None:
        super().__init__(window)
        self.setObjectName("veil")
        self.keep, self.erase = button("Cancel", self.hide), button("Erase and reset", reset, "urgent")
        self.erase.clicked.connect(self.hide)
        banner = Banner(*ERASE, size=13)
        banner.body.addLayout(row(None, self.keep, self.erase, margins=(0, 8, 0, 4)))
        self.setLayout(column(None, banner, None, margins=(40, 0, 40, 0)))
        self.hide()


class NoticeStrip(QFrame):
    """The newest notice, whole. Dismissing it uncovers the one before; the tooltip lists the latest."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self._mark = Label(bold=True)
        self.message = Label(wrap=True)
        self.dismiss = button("", self._dismiss, "small")
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.view = QScrollArea()
        self.view.setWidget(self.message)
        self.view.setWidgetResizable(True)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(row(self._mark, self.view, self.dismiss, stretch=self.view, margins=(9, 3, 6, 3)))
        self._waiting: deque[Notice] = deque(maxlen=KEPT)
        self.hide()

    def add(self, notice: Notice) -> None:
        if notice in self._waiting:
            self._waiting.remove(notice)
        self._waiting.append(notice)
        self._refresh()

    def clear(self) -> None:
        self._waiting.clear()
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
        self.view.setFixedHeight(max(self.dismiss.sizeHint().height(), min(needed, most)))
