"""The side panel: it shows a session's events, and sends the experimenter's commands."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QKeyEvent, QScreen
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from speller.events import (
    CHANNEL_USE,
    Command,
    Evidence,
    NextGrid,
    Notice,
    Output,
    Question,
    Response,
    Selection,
    SessionInfo,
    SetVolume,
    Signal,
    Status,
    Summary,
    WasReset,
)
from speller.panel import theme
from speller.panel.confidence import ConfidenceCard
from speller.panel.eeg import SignalCard
from speller.panel.evidence import EvidenceCard
from speller.panel.loop import application, run_loop
from speller.panel.notices import NoticeStrip
from speller.panel.progress import ProgressCard
from speller.panel.questions import QuestionCard
from speller.panel.response import ResponseCard
from speller.panel.screens import panel_screen
from speller.panel.steps import step_of
from speller.panel.volume import VolumeControl
from speller.panel.widgets import Label, Line, button, row
from speller.panel.wording import wording_for

Send = Callable[[Command | Question | SetVolume], None]

WIDTH, HEIGHT, TALLEST = 480, 720, 1100  # pixels
TITLE_BAR = 32  # its real height is not known before the window is shown
POLL_MS = 50
MODES = {"copy": "copy spelling", "free": "free spelling", "ask": "questions", "listen": "listening"}
_CHANNEL_ACTIONS: dict[bool | None, Any] = {use: action for action, use in CHANNEL_USE.items()}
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
        self.detail = Line(11, theme.MUTED, cut=Qt.TextElideMode.ElideMiddle)
        self.about = Line(10, theme.MUTED)
        self.badge = Label("Simulated", 11, theme.BACKGROUND, bold=True)
        self.badge.setObjectName("badge")
        self.badge.setFixedHeight(18)
        self.start = button("Start", lambda: send(Command("start")), "primary")
        self.pause = button("Pause", lambda: send(Command("pause")))
        self.stop = button("Stop", lambda: send(Command("stop")))
        self.reset = button("Reset", lambda: send(Command("reset")))
        self.stop.setToolTip("End the session (Escape)")
        self.reset.setToolTip("Drop what the decoder has learned of the response. Text and data are kept.")
        self.remembered = Label("", 10, theme.BLUE)
        self.afresh = button("Start afresh", self.reset.click, "small")
        self.afresh.setFixedHeight(16)
        self.afresh.setToolTip("Drop the remembered response, as Reset does. The participant's words are kept.")
        self.progress = ProgressCard()
        self.questions = QuestionCard(lambda text: send(Question(text)), self.reset.click)
        self.confidence = ConfidenceCard(self.reset.click)
        self.evidence = EvidenceCard()
        self.response = ResponseCard()
        self.eeg = SignalCard(lambda channel, use: send(Command(_CHANNEL_ACTIONS[use], channel)))
        self.notices = NoticeStrip()
        self.volume = VolumeControl(lambda level: send(SetVolume(level)))
        self._info: SessionInfo | None = None
        self._is_unanswered = False  # the latest question got no answer
        self._lay_out()
        self.badge.hide()
        self.questions.hide()
        self._show_remembered("")
        self._show_status(Status("waiting"))
        self.resize(WIDTH, HEIGHT)
        self.setFocus()

    def show_event(self, event: Output) -> None:
        """Take in one event. The drawing is left to Qt's event loop."""
        match event:
            case SessionInfo():
                self._show_info(event)
            case NextGrid():
                self.evidence.show_board(event.grid)
                self.questions.show_question(event.question)
                if self._info and self._info.steps == 2:
                    self.progress.show_step(step_of(event.grid.cells))
            case Status():
                self._show_status(event)
            case Evidence():
                self.evidence.show_evidence(event)
                self.questions.show_stimuli(event.flashes)
            case Selection() if self._info and self._info.mode == "ask":
                self.questions.show_answer(event)
                self._is_unanswered = event.symbol is None
            case Selection():
                self.evidence.show_selection(event)
                labels = {symbol: self.evidence.view.label(symbol) for symbol in event.symbols}
                self.progress.show_selection(event, labels)
                self.confidence.add_selection(event)
            case WasReset():
                self._show_remembered("")
                self.confidence.add_reset(event)
                self.questions.banner.hide()
                self.response.show_response(None)
                if event.automatic:
                    text = f"The decoder was reset automatically after trial {event.trial}. Text and data are kept."
                    self.notices.add(Notice(text, "info"))
            case Response():
                # The best guess in mere noise looks like a P300, and would pass for a sign of awareness.
                self.response.show_response(None if self._is_unanswered else event)
            case Signal():
                self.eeg.show_signal(event)
            case Notice():
                self.notices.add(event)
            case Summary() if self._status.state != "finished":
                self._show_status(Status("finished"))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Escape must stop the stimuli even when this window has the keyboard."""
        if event is not None and event.key() == Qt.Key.Key_Escape:
            self.stop.click()
        else:
            super().keyPressEvent(event)

    def _show_info(self, info: SessionInfo) -> None:
        if self._info is None:  # a second one must not undo what the operator has done since
            self._fit_protocol(info)
        self._info = info
        facts = (info.participant, info.protocol, MODES[info.mode], info.decoder)
        self.about.show_text(" · ".join(fact for fact in facts if fact))
        self.badge.setVisible(info.simulated)
        self._show_remembered(info.remembered)
        self.progress.right_to_left = info.grid is not None and info.grid.right_to_left
        self.progress.show_goal(info.goal)
        self.progress.show_scores(info.mode != "free")
        self.evidence.show_grid(info.grid)

    def _fit_protocol(self, info: SessionInfo) -> None:
        """Show the parts that this kind of session needs, and no others."""
        self.evidence.wording = self.confidence.banner.wording = self.questions.banner.wording = wording_for(info)
        if info.volume is not None:
            self.volume.show_level(info.volume)
        if info.steps == 2:
            self.evidence.use_bars()
            self.progress.show_step(1)
        if info.mode == "ask":
            for card in (self.progress, self.confidence, self.evidence):
                card.hide()
            self.questions.offer(info.questions)
            self.questions.show()
            self.questions.box.setFocus()

    def _show_remembered(self, day: str) -> None:
        self.remembered.setText(f"Remembered from {day}")
        for widget in (self.remembered, self.afresh):
            widget.setVisible(bool(day))

    def _show_status(self, status: Status) -> None:
        self._status = status
        name, colour = STATES[status.state]
        self.state.setText(f"● {name}")
        self.state.set_colour(colour)
        self.detail.show_text(status.detail)
        self.start.setText("Resume" if status.state == "paused" else "Start")
        self.start.setEnabled(status.state in ("ready", "paused"))
        self.pause.setEnabled(status.state == "running")
        self.stop.setEnabled(status.state != "finished")
        self.volume.setEnabled(status.state != "finished")
        self.questions.show_state(status.state)

    def _lay_out(self) -> None:
        heading = QVBoxLayout()
        heading.setContentsMargins(3, 0, 0, 0)
        heading.setSpacing(1)
        heading.addLayout(row(self.state, self.detail, self.badge, stretch=self.detail, spacing=10))
        heading.addLayout(row(self.about, self.remembered, self.afresh, stretch=self.about))
        last_trial = QHBoxLayout()
        last_trial.addWidget(self.evidence, 1)
        last_trial.addWidget(self.response, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 6, 8, 8)
        layout.setSpacing(5)
        layout.addLayout(heading)
        layout.addWidget(self.progress)
        layout.addWidget(self.questions, 9)
        layout.addWidget(self.confidence, 8)
        layout.addLayout(last_trial, 5)
        layout.addWidget(self.eeg, 5)
        layout.addWidget(self.notices)
        layout.addWidget(self.volume)
        layout.addLayout(row(self.start, self.pause, self.stop, self.reset))
        # Enough for eight rows of EEG, whatever else appears.
        self.eeg.traces.setMinimumHeight(88)


def worth_showing(batch: Iterable[Output]) -> list[Output]:
    """The batch in order, without the signals, responses and live evidence that a later one replaces."""
    events = list(batch)
    newest = {type(event): place for place, event in enumerate(events)}
    return [
        event
        for place, event in enumerate(events)
        if not isinstance(event, Signal | Response | Evidence) or place == newest[type(event)]
    ]


def dock(window: QWidget, screen: QScreen) -> None:
    """Put the window at the right edge of this screen."""
    area = screen.availableGeometry()
    window.setScreen(screen)
    window.resize(WIDTH, min(TALLEST, area.height() - TITLE_BAR))
    window.move(area.right() + 1 - WIDTH, area.top())


def run_panel(receive: Callable[[], Iterable[Output]], send: Send, *, screen: int = 0, covered: bool = False) -> None:
    """Show the panel, and block until it is closed or the engine has gone.

    It opens on the participant's ``screen``, or on another if their window has ``covered`` that one.
    ``receive`` must not block: it gives the events since its last call, or raises EOFError when no more can come.
    A broken connection in either direction also ends the panel. Any other error closes it, and is raised here.
    """
    _app = application()
    panel = Panel(send)

    def poll() -> None:
        for event in worth_showing(receive()):
            panel.show_event(event)

    timer = QTimer(panel)
    timer.timeout.connect(poll)
    timer.start(POLL_MS)
    dock(panel, panel_screen(screen, covered=covered))
    panel.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)  # the participant's window keeps the keyboard
    panel.show()
    try:
        with suppress(EOFError, ConnectionError):
            run_loop(on_error=timer.stop)
    finally:
        timer.stop()
        panel.close()
