"""Plain ``speller``: the start window, with the preview and the sessions that run behind it."""

import json
import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QApplication, QFileDialog, QWidget

from speller.app.plan import Plan
from speller.errors import SpellerError
from speller.panel import theme
from speller.panel.alerts import Banner
from speller.panel.desktop import application, open_report, run_loop
from speller.panel.widgets import Label, button, column, row, tooltip
from speller.paradigm.presentation import Prompts
from speller.paradigm.protocol import Protocol
from speller.processes import Child, ChildError, last_lines, spawn, start_command, stop
from speller.session.summary import describe
from speller.start.choices import Choices, demo, recall, remember, review, session_plan, working_folder
from speller.start.forms import FORM_WIDTH, ProtocolForm, SessionForm
from speller.start.model_card import ModelCard
from speller.start.preview import StreamRequest, StreamUpdate, preview
from speller.start.streams_pane import StreamsPane
from speller.storage.folder import RECORDINGS
from speller.tasks import task_for

WIDTH, HEIGHT = 1280, 690  # pixels
RESUME = "Go on with an interrupted session, on the chosen stream."
COVERED = "Full screen would cover the panel, where you ask the questions. Untick it, or connect a second screen."
HIDDEN = "Full screen will cover the panel: Space starts and Escape ends. Untick it if you need Pause or Reset."
BESIDE = "A session flashes once you press Start in the panel, or Space in the other window."
FLASHING = (
    "▲ Flashing can provoke seizures",
    "Ask the participant about photosensitive epilepsy first, and do not go on if it may apply. "
    "The demo flashes too, and starts by itself. Escape stops the flashing.",
)
LOUDNESS = "▲ Listen to the sounds yourself first", "The computer's own volume counts as well as the panel's."

POLL_MS = 50
LINGER = 10.0  # seconds for which the window stays while a session's own windows open
RESTART = 5.0  # seconds before a preview that died is started again
PATIENCE = 15.0  # seconds for a session to close its recording
REPORT = "report.html"


