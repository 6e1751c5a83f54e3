"""The start window's settings for a session."""

from pathlib import Path

from PyQt6.QtCore import QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QApplication, QCheckBox, QFileDialog, QLineEdit, QWidget

from speller.panel import theme
from speller.panel.screens import numbered_screens
from speller.panel.widgets import Card, Choice, Label, Line, button, row
from speller.start.model import Choices, Review


class Tick(QCheckBox):
    """A style sheet can only take its tick from a file, so it draws its own."""

    def __init__(self, text: str, checked: bool) -> None:
        super().__init__(text)
        self.setChecked(checked)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if self.isChecked():
            y = self.height() / 2
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QPen(QColor(theme.BACKGROUND), 2))
                painter.drawPolyline([QPointF(4, y), QPointF(7, y + 3), QPointF(12, y - 3.5)])


class SessionForm(Card):
    """Protocol, participant, text, screen and folder."""

    changed = pyqtSignal(arguments=[])

    def __init__(self, choices: Choices, protocols: list[str]) -> None:
        super().__init__("Session")
        self.folder = choices.folder
        self.protocol, self.screens = Choice(), Choice()
        for choice in (self.protocol, self.screens):
            choice.setObjectName("field")
            choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        for name in protocols:
            self.protocol.addItem(name, name)
        self.choose_protocol(choices.protocol)
        self.description = Line(11, theme.MUTED, cut=Qt.TextElideMode.ElideRight)
        self.participant, self.text = QLineEdit(choices.participant), QLineEdit(choices.text)
        self.participant.setPlaceholderText("A code, such as P01")
        self.participant.setMaxLength(100)
        self.remembered = Line(11, theme.MUTED, cut=Qt.TextElideMode.ElideRight)
        self.fresh = Tick("Start afresh", False)  # never remembered, since it is meant for one session
        self.fullscreen = Tick("Full screen", choices.fullscreen)
        self.recordings = Line(12)
        self.local_only = Tick("This machine's streams only", choices.local_only)
        self.share_text = Tick("Send what is freely spelled in the markers", choices.share_text)
        self._list_screens(choices.screen)
        self._lay_out()
        self.protocol.currentIndexChanged.connect(self.changed)
        self.local_only.toggled.connect(self.share_text.setDisabled)
        self.share_text.setDisabled(choices.local_only)
        self.participant.textChanged.connect(self.changed)
        self.text.textChanged.connect(self.changed)
        app: object = QApplication.instance()
        if isinstance(app, QApplication):
            app.screenAdded.connect(self._screens_changed)
            app.screenRemoved.connect(self._screens_changed)

    def choices(self) -> Choices:
        """All but the stream and its channels."""
        return Choices(
            protocol=self.protocol.currentData(),
            participant=self.participant.text(),
            text=self.text.text(),
            screen=max(0, self.screens.currentIndex()),
            fullscreen=self.fullscreen.isChecked(),
            folder=self.folder,
            local_only=self.local_only.isChecked(),
            fresh=self.fresh.isChecked() and self.fresh.isEnabled(),
            share_text=self.share_text.isChecked(),
        )

    def choose_protocol(self, name: str) -> None:
        """Select a bundled protocol, or a file, which joins the list."""
        if self.protocol.findData(name) < 0:
            name = str(Path(name).absolute())
        if self.protocol.findData(name) < 0:
            self.protocol.addItem(Path(name).name, name)
        self.protocol.setCurrentIndex(self.protocol.findData(name))

    def show_review(self, review: Review) -> None:
        """Show what follows from the choices."""
        self.description.show_text(review.description)
        self.text.setEnabled(review.default_text is not None)
        self.text.setPlaceholderText(
            "This protocol copies none" if review.default_text is None else review.default_text
        )
        self.recordings.show_text(review.recordings)
        self.fresh.setEnabled(bool(review.remembered))
        if review.remembered:
            self.remembered.show_text(f"Their response is remembered from {review.remembered}.")
        else:
            has_id = self.participant.text().strip()
            self.remembered.show_text("Nothing is remembered yet." if has_id else "Without an ID, nothing is kept.")
        self.remembered.set_colour(theme.BLUE if review.remembered else theme.MUTED)

    # Dialogues get no parent: they would inherit light text, but not the dark ground.
    def _ask_protocol(self) -> None:
        if name := QFileDialog.getOpenFileName(None, "Choose a protocol", self.folder, "Protocols (*.toml)")[0]:
            self.choose_protocol(name)
            self.changed.emit()  # the same file may have been edited

    def _ask_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(None, "Choose where recordings go", self.folder):
            self.folder = folder
            self.changed.emit()

    def _screens_changed(self) -> None:
        self._list_screens(self.screens.currentIndex())

    def _list_screens(self, chosen: int) -> None:
        self.screens.clear()
        for index, screen in enumerate(numbered_screens()):
            size = screen.size() * screen.devicePixelRatio()
            self.screens.addItem(f"{index}: {size.width()} × {size.height()}, {screen.refreshRate():.0f} Hz")
        self.screens.setCurrentIndex(chosen if 0 <= chosen < self.screens.count() else 0)

    def _lay_out(self) -> None:
        self.setFixedWidth(380)
        self.body.setContentsMargins(12, 6, 12, 12)
        self.body.setSpacing(4)
        self._field("Protocol", self.protocol, button("File…", self._ask_protocol))
        self.body.addWidget(self.description)
        self._field("Participant", self.participant, self.fresh)
        self.body.addWidget(self.remembered)
        self._field("Text to copy", self.text)
        self._field("Participant's screen", self.screens, self.fullscreen)
        self._field("Recordings", self.recordings, button("Change…", self._ask_folder))
        self._field("Network", self.local_only)
        self.body.addWidget(self.share_text)
        self._note("Anyone on the network can read the markers.")
        self.body.addStretch(1)
        self._note(
            "▲ Flashing can provoke seizures. Ask the participant about photosensitivity first. Escape stops it."
        )

    def _note(self, text: str) -> None:
        note = Label(text, 11, theme.MUTED)
        note.setWordWrap(True)
        self.body.addWidget(note)

    def _field(self, title: str, field: QWidget, *beside: QWidget) -> None:
        field.setAccessibleName(title)
        self.body.addSpacing(9)
        self.body.addWidget(Label(title, 12, bold=True))
        self.body.addLayout(row(field, *beside, stretch=field, spacing=8))
