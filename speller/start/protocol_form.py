"""The start window's choice of a protocol, with its picture and the ways to vary it."""

from pathlib import Path

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QFileDialog, QLineEdit

from speller.panel.widgets import button, row, tooltip
from speller.start.fields import Field, Form, drop_down, note
from speller.start.model import LANGUAGES, PRESENTS, Choices, Review
from speller.start.picture import ProtocolPicture

_TASKS = {"free": "Spell freely", "copy": "Copy a text"}


class ProtocolForm(Form):
    """Shows only the fields that the protocol has a use for. A hidden one keeps its choice for the next."""

    changed = pyqtSignal(arguments=[])

    def __init__(self, choices: Choices, protocols: list[str]) -> None:
        super().__init__("Protocol")
        self.chosen_language, self.chosen_present = choices.language, choices.present  # empty until one is picked
        self.folder = choices.folder  # where the dialogue for a file starts
        self.names = drop_down({name: name for name in protocols})
        self.names.setAccessibleName("Protocol")
        self.names.setMaxVisibleItems(16)
        self.choose(choices.protocol)
        self.description = note()
        self.picture = ProtocolPicture()
        self.language, self.present, self.task = drop_down(LANGUAGES), drop_down(PRESENTS), drop_down(_TASKS)
        self.task.setCurrentIndex(self.task.findData("copy" if choices.copies else "free"))
        self.text = QLineEdit(choices.text)
        self._language_field, self._present_field = Field("Language", self.language), Field("Stimuli", self.present)
        self._task_field, self._text_field = Field("Task", self.task), Field("Text to copy", self.text)
        self._lay_out()
        self.names.currentIndexChanged.connect(self.changed)
        self.task.currentIndexChanged.connect(self.changed)
        self.text.textChanged.connect(self.changed)
        self.language.activated.connect(self._pick_language)
        self.present.activated.connect(self._pick_present)

    def choose(self, name: str) -> None:
        """Select a bundled protocol, or a file, which joins the list."""
        if self.names.findData(name) < 0:
            name = str(Path(name).absolute())
        if self.names.findData(name) < 0:
            self.names.addItem(Path(name).name, name)
        self.names.setCurrentIndex(self.names.findData(name))

    def show_review(self, review: Review) -> None:
        """Show what follows from the choices."""
        protocol = review.protocol
        self.description.setText(protocol.description if protocol else "")
        self.description.setToolTip(tooltip(self.description.text()))
        self.picture.show_protocol(protocol)
        self._language_field.setVisible(bool(review.language))
        self.language.setCurrentIndex(self.language.findData(review.language))
        self._present_field.setVisible(review.asks)
        self.present.setCurrentIndex(self.present.findData(protocol.present if protocol else ""))
        self._task_field.setVisible(review.may_copy)
        self._text_field.setVisible(review.default_text is not None)
        self.text.setPlaceholderText(review.default_text or "")

    def _pick_language(self) -> None:
        self.chosen_language = self.language.currentData()
        self.changed.emit()

    def _pick_present(self) -> None:
        self.chosen_present = self.present.currentData()
        self.changed.emit()

    def _ask_file(self) -> None:
        # The dialogue gets no parent: it would inherit light text, but not the dark ground.
        if name := QFileDialog.getOpenFileName(None, "Choose a protocol", self.folder, "Protocols (*.toml)")[0]:
            self.choose(name)
            self.changed.emit()  # the same file may have been edited

    def _lay_out(self) -> None:
        self.description.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.description.setFixedHeight(2 * self.description.fontMetrics().lineSpacing() + 6)
        self.body.addSpacing(6)
        self.body.addLayout(row(self.names, button("File…", self._ask_file), stretch=self.names, spacing=8))
        self.body.addWidget(self.description)
        self.body.addWidget(self.picture)
        self.body.addLayout(row(self._language_field, self._present_field, self._task_field, spacing=8))
        self.body.addWidget(self._text_field)
        self.body.addStretch(1)
