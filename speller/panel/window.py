"""The side panel: it shows a session's events, and sends the experimenter's commands."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QKeyEvent, QScreen
from PyQt6.QtWidgets import QWidget

from speller import events
from speller.events import AnotherSession, Command, Notice, Output, Question, SessionInfo, SetVolume, Status
from speller.panel import theme
from speller.panel.alerts import DiagnosisBanner, EraseQuestion, NoticeStrip
from speller.panel.controls import QuestionCard, VolumeControl
from speller.panel.desktop import application, open_report, panel_screen, run_loop
from speller.panel.eeg import SignalCard
from speller.panel.evidence import EvidenceCard
from speller.panel.plots import ConfidenceCard, ResponseCard
from speller.panel.progress import ProgressCard
from speller.panel.widgets import MIDDLE, START, Label, Line, button, column, group, row
from speller.panel.wording import ON_A_GRID, step_of, wording_for
from speller.tasks import TASKS

Send = Callable[[Command | Question | SetVolume | AnotherSession], None]

WIDTH, HEIGHT, TALLEST = 480, 720, 1100  # pixels
TITLE_BAR = 32  # its real height is not known before the window is shown
POLL_MS = 50
RESET = "Make the decoder forget the response that it has learned. The text and the EEG are kept."
_CHANNEL_ACTIONS: dict[bool | None, Any] = {use: action for action, use in events.CHANNEL_USE.items()}
STATES = {
    "waiting": ("Waiting for EEG", theme.AMBER),
    "ready": ("Ready", theme.BLUE),
    "running": ("Running", theme.GREEN),
    "paused": ("Paused", theme.AMBER),
    "finished": ("Finished", theme.TEXT),
}


class Panel(QWidget):
    """Knows a session only through its events. Buttons change when the engine confirms, not when clicked."""

    def __init__(self, send: Send) -> None:
        super().__init__()
        self.setWindowTitle("Speller panel")
        theme.apply(self)
        self.state = Label(size=14, bold=True)
        self.detail = Line(11, theme.MUTED, cut=MIDDLE)
        self.about = Line(10, theme.MUTED, cut=START)
        self.badge = Label("Simulated", 11, theme.BACKGROUND, bold=True)
        self.badge.setObjectName("badge")
        self.badge.setFixedHeight(18)
        self.start = button("Start", lambda: send(Command("start")), "primary")
        self.pause = button("Pause", lambda: send(Command("pause")))
        self.stop = button("Stop", lambda: send(Command("stop")), tip="End the session (Escape)")
        self.reset = button("↺ Reset decoder", self._reset, "reset", RESET)
        self.report = button("Writing the report…", self._open_report, "primary")
        self.another = button("New session", lambda: send(AnotherSession()), tip="Go to the start window")
        self.leave = button("Close", self.close)
        self.remembered = Label("", 10, theme.BLUE)
        self.banner = DiagnosisBanner(self._reset)
        self.erase_question = EraseQuestion(self, lambda: send(Command("reset")))
        self.progress = ProgressCard()
        self.questions = QuestionCard(lambda text: send(Question(text)))
        self.confidence = ConfidenceCard()
        self.evidence = EvidenceCard()
        self.response = ResponseCard()
        self.eeg = SignalCard(lambda channel, use: send(Command(_CHANNEL_ACTIONS[use], channel)))
        self.notices = NoticeStrip()
        self.volume = VolumeControl(lambda level: send(SetVolume(level)))
        self._send, self._wording, self._report_path = send, ON_A_GRID, ""
        self._info: SessionInfo | None = None
        self._is_unanswered = False  # the latest question got no answer
        self._lay_out()
        for part in (self.badge, self.questions, self.remembered):
            part.hide()
        self.report.setEnabled(False)
        self._show_status(Status("waiting"))
        self.resize(WIDTH, HEIGHT)
        self.setFocus()

    def show_event(self, event: Output) -> None:
        """Take in one event. The drawing is left to Qt's event loop."""
        match event:
            case SessionInfo():
                self._show_info(event)
            case events.NextGrid():
                self.evidence.show_grid(event.grid)
                self.questions.show_question(event.question)
                if self._info and self._info.steps == 2:
                    self.progress.show_step(step_of(event.grid.cells))
            case Status():
                self._show_status(event)
            case events.Evidence():
                self.evidence.show_evidence(event)
                self.questions.show_stimuli(event.flashes)
            case events.Selection():
                self._show_selection(event)
            case events.Hindsight(revisions):
                self.progress.show_revisions(revisions)
                self.confidence.add_revisions(revisions)
            case events.WasReset():
                self.remembered.hide()
                self.banner.hide()
                self.confidence.add_reset(event)
                self.response.show_response(None)
                if event.automatic:
                    text = f"The decoder reset itself after trial {event.trial}. The text and the EEG are kept."
                    self.notices.add(Notice(text, "info"))
            case events.Response():
                # The best guess in mere noise looks like a P300, and would pass for a sign of awareness.
                self.response.show_response(None if self._is_unanswered else event)
            case events.Signal():
                self.eeg.show_signal(event)
            case Notice():
                self.notices.add(event)
            case events.Summary(fields):
                self.progress.show_summary(fields)
                self._show_status(self._status if self._status.state == "finished" else Status("finished"))
            case events.ReportWritten(path, problem):
                self._report_path = path
                self.report.setText("Open report" if path else "No report")
                self.report.setEnabled(bool(path))
                self.detail.show_text(path and f"Saved in {Path(path).parent}")
                if problem:
                    self.notices.add(Notice(problem, "info"))

    def dock(self, screen: QScreen) -> None:
        """Go to the right edge of this screen."""
        area = screen.availableGeometry()
        self.setScreen(screen)
        self.resize(WIDTH, min(TALLEST, area.height() - TITLE_BAR))
        self.move(area.right() + 1 - WIDTH, area.top())

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Escape must stop the stimuli even when this window has the keyboard."""
        if event is not None and event.key() == Qt.Key.Key_Escape:
            self.stop.click()
        else:
            super().keyPressEvent(event)

    def _reset(self) -> None:
        if self.remembered.isVisible() or (self._info and self._info.keeps_response):
            self.erase_question.resize(self.width(), self.eeg.geometry().bottom() + 1)  # Stop stays within reach
            self.erase_question.raise_()
            self.erase_question.show()
        else:
            self._send(Command("reset"))

    def _open_report(self) -> None:
        open_report(self._report_path, lambda text: self.notices.add(Notice(text)))

    def _show_selection(self, selection: events.Selection) -> None:
        self.banner.show_diagnosis(selection, self._wording)
        if self._info and TASKS[self._info.mode].asks:
            self.questions.show_answer(selection)
            self._is_unanswered = selection.symbol is None
        else:
            self.evidence.show_selection(selection)
            labels = {symbol: self.evidence.view.label(symbol) for symbol in selection.symbols}
            self.progress.show_selection(selection, labels)
            self.confidence.add_selection(selection)

    def _show_info(self, info: SessionInfo) -> None:
        if self._info is None:  # a second one must not undo what the operator has done since
            self._fit_protocol(info)
        self._info = info
        facts = (info.participant, info.protocol, TASKS[info.mode].title, info.decoder)
        self.about.show_text(" · ".join(fact for fact in facts if fact))
        self.badge.setVisible(info.simulated)
        self.progress.show_info(info, scored=not TASKS[info.mode].composes)
        self.evidence.show_grid(info.grid)

    def _fit_protocol(self, info: SessionInfo) -> None:
        """Show the parts that this kind of session needs, and no others."""
        self.evidence.wording = self.questions.wording = self._wording = wording_for(info)
        self.remembered.setText(f"Remembered from {info.remembered}")
        self.remembered.setVisible(bool(info.remembered))
        if info.volume is not None:
            self.volume.show_level(info.volume)
        if info.steps == 2:
            self.evidence.use_bars()
            self.progress.show_step(1)
        if TASKS[info.mode].asks:
            for card in (self.progress, self.confidence, self.evidence):
                card.hide()
            self.questions.offer(info.questions)
            self.questions.show()
            self.questions.box.setFocus()

    def _show_status(self, status: Status) -> None:
        self._status = status
        name, colour = STATES[status.state]
        self.state.setText(f"● {name}")
        self.state.set_colour(colour)
        self.detail.show_text(status.detail)
        self.start.setText("Resume" if status.state == "paused" else "Start")
        self.start.setEnabled(status.state in ("ready", "paused"))
        self.pause.setEnabled(status.state == "running")
        for control in (self._controls, self.volume, self.reset, self.banner.reset, self.erase_question.erase):
            control.setEnabled(status.state != "finished")
        self._controls.setVisible(status.state != "finished")
        self._after_session.setVisible(status.state == "finished")
        self.questions.show_state(status.state)

    def _lay_out(self) -> None:
        status = row(self.state, self.detail, self.badge, stretch=self.detail, spacing=10)
        about = row(self.about, self.remembered, self.reset, stretch=self.about)
        heading = column(status, about, spacing=3, margins=(3, 0, 0, 0))
        last_trial = row(self.evidence, stretch=self.evidence)
        last_trial.addWidget(self.response, 1)
        self._controls = group(row(self.start, self.pause, self.stop))
        # Close is not where Stop was, so that a double click does not close the panel.
        self._after_session = group(row(self.leave, self.another, self.report))
        top = heading, self.progress, self.banner
        bottom = self.notices, self.volume, self._controls, self._after_session
        cards = self.questions, self.confidence, last_trial, self.eeg
        layout = column(*top, *cards, *bottom, spacing=5, margins=(8, 6, 8, 8))
        for place, share in enumerate((12, 9, 6, 7), len(top)):  # of the room that the text leaves to these cards
            layout.setStretch(place, share)
        self.setLayout(layout)


def worth_showing(batch: Iterable[Output]) -> list[Output]:
    """The batch in order, without the signals, responses and live evidence that a later one replaces."""
    outputs = list(batch)
    newest = {type(event): place for place, event in enumerate(outputs)}
    return [
        event
        for place, event in enumerate(outputs)
        if not isinstance(event, events.Signal | events.Response | events.Evidence) or place == newest[type(event)]
    ]


def run_panel(receive: Callable[[], Iterable[Output]], send: Send, *, screen: int = 0, covered: bool = False) -> None:
    """Show the panel, and block until it is closed or the engine has gone.

    It opens on the participant's ``screen``, or on another if their window has ``covered`` that one.
    ``receive`` must not block: it gives the events since its last call, or raises EOFError when no more can come.
    A broken connection in either direction also ends the panel. Any other error closes it, and is raised here.
    """
    _app = application()
    panel = Panel(send)

    def poll() -> None:
        if panel.isVisible():  # on a busy computer, the timer can fire once more after the window has closed
            for event in worth_showing(receive()):
                panel.show_event(event)

    timer = QTimer(panel)
    timer.timeout.connect(poll)
    timer.start(POLL_MS)
    panel.dock(panel_screen(screen, covered=covered))
    panel.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)  # the participant's window keeps the keyboard
    panel.show()
    try:
        with suppress(EOFError, ConnectionError):
            run_loop(on_error=timer.stop)
    finally:
        timer.stop()
        panel.close()
