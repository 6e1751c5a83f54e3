"""The start window's two forms: the protocol with the ways to vary it, and the session's settings."""

from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QApplication, QCheckBox, QFileDialog, QLayout, QLineEdit, QWidget

from speller.app.plan import Plan
from speller.panel import theme
from speller.panel.desktop import numbered_screens
from speller.panel.widgets import START, Card, Label, Line, button, column, drop_down, group, row, tooltip
from speller.paradigm.loading import bundled
from speller.start.choices import MENUS, Choices, Review, working_folder
from speller.start.picture import ProtocolPicture
from speller.storage.folder import RECORDINGS
from speller.tasks import task_for

FORM_WIDTH = 330  # pixels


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


def titled(title: str, field: QWidget, *beside: QWidget) -> QWidget:
    """A title over an input and what stands ``beside`` it. They are hidden together."""
    field.setAccessibleName(title)
    inputs = row(field, *beside, stretch=field, spacing=8)
    return group(column(Label(title, 12, bold=True), inputs, spacing=3, margins=(0, 7, 0, 0)))


def text_field(text: str, longest: int = 100) -> QLineEdit:
    """An input for so many characters."""
    made = QLineEdit()
    made.setMaxLength(longest)
    made.setText(text)
    return made


def what_is_kept(plan: Plan) -> str:
    """All that a session leaves on this computer, in words that a participant can consent to."""
    task = task_for(plan.protocol)
    written = "the questions and answers" if task.asks else "all typed text"
    saved = f"The EEG and {written} are saved in the recordings folder"
    if not plan.has_participant:
        return f"{saved}, even without an ID. With one, what is learned can be kept for their next session."
    learned = ["their brain's response"] * plan.remembers + ["their words and phrases"] * task.learns_words
    later = f" With real EEG, this computer also keeps {' and '.join(learned)} for next time." if learned else ""
    return f"{saved}, with this ID.{later}"


def who_can_read(plan: Plan) -> str:
    """What a session's markers tell others."""
    if plan.local_only:
        return "Only programs on this computer can find the markers, which leave out the text."
    return f"Anyone on the network can read the markers, which {'leave out' if plan.private else 'include'} the text."


class Form(Card):
    """A column of fields."""

    changed = pyqtSignal(arguments=[])

    def _fill(self, *parts: QWidget | QLayout | None, stretch: QWidget | None = None) -> None:
        self.setFixedWidth(FORM_WIDTH)
        self.body.addLayout(column(*parts, stretch=stretch, spacing=4, margins=(0, 0, 0, 4)))


class ProtocolForm(Form):
    """Shows only the fields that the protocol has a use for. A hidden one keeps its choice for the next."""

    def __init__(self, choices: Choices) -> None:
        super().__init__("Protocol")
        self.picked = {part: getattr(choices, part) for part in MENUS}  # empty until something is picked
        self.folder = choices.folder  # where the dialogue for a file starts
        self.names = drop_down({name: name for name in bundled("protocol")})
        self.names.setAccessibleName("Protocol")
        self.choose(choices.protocol)
        self.description = Label("", 11, theme.MUTED, wrap=True)
        self.picture = ProtocolPicture()
        self.menus = {part: drop_down() for part in MENUS}
        self.task = drop_down({"free": "Spell freely", "copy": "Copy a text"}, "copy" if choices.copies else "free")
        self.text = QLineEdit(choices.text)
        self._fields = {part: titled(title, self.menus[part]) for part, title in MENUS.items()}
        self._fields |= {"task": titled("Task", self.task), "text": titled("Text to copy", self.text)}
        self._lay_out()
        self.names.currentIndexChanged.connect(self._protocol_changed)
        self.task.currentIndexChanged.connect(self.changed)
        self.text.textChanged.connect(self.changed)
        for part, menu in self.menus.items():
            menu.activated.connect(lambda _, part=part: self._pick(part))

    def choose(self, name: str) -> None:
        """Select a bundled protocol, or a file, which joins the list."""
        if self.names.findData(name) < 0:
            name = str(Path(name).absolute())
        if self.names.findData(name) < 0:
            self.names.addItem(Path(name).name, name)
        self.names.setCurrentIndex(self.names.findData(name))

    def fill_in(self, choices: Choices) -> Choices:
        """``choices`` with what this form holds."""
        copies = bool(self.task.currentIndex())
        return replace(choices, protocol=self.names.currentData(), copies=copies, text=self.text.text(), **self.picked)

    def show_review(self, review: Review) -> None:
        """Show what follows from the choices."""
        protocol = review.plan.protocol if review.plan else None
        self.description.setText(protocol.description if protocol else "")
        self.description.setToolTip(tooltip(self.description.text()))
        self.picture.show_protocol(protocol)
        self.text.setPlaceholderText(review.default_text or "")
        for part, menu in review.menus.items():
            self.menus[part].offer(menu.titles, menu.chosen)
        others = {"task": review.may_copy, "text": review.default_text is not None}
        for part, field in self._fields.items():
            field.setVisible(others.get(part, part in review.menus))

    def _protocol_changed(self) -> None:
        self.picked |= {"design": "", "style": ""}  # they make a protocol what it is, so the next starts with its own
        self.changed.emit()

    def _pick(self, part: str) -> None:
        self.picked[part] = self.menus[part].currentData()
        self.changed.emit()

    def _ask_file(self) -> None:
        # The dialogue gets no parent: it would inherit light text, but not the dark ground.
        if name := QFileDialog.getOpenFileName(None, "Choose a protocol", self.folder, "Protocols (*.toml)")[0]:
            self.choose(name)
            self.changed.emit()  # the same file may have been edited

    def _lay_out(self) -> None:
        self.description.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.description.setFixedHeight(2 * self.description.fontMetrics().lineSpacing() + 6)
        names = row(self.names, button("File…", self._ask_file), stretch=self.names, spacing=8)
        lines = ("language", "present", "task"), ("text",), ("decoder",), ("design", "style")
        rows = (row(*(self._fields[part] for part in line), spacing=8) for line in lines)
        self._fill(names, self.description, self.picture, *rows, stretch=self.picture)


