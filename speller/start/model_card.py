"""The start window's card that names the language model of free spelling, and downloads the neural one."""

import os
from pathlib import Path

from PyQt6.QtCore import QTimer, pyqtSignal
from PyQt6.QtWidgets import QProgressBar

from speller.errors import SpellerError
from speller.language import downloads, hub
from speller.language.downloads import Model, megabytes
from speller.panel import theme
from speller.panel.widgets import Card, Line, button, column, row
from speller.processes import Child, ChildError, Link, on_close, spawn, stop

POLL_MS = 100
OFFER = "A neural model predicts words better, and runs on this computer. This downloads it from the Hugging Face hub."
CRASHED = "The download stopped unexpectedly. Try again: it goes on from where it stopped."
_STEPS = 1000  # of the progress bar
_TITLES = {"trigram": "the built-in trigram", "none": "word frequencies alone"}


class ModelCard(Card):
    """Offers the recommended model until it is installed. A child process downloads it, so the window never waits."""

    reported = pyqtSignal(str, bool, arguments=["text", "good"])  # a download has begun or ended

    def __init__(self) -> None:
        super().__init__("Language model")
        self._model = next(model for model in downloads.CATALOGUE if model.alias == "neural")
        self._title = Path(self._model.name).name
        self._child: Child | None = None
        self._is_held = False
        self.in_use, self.name, self.facts = Line(12), Line(12, bold=True), Line(11, theme.MUTED)
        self.button = button("Download", self._toggle, tip=OFFER)
        self.bar = QProgressBar()
        self.bar.setAccessibleName("Download")
        self.bar.setRange(0, _STEPS)
        self.bar.setTextVisible(False)
        self.bar.setFixedHeight(4)
        words = column(self.name, self.facts, spacing=0)
        self.body.addLayout(column(self.in_use, row(words, self.button, stretch=words), self.bar, spacing=5))
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._show_state()

    def show_choice(self, name: str) -> None:
        """Say which model free spelling will use: "trigram", "none", a name on the hub, or a path."""
        self.in_use.show_text(f"Free spelling uses {_TITLES.get(name) or Path(name).name}." if name else "")
        self._show_state()

    def hold(self) -> None:
        """Interrupt any download until ``go_on``, as it could cost a session frames."""
        self._is_held = self._child is not None
        self._stop()

    def go_on(self) -> None:
        """Take up a download that ``hold`` interrupted."""
        if self._is_held:
            self._is_held = False
            self._start()

    def _toggle(self) -> None:
        if self._child:
            self._end("The download was cancelled. Download goes on from where it stopped.", True)
        else:
            self.reported.emit(f"{self._title} is being downloaded. A session pauses the download.", True)
            self._start()

    def _start(self) -> None:
        try:
            self._child = spawn(_download, hub.look_up(self._model.name))
        except SpellerError as error:
            self._end(str(error), False)
            return
        self._timer.start(POLL_MS)
        self._show_state()
        self._show_progress(0)

    def _stop(self) -> None:
        self._timer.stop()
        if self._child:
            stop([self._child], patience=0.0)
            self._child = None
            self._show_state()

    def _end(self, text: str, good: bool) -> None:
        self._stop()
        self.reported.emit(text, good)

    def _poll(self) -> None:
        assert self._child
        try:
            messages = self._child.link.receive()
        except EOFError:
            is_there = downloads.installed(self._model.name) is not None
            self._end(f"{self._title} is installed. It needs no network." if is_there else CRASHED, is_there)
            return
        for message in messages:
            if isinstance(message, ChildError):
                self._end(message.message, False)
            else:
                self._show_progress(message)

    def _show_progress(self, done: int) -> None:
        size = self._model.size
        self.bar.setValue(_STEPS * done // size)
        self.facts.show_text(f"{megabytes(done)} of {megabytes(size)}" if done < size else "Preparing it…")

    def _show_state(self) -> None:
        is_running, is_there = self._child is not None, downloads.installed(self._model.name) is not None
        self.name.show_text(f"{'Installed' if is_there else 'Faster'}: {self._title}")
        if not is_running:
            self.facts.show_text(f"{megabytes(self._model.size)}, licence {self._model.licence}")
        self.button.setText("Cancel" if is_running else "Download")
        self.button.setVisible(is_running or not is_there)
        self.bar.setVisible(is_running)


def _download(parent: Link, model: Model) -> None:
    """The child's program. It sends the number of bytes that are there each time that the bar would move."""
    shown = -1

    def report(done: int) -> None:
        nonlocal shown
        if (step := _STEPS * done // model.size) != shown:
            shown = step
            parent.send(done)

    on_close(parent, lambda: os._exit(0))
    hub.download(model, report)
