"""The controls that only some sessions have: the questions for yes or no, and the volume of all that is heard."""

from collections import deque
from collections.abc import Callable

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QFrame, QLineEdit, QSizePolicy, QWidget

from speller.events import Selection, State
from speller.limits import MAX_QUESTION
from speller.panel import theme
from speller.panel.widgets import RIGHT, Card, Choice, Label, Line, button, column, drop_down, row, tooltip
from speller.panel.wording import ON_A_GRID
from speller.paradigm.presentation import LOUDEST, SOFTEST

EARLIER = 3  # answers that are listed under the latest question
CAUTION = "An answer can be wrong. It must not be the basis of a medical or legal decision."
NO_ANSWER = "No answer"
UNSURE = "The response was not clear enough. This means neither yes nor no."
_PLACEHOLDERS: dict[State, str] = {
    "waiting": "You can ask once there is EEG.",
    "ready": "Press Start, and then ask.",
    "running": "Type or pick a question, and press Enter.",
    "paused": "Press Resume, and then ask.",
    "finished": "The session has ended.",
}
_LONG = 70  # characters, above which a question is set smaller

STEP = 3.0  # decibels for each press
LOUD = -15.0  # decibels, above which the meter warns
BARS = round((LOUDEST - SOFTEST) / STEP) + 1
_LOWEST_BAR, _GAP = 3, 3  # pixels


def answer_of(selection: Selection) -> tuple[str, str]:
    """The answer in words, and its colour. Yes and No look alike, as neither is the good one."""
    if selection.symbol is None:
        return NO_ANSWER, theme.AMBER
    return selection.label or selection.symbol, theme.BLUE


class QuestionCard(Card):
    """Takes one question at a time. It never shows which way the evidence leans: a hint would pass for an answer."""

    def __init__(self, ask: Callable[[str], None]) -> None:
        super().__init__()
        self._ask = ask
        self._state: State = "waiting"
        self._open = ""  # asked, and neither answered nor withdrawn
        self._latest: Selection | None = None  # while it is shown large
        self._earlier: deque[Selection] = deque(maxlen=EARLIER)  # newest first
        self.box, self.list = QLineEdit(), drop_down()
        self.box.setMaxLength(MAX_QUESTION)
        self.box.setAccessibleName("Question")
        self.list.setLineEdit(self.box)
        self.list.setCompleter(None)  # it would finish a new question as an old one
        self.list.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        self.ask = button("Ask", self._send, "primary")
        self.question = Label(size=15, wrap=True)
        self.answer = Line(30, bold=True)
        self.remark = Line(11, theme.MUTED)
        self.history = [(Line(11, theme.MUTED), Line(11, bold=True)) for _ in range(EARLIER)]
        self.wording = ON_A_GRID
        self.caution = Label(CAUTION, 11, wrap=True)
        self._lay_out()
        self.box.returnPressed.connect(self.ask.click)
        self.box.textChanged.connect(self._allow_asking)
        self._show("No question yet", "", theme.MUTED)
        self._allow_asking()

    def offer(self, questions: tuple[str, ...]) -> None:
        """Give the questions to pick from."""
        self.list.addItems(questions)
        self.list.setCurrentIndex(-1)

    def show_state(self, state: State) -> None:
        """A pause withdraws the open question, which goes back into the box. A wait for EEG does not."""
        self._state = state
        if self._open and state not in ("running", "waiting"):
            withdrawn, self._open = self._open, ""
            self._show(withdrawn, "Withdrawn", theme.MUTED, "It was not answered.")
            if not self.box.text() and state != "finished":
                self.box.setText(withdrawn)
        self._allow_asking()

    def show_question(self, question: str) -> None:
        """Show a question as open."""
        if not question or self._state not in ("running", "waiting"):
            return
        self._open = question
        self._move_to_history()
        self._show(question, "Asking…", theme.MUTED)
        self._allow_asking()

    def show_stimuli(self, count: int) -> None:
        """Say how far the open question's trial has come."""
        if self._open:
            self.remark.show_text(f"{self.wording.count(count)} so far")

    def show_answer(self, selection: Selection) -> None:
        """Close the open question."""
        self._move_to_history()
        self._open, self._latest = "", selection
        remark = f"{'a guess, ' * selection.is_guess}after {self.wording.count(selection.flashes)}"
        self._show(selection.question, *answer_of(selection), UNSURE if selection.symbol is None else remark)
        self._allow_asking()

    def _typed(self) -> str:
        whole = self.box.text().encode(errors="ignore").decode()  # the box's limit can cut an emoji in half
        return " ".join(whole.split())

    def _send(self) -> None:
        question = self._typed()
        self.show_question(question)  # at once, or a second press would ask it twice
        self.list.setCurrentIndex(-1)
        self.box.clear()
        self._ask(question)

    def _allow_asking(self) -> None:
        self.ask.setEnabled(self._state == "running" and not self._open and bool(self._typed()))
        self.list.setEnabled(self._state != "finished")
        self.box.setPlaceholderText("You can ask again after the answer." if self._open else _PLACEHOLDERS[self._state])

    def _show(self, question: str, answer: str, colour: str, remark: str = "") -> None:
        self.question.setText(question)
        self.question.setFont(theme.font(12 if len(question) > _LONG else 17))
        self.question.setToolTip(tooltip(question))
        self.question.set_colour(theme.TEXT if answer else theme.MUTED)
        self.answer.show_text(answer or "–", colour)
        self.remark.show_text(remark)

    def _move_to_history(self) -> None:
        if self._latest is None:
            return
        self._earlier.appendleft(self._latest)
        self._latest = None
        for selection, (question, answer) in zip(self._earlier, self.history, strict=False):
            question.show_text(f"{selection.trial}.  {selection.question}")
            answer.show_text(*answer_of(selection))

    def _lay_out(self) -> None:
        self.ask.setFixedWidth(72)
        self.question.setFixedHeight(46)
        for label in (self.question, self.answer, self.remark, self.caution):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        rule = QFrame()
        rule.setObjectName("rule")
        rule.setFixedHeight(1)
        self.body.setContentsMargins(9, 9, 9, 6)
        for _, answer in self.history:
            answer.setAlignment(RIGHT)
            answer.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
            answer.setFixedWidth(88)
        history = column(*(row(*lines, stretch=lines[0]) for lines in self.history), spacing=2)
        latest = column(None, self.question, self.answer, self.remark, None, spacing=2)
        asking = row(self.list, self.ask, stretch=self.list)
        self.body.addLayout(column(asking, latest, history, rule, self.caution, stretch=latest, spacing=4))