class SessionForm(Form):
    """Participant, screen, audio device, folder and network."""

    def __init__(self, choices: Choices) -> None:
        super().__init__("Session")
        self.folder = choices.folder
        self.screens = drop_down()
        self.participant, self.audio_device = text_field(choices.participant), text_field(choices.audio_device)
        self.participant.setPlaceholderText("A code, such as P01")
        self.audio_device.setToolTip("Part of its name. speller doctor lists the devices.")
        self.remembered, self.kept = Line(11, theme.BLUE), Label(wrap=True)
        self.fresh = Tick("Start afresh", False)  # never remembered, since it is meant for one session
        self.fresh.setToolTip("Do not start from the remembered response. The one that is learned now replaces it.")
        self.fullscreen = Tick("Full screen", choices.fullscreen)
        self.recordings = Line(12, cut=START)
        self.local_only = Tick("This computer's streams only", choices.local_only)
        self.share_text = Tick("Send free text and answers in the markers", choices.share_text)
        self.readers = Label("", 11, theme.MUTED, wrap=True)
        self._screen_field = titled("Participant's screen", self.screens, self.fullscreen)
        self._audio_field = titled("Audio device", self.audio_device)
        self._list_screens(choices.screen)
        participant = titled("Participant", self.participant, self.fresh), self.remembered, self.kept
        folder = titled("Recordings", self.recordings, button("Change…", self._ask_folder))
        network = titled("Network", self.local_only), self.share_text, self.readers
        self._fill(*participant, folder, self._screen_field, self._audio_field, *network, None)
        self.participant.textChanged.connect(self.changed)
        for tick in (self.fullscreen, self.local_only, self.share_text):
            tick.toggled.connect(self.changed)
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
        plan, is_remembered = review.plan, bool(review.remembered and review.plan and review.plan.remembers)
        self._screen_field.setVisible(plan is None or plan.protocol.is_seen)
        self._audio_field.setVisible(plan is not None and plan.protocol.is_heard)
        own_device = plan.protocol.sound.device if plan else ""
        self.audio_device.setPlaceholderText(own_device or "The system's, or type part of a name")
        self.recordings.show_text(str(working_folder(self.choices()) / RECORDINGS))
        self.fresh.setEnabled(is_remembered)
        self.share_text.setDisabled(self.local_only.isChecked())
        use = "is remembered" if is_remembered else "is kept, but not used now"
        self.remembered.show_text(f"Their response of {review.remembered} {use}.")
        self.remembered.setVisible(bool(review.remembered))
        self.kept.setText(what_is_kept(plan) if plan else "")
        self.readers.setText(who_can_read(plan) if plan else "")

    def _ask_folder(self) -> None:
        # The dialogue gets no parent: it would inherit light text, but not the dark ground.
        if folder := QFileDialog.getExistingDirectory(None, "Choose where recordings go", self.folder):
            self.folder = folder
            self.changed.emit()

    def _screens_changed(self) -> None:
        self._list_screens(self.screens.currentIndex())
        self.changed.emit()

    def _list_screens(self, chosen: int) -> None:
        titles = {}
        for index, screen in enumerate(numbered_screens()):
            size = screen.size() * screen.devicePixelRatio()
            titles[str(index)] = f"{index}: {size.width()} × {size.height()}, {screen.refreshRate():.0f} Hz"
        self.screens.offer(titles, str(chosen))
