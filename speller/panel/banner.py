"""The banner for a run that is going wrong."""

from collections.abc import Callable

from PyQt6.QtWidgets import QFrame, QVBoxLayout

from speller.events import Selection
from speller.panel import theme
from speller.panel.widgets import Label, button, row
from speller.panel.wording import ON_A_GRID

# Each warning's title and advice.
DEGENERATE = (
    "The decoder may have learned the wrong response",
    "What it has learned does not fit the recent trials, so selections may be wrong. "
    "Reset lets it learn afresh; the text and data are kept.",
)
NO_RESPONSE = (
    "No response to the {words.many} is found",
    "Check that the participant is {words.task}, "
    "that the electrodes have good contact, and that this is the right EEG stream.",
)


class Banner(QFrame):
    """Says in plain words what is going wrong, and what to do about it."""

    def __init__(self, reset: Callable[[], None]) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.wording = ON_A_GRID
        self.reset = button("Reset", reset, "urgent")
        self.title = Label("", 12, theme.AMBER, bold=True)
        self.advice = Label()
        self.advice.setWordWrap(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(9, 5, 9, 5)
        layout.setSpacing(1)
        layout.addWidget(self.title)
        layout.addLayout(row(self.advice, self.reset, stretch=self.advice))

    def show_warning(self, selection: Selection | None) -> None:
        """Warn of what this selection reports, if anything. No response comes first: Reset cannot cure it."""
        if selection is None or not (selection.no_response or selection.degenerate):
            self.hide()
            return
        title, advice = NO_RESPONSE if selection.no_response else DEGENERATE
        self.title.setText(title.format(words=self.wording))
        self.advice.setText(advice.format(words=self.wording))
        self.reset.setVisible(not selection.no_response)
        self.show()
