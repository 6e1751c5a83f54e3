"""The start window: choose a stream and a protocol, look at the signal, and start."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QFileDialog, QVBoxLayout, QWidget

from speller.panel import theme
from speller.panel.widgets import Label, Line, button, row, tooltip
from speller.start.form import SessionForm
from speller.start.model import Choices, Review
from speller.start.protocol_form import ProtocolForm
from speller.start.streams_pane import StreamsPane

WIDTH, HEIGHT = 1280, 660  # pixels
COVERED = "Full screen would cover the panel, where you ask the questions. Untick it, or connect a second screen."

_STYLE_SHEET = f"""
QCheckBox {{ font-size: 12px; spacing: 7px; outline: none; }}
QCheckBox::indicator {{
    width: 14px; height: 14px; background: {theme.RAISED}; border: 1px solid {theme.FAINT}; border-radius: 4px;
}}
QCheckBox::indicator:checked {{ background: {theme.BLUE}; border-color: {theme.BLUE}; }}
QCheckBox:disabled {{ color: {theme.FAINT}; }}
QCheckBox::indicator:focus {{ border-color: {theme.TEXT}; }}
QTreeWidget {{ background: {theme.CARD}; border: none; font-size: 12px; outline: none; }}
QTreeWidget::item {{ height: 23px; padding-left: 4px; }}
QTreeWidget::item:hover {{ background: {theme.RAISED}; }}
QTreeWidget::item:selected {{ background: {theme.BLUE}; color: {theme.BACKGROUND}; }}
QHeaderView {{ background: {theme.CARD}; }}
QHeaderView::section {{
    background: {theme.CARD}; color: {theme.MUTED}; font-size: 11px; padding: 2px 7px;
    border: none; border-bottom: 1px solid {theme.BORDER};
}}
QScrollBar {{ background: {theme.CARD}; width: 8px; }}
QScrollBar::handle {{ background: {theme.FAINT}; border-radius: 4px; min-height: 16px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""


class StartWindow(QWidget):
    """Starts nothing itself: its signals say what is wanted. ``review`` checks a set of choices."""

    start_wanted = pyqtSignal(object, arguments=["source"])
    resume_wanted = pyqtSignal(object, Path, arguments=["source", "folder"])
    demo_wanted = pyqtSignal(arguments=[])
    closed = pyqtSignal(arguments=[])

    def __init__(self, choices: Choices, protocols: list[str], review: Callable[[Choices], Review]) -> None:
        super().__init__()
        self.setWindowTitle("Speller")
        theme.apply(self)
        self.setStyleSheet(self.styleSheet() + _STYLE_SHEET)
        self._review = review
        self.streams = StreamsPane(choices.stream, choices.channels, choices.board)
        self.protocol = ProtocolForm(choices, protocols)
        self.form = SessionForm(choices)
        self.hint, self.outcome = Label(size=12), Label(size=12)
        self.demo = button("Try the demo", self.demo_wanted.emit)
        self.resume = button("Resume…", self._resume)
        self.start = button("Start session", self._start, "primary")
        self.demo.setToolTip("Watch a simulated participant. It needs no amplifier.")
        self.resume.setToolTip("Go on with an interrupted session, from its folder, with the chosen stream.")
        self._lay_out()
        self.streams.changed.connect(self._check)
        self.protocol.changed.connect(self._check)
        self.form.changed.connect(self._check)
        self._check()
        self.resize(WIDTH, HEIGHT)
        self.setFocus()

    def choices(self) -> Choices:
        """All that is chosen now."""
        return replace(
            self.form.choices(),
            stream=self.streams.name,
            channels=dict(self.streams.channels),
            board=self.streams.board.settings(),
            protocol=self.protocol.names.currentData(),
            language=self.protocol.chosen_language,
            present=self.protocol.chosen_present,
            copies=self.protocol.task.currentData() == "copy",
            text=self.protocol.text.text(),
        )

    def show_busy(self) -> None:
        """Take no input until the next outcome."""
        self.show_outcome("The session is starting. This window returns when it ends.", True)
        self.setEnabled(False)

    def show_outcome(self, text: str, good: bool) -> None:
        """Say how a session ended, or why it could not start."""
        self.setEnabled(True)
        self.form.fresh.setChecked(False)
        self._check()  # the session may have left a response to remember
        _say(self.outcome, text, theme.TEXT if good else theme.RED, "" if good else "✖ ")
        self.outcome.show()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.closed.emit()

    def _check(self) -> None:
        review, has_stream = self._review(self.choices()), self.streams.current is not None
        self.protocol.folder = self.form.folder
        self.protocol.show_review(review)
        self.form.show_review(review)
        self.demo.setText("Try its demo" if review.has_own_demo else "Try the demo")
        self.start.setEnabled(has_stream and not review.problem)
        self.resume.setEnabled(has_stream)
        if review.problem:
            _say(self.hint, review.problem, theme.AMBER, "▲ ")
        elif review.asks and review.is_seen and self.form.covers_panel:
            _say(self.hint, COVERED, theme.AMBER, "▲ ")
        elif has_stream:
            _say(self.hint, _what_follows(review), theme.MUTED)
        else:
            _say(self.hint, "Choose an EEG stream, or connect a board, to start or resume a session.", theme.MUTED)

    def _start(self) -> None:
        self._check()  # a file or folder may have changed since
        if self.streams.current and self.start.isEnabled():
            self.start_wanted.emit(self.streams.current.source)

    def _resume(self) -> None:
        recordings = self._review(self.choices()).recordings
        folder = QFileDialog.getExistingDirectory(None, "Choose the session to resume", recordings)
        if folder and self.streams.current:
            self.resume_wanted.emit(self.streams.current.source, Path(folder))
        elif folder:
            self.show_outcome("The stream has gone. Resume once it is back.", False)

    def _lay_out(self) -> None:
        motto = Line(12, theme.MUTED, cut=Qt.TextElideMode.ElideRight)
        motto.show_text("Spelling by EEG, with no calibration")
        for label in (self.hint, self.outcome):
            label.setWordWrap(True)
            label.setMinimumWidth(1)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.hint.setFixedHeight(46)
        self.outcome.setObjectName("card")
        self.outcome.setMargin(8)
        self.outcome.setMaximumHeight(80)
        for each in (self.demo, self.resume, self.start):
            each.setFixedSize(122, 34)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 10, 14, 6)
        layout.setSpacing(8)
        layout.addLayout(row(Label("Speller", 20, bold=True), motto, stretch=motto, spacing=14))
        layout.addWidget(self.outcome)
        layout.addLayout(row(self.streams, self.protocol, self.form, stretch=self.streams, spacing=8), 1)
        layout.addLayout(row(self.hint, self.demo, self.resume, self.start, stretch=self.hint, spacing=7))
        self.outcome.hide()


def _what_follows(review: Review) -> str:
    if not review.is_seen:
        return "Only the panel opens. Nothing is played until you press Start in it."
    return "The participant's window opens first. Nothing flashes until you press Start in the panel."


def _say(label: Label, text: str, colour: str, mark: str = "") -> None:
    """A long text loses its middle: it starts with the cause and ends with the fix. The tooltip has it whole."""
    is_long = len(text) > 320
    label.setText(mark + (f"{text[:120]}…{text[-200:]}" if is_long else text))
    label.setToolTip(tooltip(text[:4000]) if is_long else "")
    label.set_colour(colour)