class VolumeMeter(QWidget):
    """Rising bars, lit up to the level. It takes no input, so that no click or wheel can make a jump."""

    def __init__(self) -> None:
        super().__init__()
        self.level = SOFTEST

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width = self.width() / BARS
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for bar in range(BARS):
                level = SOFTEST + bar * STEP
                lit = theme.AMBER if level > LOUD else theme.BLUE
                height = _LOWEST_BAR + (self.height() - _LOWEST_BAR) * bar / (BARS - 1)
                painter.setBrush(QColor(lit if level <= self.level else theme.BORDER))
                painter.drawRoundedRect(QRectF(bar * width, self.height() - height, width - _GAP, height), 1.5, 1.5)


class VolumeControl(QFrame):
    """One press is one step. Only Softer repeats while it is held."""

    def __init__(self, set_volume: Callable[[float], None]) -> None:
        super().__init__()
        self.setObjectName("card")
        self._set_volume = set_volume
        self.meter = VolumeMeter()
        self.meter.setFixedHeight(14)
        self.reading = Label("", 12, bold=True)
        self.reading.setFixedWidth(52)
        self.reading.setToolTip("Below the device's full scale. Its own volume counts too.")
        self.softer = button("− Softer", lambda: self._change(-STEP), "small")
        self.louder = button("+ Louder", lambda: self._change(STEP), "small")
        self.softer.setAutoRepeat(True)
        for each in (self.softer, self.louder):
            each.setFixedSize(66, 20)
        title = Label("VOLUME", 10, theme.MUTED, bold=True)
        parts = title, self.reading, self.softer, self.meter, self.louder
        self.setLayout(row(*parts, stretch=self.meter, spacing=9, margins=(9, 2, 6, 2)))
        self.hide()

    def show_level(self, level: float) -> None:
        """Appear, at this many decibels below full scale."""
        self.meter.level = level
        self.meter.update()
        self.reading.setText(f"−{-level:.0f} dB")
        self.softer.setEnabled(level > SOFTEST)
        self.louder.setEnabled(level < LOUDEST)
        self.show()

    def _change(self, step: float) -> None:
        level = min(LOUDEST, max(SOFTEST, self.meter.level + step))
        self.show_level(level)
        self._set_volume(level)
