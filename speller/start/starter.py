"""Plain ``speller``: the start window, wired to its preview and to the sessions that it starts."""

import json
import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from speller.app.plan import Plan
from speller.errors import SpellerError
from speller.panel.desktop import application, run_loop
from speller.processes import Child, ChildError, last_lines, spawn, start_command, stop
from speller.session.summary import describe
from speller.start.choices import recall, remember, workplace
from speller.start.preview import StreamRequest, StreamUpdate, preview
from speller.start.start_window import StartWindow
from speller.storage.folder import RECORDINGS

POLL_MS = 50
LINGER = 2.0  # seconds for which the window stays while a session's own windows open
RESTART = 5.0  # seconds before a preview that died is started again
PATIENCE = 15.0  # seconds for a session to close its recording
REPORT = "report.html"


class SessionProcess:
    """Runs a plan in ``folder``. It prints to files, so it goes on even if the start window is killed."""

    def __init__(self, plan: Plan, folder: Path, scratch: Path) -> None:
        self._plan, self._folder = plan, folder
        self._out, self._errors = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        settings = Path(os.environ.get("LSLAPICFG", "lsl_api.cfg")).absolute()  # the session runs in another folder
        lsl = {"LSLAPICFG": str(settings)} if settings.is_file() else {}
        plan.save(file := scratch / "plan.json")
        arguments = ["play", str(file)]
        self.process = start_command(arguments, stdout=self._out, stderr=self._errors, folder=folder, environment=lsl)

    def outcome(self) -> tuple[str, bool, str] | None:
        """What to tell the user, whether all went well, and any report's path. None while it runs. It answers once."""
        if (code := self.process.poll()) is None:
            return None
        with self._out, self._errors:
            results, remarks = last_lines(self._out), last_lines(self._errors)
        if code in (1, 2) and remarks:
            begins = max((n for n, line in enumerate(remarks) if not line.startswith(" ")), default=0)
            return "\n".join(remarks[begins:][:4]), False, ""
        if code:
            return f"The session stopped unexpectedly (code {code}). Resume goes on from its last trial.", False, ""
        with suppress(IndexError, KeyError, ValueError):
            if (summary := json.loads(results[-1]))["trials"]:
                saved = self._plan.out or self._folder / RECORDINGS / summary["recording"]
                words = f"{describe(summary)}{' (simulated)' * summary['simulated']}.\nSaved in {saved}"
                return words, True, str(saved / REPORT) if (saved / REPORT).is_file() else ""
        return "The session ended before its first selection.", True, ""

    def stop(self) -> None:
        """End it as Ctrl-C would, so that its recording is closed whole. Blocks until it has gone."""
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(PATIENCE)
        self.process.kill()
        self.process.wait()
        self._out.close()
        self._errors.close()


class Starter:
    """Owns the window and every process behind it. ``scratch`` is a folder that outlives it."""

    def __init__(self, scratch: Path) -> None:
        self.window = window = StartWindow(recall())
        self.session: SessionProcess | None = None
        self._scratch = scratch
        self._preview: Child | None = None
        self._confined, self._watch = False, StreamRequest("", {})
        self._preview_at = self._hide_at = 0.0
        window.session_wanted.connect(self._launch)
        window.closed.connect(self.close)
        self._timer = QTimer(window)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MS)

    def close(self) -> None:
        """Remember the choices, and end all processes."""
        if self._timer.isActive():
            self._timer.stop()
            remember(self.window.choices())
            self._stop_preview()
            if self.session:
                self.session.stop()

    def _launch(self, plan: Plan) -> None:
        choices = self.window.choices()
        remember(choices)
        folder = plan.out or workplace(choices)
        self._stop_preview()  # first, since only one program at a time can open a board
        try:
            self.session = SessionProcess(plan, folder, self._scratch)
        except (SpellerError, OSError, ValueError) as error:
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
        streams, local_only = self.window.streams, self.window.form.local_only.isChecked()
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
                self._preview.kill()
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