class StartWindow(QWidget):
    """Starts nothing itself: its signal carries the plan of the session that is wanted."""

    session_wanted = pyqtSignal(Plan, arguments=["plan"])
    closed = pyqtSignal(arguments=[])

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self.setWindowTitle("Speller")
        theme.apply(self)
        self.streams = StreamsPane(choices.stream, choices.channels, choices.board)
        self.protocol, self.form = ProtocolForm(choices), SessionForm(choices)
        self.model = ModelCard()
        self.flashing, self.translated, self.loudness = (Banner(*words, size=12) for words in (FLASHING, (), LOUDNESS))
        self.hint = Label(size=12, wrap=True)
        self.outcome = Label("Spelling by EEG, with no calibration", 12, theme.MUTED, wrap=True)
        self.report, self._report_path = button("Open report", self._open_report), ""
        self.demo = button("", self._try_demo, tip="Watch a simulated participant. It needs no amplifier.")
        self.resume = button("Resume…", self._ask_resume, tip=RESUME)
        self.start = button("Start session", self._start, "primary")
        self._lay_out()
        for part in (self.streams, self.protocol, self.form):
            part.changed.connect(self._check)
        self.model.reported.connect(self._show_news)
        self._check()
        self.resize(WIDTH, HEIGHT)
        self.setFocus()

    def choices(self) -> Choices:
        """All that is chosen now."""
        streams, choices = self.streams, self.protocol.fill_in(self.form.choices())
        return replace(choices, stream=streams.name, channels=dict(streams.channels), board=streams.board.settings())

    def show_busy(self) -> None:
        """Take no input until the next outcome."""
        self.show_outcome("The session is starting. This window returns when it ends.", True)
        self.setEnabled(False)
        self.model.hold()

    def show_outcome(self, text: str, good: bool, report: str = "") -> None:
        """Say how a session ended, or why it could not start, and offer its ``report`` if there is one."""
        self.setEnabled(True)
        self.form.fresh.setChecked(False)
        self._show_news(text, good)
        self.model.go_on()
        self._report_path = report
        self.report.setVisible(bool(report))

    def resume_from(self, folder: Path) -> None:
        """Ask for the session in this folder to go on, on the chosen stream."""
        if (stream := self.streams.current) is None:
            self.show_outcome("The stream has gone. Resume once it is back.", False)
            return
        try:
            plan = session_plan(self.choices(), stream.board or stream.address, folder)
            task_for(plan.protocol).check()
        except (SpellerError, OSError) as error:
            self.show_outcome(f"{error} Choose one of the dated folders in recordings.", False)
        else:
            self.session_wanted.emit(plan)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.model.hold()
        self.closed.emit()

    def _show_news(self, text: str, good: bool) -> None:
        self._check()  # a session may have left a response to remember, or a download a model
        _say(self.outcome, text, theme.TEXT if good else theme.RED, "" if good else "✖ ")

    def _check(self) -> None:
        found, has_stream = review(self.choices()), self.streams.current is not None
        protocol = found.plan.protocol if found.plan else None
        self.protocol.folder = self.form.folder
        self.protocol.show_review(found)
        self.form.show_review(found)
        self.model.show_choice(found.language_model)
        self.model.setHidden(protocol is not None and task_for(protocol).asks)
        self._show_warnings(protocol)
        self.demo.setText("Try its demo" if protocol and protocol.one_at_a_time else "Try the demo")
        self.start.setEnabled(has_stream and not found.problem)
        self.resume.setEnabled(has_stream)
        if found.problem or protocol is None:
            _say(self.hint, found.problem, theme.AMBER, "▲ ")
        elif task_for(protocol).asks and protocol.is_seen and self.form.covers_panel:
            _say(self.hint, COVERED, theme.AMBER, "▲ ")
        elif not has_stream:
            _say(self.hint, "Choose an EEG stream, or connect a board, to start or resume a session.")
        elif protocol.is_seen:
            _say(self.hint, HIDDEN if self.form.covers_panel else BESIDE)
        else:
            _say(self.hint, "Only the panel opens. A session is silent until you press Start in it; the demo is not.")

    def _show_warnings(self, protocol: Protocol | None) -> None:
        """The participant's own warning is shown too, where their layout words it otherwise than English ones."""
        warning = protocol.layout.prompts.seizure_warning if protocol and protocol.is_seen else ""
        title, _, text = warning.partition("\n")
        self.translated.title.setText(f"▲ {title}")
        self.translated.text.setText(" ".join(text.splitlines()))
        self.translated.setVisible(warning not in ("", Prompts().seizure_warning))
        self.flashing.setVisible(protocol is None or protocol.is_seen)
        self.loudness.setVisible(protocol is not None and protocol.is_heard)

    def _start(self) -> None:
        self._check()  # a file or folder may have changed since
        if (stream := self.streams.current) and self.start.isEnabled():
            self.session_wanted.emit(session_plan(self.choices(), stream.board or stream.address))

    def _try_demo(self) -> None:
        try:
            plan = demo(self.choices())
        except SpellerError as error:
            self.show_outcome(str(error), False)
        else:
            self.session_wanted.emit(plan)

    def _ask_resume(self) -> None:
        recordings = str(working_folder(self.choices()) / RECORDINGS)
        if folder := QFileDialog.getExistingDirectory(None, "Choose the session to resume", recordings):
            self.resume_from(Path(folder))

    def _open_report(self) -> None:
        open_report(self._report_path, lambda text: self.show_outcome(text, False))

    def _lay_out(self) -> None:
        for label in (self.hint, self.outcome):
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            label.setMaximumHeight(52)
        for each in (self.report, self.demo, self.resume, self.start):
            each.setFixedSize(122, 34)
        for banner in (self.flashing, self.translated, self.loudness):
            banner.setMaximumHeight(90)
        heading = row(Label("Speller", 20, bold=True), self.outcome, self.report, stretch=self.outcome, spacing=14)
        self.model.setFixedWidth(FORM_WIDTH)
        session = column(self.form, self.model, stretch=self.form, spacing=8)
        forms = row(self.streams, self.protocol, session, stretch=self.streams, spacing=8)
        warnings = row(self.flashing, self.translated, self.loudness, spacing=8)
        buttons = row(self.hint, self.demo, self.resume, self.start, stretch=self.hint, spacing=7)
        self.setLayout(column(heading, forms, warnings, buttons, stretch=forms, spacing=8, margins=(14, 8, 14, 10)))
        self.report.hide()


def _say(label: Label, text: str, colour: str = theme.MUTED, mark: str = "") -> None:
    """A long text loses its middle: it starts with the cause and ends with the fix. The tooltip has it whole."""
    is_long = len(text) > 320
    label.setText(mark + (f"{text[:120]}…{text[-200:]}" if is_long else text))
    label.setToolTip(tooltip(text[:4000]) if is_long else "")
    label.set_colour(colour)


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
        return "The session ended before its first selection. Any EEG up to then is saved in recordings.", True, ""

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
        self._confined, self._request = False, StreamRequest("", {})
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
        folder = plan.out or working_folder(choices)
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
            self._confined, self._request = local_only, StreamRequest("", {})
        uid, board = (streams.current.uid, streams.current.board) if streams.current else ("", None)
        request = StreamRequest(uid, dict(streams.channels), board)
        if request != self._request:
            self._request = request
            self._preview.link.send(request)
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
            if not self._request.board:  # only a board must be let go in good order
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
