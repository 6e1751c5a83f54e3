"""Plain ``speller``: the start window, wired to its preview and to the sessions that it starts."""

import signal
import tempfile
import time
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from speller.app.links import Child, ChildError, spawn, stop
from speller.errors import SpellerError
from speller.panel.desktop import application, run_loop
from speller.paradigm.loading import bundled
from speller.start import choices as choosing
from speller.start.preview import StreamRequest, StreamUpdate, preview
from speller.start.session_process import SessionProcess
from speller.start.start_window import StartWindow
from speller.storage.folder import SessionFolder
from speller.streams.boards.settings import BoardSettings

POLL_MS = 50
LINGER = 2.0  # seconds for which the window stays while a session's own windows open
RESTART = 5.0  # seconds before a preview that died is started again


class Starter:
    """Owns the window and every process behind it. ``scratch`` is a folder that outlives it."""

    def __init__(self, scratch: Path) -> None:
        self.window = window = StartWindow(choosing.recall(), bundled("protocol"), choosing.review)
        self.session: SessionProcess | None = None
        self._scratch = scratch
        self._preview: Child | None = None
        self._confined, self._watch = False, StreamRequest("", {})
        self._preview_at = self._hide_at = 0.0
        window.start_wanted.connect(self._start)
        window.resume_wanted.connect(self._resume)
        window.demo_wanted.connect(lambda: self._launch(choosing.demo_arguments(window.choices())))
        window.closed.connect(self.close)
        self._timer = QTimer(window)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MS)

    def close(self) -> None:
        """Remember the choices, and end all processes."""
        if self._timer.isActive():
            self._timer.stop()
            choosing.remember(self.window.choices())
            self._stop_preview()
            if self.session:
                self.session.stop()

    def _start(self, stream: str | BoardSettings) -> None:
        self._launch(choosing.run_arguments(self.window.choices(), stream))

    def _resume(self, stream: str | BoardSettings, folder: Path) -> None:
        try:
            SessionFolder(folder).protocol()
        except (SpellerError, OSError) as error:
            self.window.show_outcome(f"{error} Choose one of the dated folders in recordings.", False)
        else:
            self._launch(choosing.resume_arguments(self.window.choices(), stream, folder), folder)

    def _launch(self, arguments: list[str], resumed: Path | None = None) -> None:
        choices = self.window.choices()
        choosing.remember(choices)
        folder = resumed or choosing.workplace(choices)
        self._stop_preview()  # first, since only one program at a time can open a board
        try:
            self.session = SessionProcess(arguments, folder, resumed)
        except (OSError, ValueError) as error:
            self.window.show_outcome(f"The session cannot start in {folder}: {error}. Choose another folder.", False)
            return
        self.window.show_busy()
        self._hide_at = time.monotonic() + LINGER

    def _poll(self) -> None:
        if self.session is None:
            self._serve_preview()
        elif outcome := self.session.outcome():
            self.session = None
            self.window.show_outcome(*outcome)
            self.window.show()
            self.window.activateWindow()
        elif time.monotonic() > self._hide_at:
            self.window.hide()

    def _serve_preview(self) -> None:
        streams, local_only = self.window.streams, self.window.choices().local_only
        if self._preview and local_only != self._confined:
            self._stop_preview()
        if self._preview is None:
            if time.monotonic() < self._preview_at:
                return
            self._preview = spawn(preview, self._scratch if local_only else None)
            self._confined, self._watch = local_only, StreamRequest("", {})
        uid, board = (streams.current.uid, streams.current.board) if streams.current else ("", None)
        watch = StreamRequest(uid, dict(streams.channels), board)
        if watch != self._watch:
            self._watch = watch
            self._preview.link.send(watch)
        try:
            messages = self._preview.link.receive()
        except EOFError:
            messages = [ChildError("The search for streams stopped, and will start again.")]
        for message in messages:
            if isinstance(message, StreamUpdate):
                streams.show_update(message.uid, message.event)
            elif isinstance(message, ChildError):
                self._stop_preview()
                self._preview_at = time.monotonic() + RESTART
                streams.show_failure(message.message)
            else:
                streams.show_streams(message)

    def _stop_preview(self) -> None:
        if self._preview:
            if not self._watch.board:  # only a board must be let go in good order
                self._preview.process.kill()
            stop([self._preview])
            self._preview = None
            self.window.streams.show_streams(None)


def open_start_window() -> None:
    """Block until the window is closed. Ctrl-C and SIGTERM close it too."""
    QApplication.setQuitOnLastWindowClosed(False)
    app = application()
    with tempfile.TemporaryDirectory(prefix="speller-") as scratch:
        starter = Starter(Path(scratch))
        starter.window.closed.connect(app.exit)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: QTimer.singleShot(0, app.exit))
        try:
            starter.window.show()
            run_loop()
        finally:
            starter.close()
