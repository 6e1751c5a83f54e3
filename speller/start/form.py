"""The start window's settings for a session."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit

from speller.panel import theme
from speller.panel.desktop import numbered_screens
from speller.panel.widgets import Line, button
from speller.start.fields import Field, Form, Tick, drop_down, note
from speller.start.model import Choices, Review

FLASHING = "▲ Flashing can provoke seizures. Ask the participant about photosensitivity first. Escape stops it."
LOUDNESS = "▲ Listen to the sounds yourself first. The computer's own volume counts as well as the panel's."


class SessionForm(Form):
    """Participant, screen, audio device, folder and network."""

    changed = pyqtSignal(arguments=[])

    def __init__(self, choices: Choices) -> None:
        super().__init__("Session")
        self.folder = choices.folder
        self.screens = drop_down()
        self.participant = QLineEdit(choices.participant)
        self.participant.setPlaceholderText("A code, such as P01")
        self.participant.setMaxLength(100)
        self.remembered = Line(11, theme.MUTED, cut=Qt.TextElideMode.ElideRight)
        self.fresh = Tick("Start afresh", False)  # never remembered, since it is meant for one session
        self.fullscreen = Tick("Full screen", choices.fullscreen)
        self.audio_device = QLineEdit(choices.audio_device)
        self.audio_device.setMaxLength(100)
        self.audio_device.setToolTip("Part of its name. speller doctor lists the devices.")
        self.recordings = Line(12, cut=Qt.TextElideMode.ElideLeft)
        self.local_only = Tick("This machine's streams only", choices.local_only)
        self.share_text = Tick("Send free text and answers in the markers", choices.share_text)
        self.flashing, self.loudness = note(FLASHING), note(LOUDNESS)
        self._screen_field = Field("Participant's screen", self.screens, self.fullscreen)
        self._audio_field = Field("Audio device", self.audio_device)
        self._list_screens(choices.screen)
        self._lay_out()
        self.local_only.toggled.connect(self.share_text.setDisabled)
        self.share_text.setDisabled(choices.local_only)
        self.participant.textChanged.connect(self.changed)
        self.fullscreen.toggled.connect(self.changed)
        app: object = QApplication.instance()
        if isinstance(app, QApplication):
            app.screenAdded.connect(self._screens_changed)
            app.screenRemoved.connect(self._screens_changed)

    @property
    def covers_panel(self) -> bool:
        """Whether the participant's window would fill the only screen."""
        return self.fullscreen.isChecked() and self.screens.count() == 1

    def choices(self) -> Choices:
        """All but the protocol, the stream and its channels."""
        return Choices(
            participant=self.participant.text(),
            screen=max(0, self.screens.currentIndex()),
            fullscreen=self.fullscreen.isChecked(),
            audio_device=self.audio_device.text(),
            folder=self.folder,
            local_only=self.local_only.isChecked(),
            fresh=self.fresh.isChecked() and self.fresh.isEnabled(),
            share_text=self.share_text.isChecked(),
        )

    def show_review(self, review: Review) -> None:
        """Show what follows from the choices."""
        self._screen_field.setVisible(review.is_seen)
        self._audio_field.setVisible(review.is_heard)
        own_device = review.protocol.sound.device if review.protocol else ""
        self.audio_device.setPlaceholderText(own_device or "The system's, or type part of a name")
        self.flashing.setVisible(review.is_seen)
        self.loudness.setVisible(review.is_heard)
        self.recordings.show_text(review.recordings)
        self.fresh.setEnabled(bool(review.remembered))
        if review.remembered:
            self.remembered.show_text(f"Their response is remembered from {review.remembered}.")
        else:
            has_id = self.participant.text().strip()
            self.remembered.show_text("Nothing is remembered yet." if has_id else "Without an ID, nothing is kept.")
        self.remembered.set_colour(theme.BLUE if review.remembered else theme.MUTED)

    def _ask_folder(self) -> None:
        # The dialogue gets no parent: it would inherit light text, but not the dark ground.
        if folder := QFileDialog.getExistingDirectory(None, "Choose where recordings go", self.folder):
            self.folder = folder
            self.changed.emit()

    def _screens_changed(self) -> None:
        self._list_screens(self.screens.currentIndex())
        self.changed.emit()

    def _list_screens(self, chosen: int) -> None:
        self.screens.clear()
        for index, screen in enumerate(numbered_screens()):
            size = screen.size() * screen.devicePixelRatio()
            self.screens.addItem(f"{index}: {size.width()} × {size.height()}, {screen.refreshRate():.0f} Hz")
        self.screens.setCurrentIndex(chosen if 0 <= chosen < self.screens.count() else 0)

    def _lay_out(self) -> None:
        for part in (
            Field("Participant", self.participant, self.fresh),
            self.remembered,
            self._screen_field,
            self._audio_field,
            Field("Recordings", self.recordings, button("Change…", self._ask_folder)),
            Field("Network", self.local_only),
            self.share_text,
            note("Anyone on the network can read the markers."),
        ):
            self.body.addWidget(part)
        self.body.addStretch(1)
        self.body.addWidget(self.loudness)
        self.body.addWidget(self.flashing)
