"""The text so far, its revisions, and the scores."""

from collections.abc import Mapping

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent, QTextLayout, QTextOption
from PyQt6.QtWidgets import QGridLayout, QWidget

from speller.events import HISTORY, Revision, Selection
from speller.panel import theme
from speller.panel.steps import plain_name
from speller.panel.widgets import Card, Label, Line, row
from speller.paradigm.direction import isolated, runs_right_to_left

LOOK_AHEAD = 6  # characters of a long target that stay in view beyond the typed text
CARET, CARET_LEFTWARDS = "▏", "▕"
RIGHT_TO_LEFT_MARK = "\u200f"  # Qt takes the direction of a line from its first letter
STEPS = {1: "1 of 2: a group", 2: "2 of 2: a key"}
NAMED = 8  # the latest revisions that are listed


def describe(revision: Revision, labels: Mapping[str, str] | None = None) -> str:
    """Such as "trial 3: Q → L". ``labels`` gives what each symbol's cell showed in that trial."""
    before, after = (
        (labels or {}).get(symbol or "") or plain_name(symbol or "nothing")
        for symbol in (revision.before, revision.after)
    )
    return f"trial {revision.trial}: {isolated(before)} → {isolated(after)}"


class TypedLine(Line):
    """A line in which some characters are tinted and underlined."""

    def __init__(self) -> None:
        super().__init__(15)
        self.marked: list[int] = []

    def show_marked(self, text: str, places: list[int]) -> None:
        self.marked = [place - len(text) for place in places]  # from the end, because it is the start that is cut
        self.show_text(text)
        self.update()

    def spans(self) -> list[tuple[float, float]]:
        """The left edge and the width of each marked character that is in view."""
        text, option = self.text(), QTextOption(self.alignment())
        option.setTextDirection(Qt.LayoutDirection.LayoutDirectionAuto)
        option.setWrapMode(QTextOption.WrapMode.NoWrap)
        layout = QTextLayout(text, self.font())
        layout.setTextOption(option)
        layout.beginLayout()
        line = layout.createLine()
        line.setLineWidth(self.width())
        layout.endLayout()
        starts = [len(text[:place].encode("utf-16-le")) // 2 for place in self.marked if -place <= len(text)]
        boxes = [run.boundingRect() for start in starts for run in line.glyphRuns(start, 1)]
        return [(box.left(), box.width()) for box in boxes]

    def paintEvent(self, event: QPaintEvent | None) -> None:
        tint = QColor(theme.VIOLET)
        tint.setAlpha(70)
        with QPainter(self) as painter:
            for left, width in self.spans():
                painter.fillRect(QRectF(left, 0, width, self.height()), tint)
                painter.fillRect(QRectF(left, self.height() - 2, width, 2), QColor(theme.VIOLET))
        super().paintEvent(event)


class ProgressCard(Card):
    """Target over typed text, character under character; long ones scroll together."""

    def __init__(self) -> None:
        super().__init__()
        self.goal = Line(15, theme.MUTED, cut=Qt.TextElideMode.ElideRight)
        self.typed = TypedLine()
        self.revisions = Line(10, theme.VIOLET, cut=Qt.TextElideMode.ElideRight)
        self._revisions_name = Label("Revised", 10, theme.MUTED)
        self._goal_name = Label("Target", 10, theme.MUTED)
        lines = QGridLayout()
        lines.setVerticalSpacing(0)
        lines.setHorizontalSpacing(10)
        lines.setColumnStretch(1, 1)
        for place, (name, line) in enumerate(
            [(self._goal_name, self.goal), (Label("Typed", 10, theme.MUTED), self.typed)]
        ):
            line.setFont(theme.font(15, bold=line is self.typed, fixed=True))
            lines.addWidget(name, place, 0)
            lines.addWidget(line, place, 1)
        self.step = Label("", 12, theme.BLUE, bold=True)
        self.step.setFixedWidth(112)
        self.last = Line(12, cut=Qt.TextElideMode.ElideRight)
        step_line = row(self.step, Label("Selected", 10, theme.MUTED), self.last, stretch=self.last, spacing=8)
        step_line.setContentsMargins(0, 0, 0, 0)
        self._step_row = (Label("Step", 10, theme.MUTED), QWidget())
        self._step_row[1].setLayout(step_line)
        for column, part in enumerate(self._step_row):
            lines.addWidget(part, 2, column)
            part.hide()
        for column, label in enumerate((self._revisions_name, self.revisions)):
            lines.addWidget(label, 3, column)
            label.hide()
        self.last.show_text("–")

        self.accuracy, self.revised, self.speed, self.trial, self.time = (Line(15, bold=True) for _ in range(5))
        self.score, self.revised_score = Line(10, theme.MUTED), Line(10, theme.MUTED)
        self.score.show_text("first choice")
        self.revised_score.show_text("revised")
        names = [self.score, self.revised_score]
        others = [Label(name, 10, theme.MUTED) for name in ("characters/min", "trials", "elapsed")]
        self._figures = figures = QGridLayout()
        figures.setVerticalSpacing(0)
        for place, figure in enumerate((self.accuracy, self.revised, self.speed, self.trial, self.time)):
            figure.show_text("–")
            figures.addWidget(figure, 0, place)
            figures.addWidget([*names, *others][place], 1, place)
        self.body.addLayout(lines)
        self.body.addLayout(figures)
        self._text = ""
        self.right_to_left = False  # the layout's letters; a target has its own direction
        self._changed: set[int] = set()  # places in the text; a mark lasts until its character is deleted
        self._latest: list[Revision] = []  # newest first
        self._labels: dict[int, dict[str, str]] = {}  # by trial and symbol, where they are not the symbol
        self.show_goal("")
        self.show_scores(True)

    def show_scores(self, shown: bool) -> None:
        """Show or hide the accuracy figures. A selection with a known target brings them back."""
        for widget in (self.accuracy, self.score, self.revised, self.revised_score):
            widget.setVisible(shown)
        for place, stretch in enumerate((11, 9, 8, 4, 5) if shown else (0, 0, 1, 1, 1)):
            self._figures.setColumnStretch(place, stretch)

    def show_goal(self, goal: str) -> None:
        self._goal = goal
        self.goal.setVisible(bool(goal))
        self._goal_name.setVisible(bool(goal))
        self._scroll()

    def show_step(self, step: int) -> None:
        """Say which of two steps the participant is at."""
        self.step.setText(STEPS[step])
        for part in self._step_row:
            part.show()

    def show_selection(self, selection: Selection, labels: Mapping[str, str]) -> None:
        """``labels`` are those of its trial's symbols."""
        self._text = selection.text
        self._changed = {place for place in (*self._changed, *selection.changed) if place < len(self._text)}
        self._scroll()
        self._labels[selection.trial] = {symbol: label for symbol, label in labels.items() if label != symbol}
        self._labels.pop(selection.trial - HISTORY, None)
        self._show_last(selection, labels)
        if selection.revisions:
            self._latest = [*reversed(selection.revisions), *self._latest][:NAMED]
            described = (describe(revision, self._labels.get(revision.trial)) for revision in self._latest)
            self.revisions.show_text(",  ".join(described))
            self.revisions.show()
            self._revisions_name.show()
        if selection.scored:
            self.show_scores(True)
            self.accuracy.show_text(f"{selection.correct / selection.scored:.0%}")
            self.score.show_text(f"first choice {selection.correct}/{selection.scored}")
            self.revised.show_text(f"{selection.correct_revised / selection.scored:.0%}")
            self.revised_score.show_text(f"revised {selection.correct_revised}/{selection.scored}")
        self.speed.show_text(f"{selection.active_characters_per_minute:.1f}")
        self.trial.show_text(str(selection.trial))
        self.time.show_text("{}:{:02}".format(*divmod(round(selection.seconds), 60)))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._scroll()

    def _show_last(self, selection: Selection, labels: Mapping[str, str]) -> None:
        text = isolated(labels.get(selection.symbol or "", "nothing"))
        if selection.symbol and selection.target and selection.target != selection.symbol:
            text += f",  not {isolated(labels.get(selection.target, selection.target))}"
        self.last.show_text(text)

    def _scroll(self) -> None:
        room = max(2 * LOOK_AHEAD, self.typed.width() // self.typed.fontMetrics().horizontalAdvance("M") - 2)
        ahead = min(LOOK_AHEAD, max(0, len(self._goal) - len(self._text)))
        start = max(0, len(self._text) + ahead - room)
        backwards = runs_right_to_left(self._goal) if self._goal else self.right_to_left
        side = Qt.AlignmentFlag.AlignRight if backwards else Qt.AlignmentFlag.AlignLeft
        for line in (self.goal, self.typed):
            line.setAlignment(side | Qt.AlignmentFlag.AlignAbsolute | Qt.AlignmentFlag.AlignVCenter)
        lead = RIGHT_TO_LEFT_MARK * backwards + ("…" if start else "")
        self.goal.show_text(lead + self._goal[start:])
        places = [len(lead) + place - start for place in sorted(self._changed) if place >= start]
        self.typed.show_marked(lead + self._text[start:] + (CARET_LEFTWARDS if backwards else CARET), places)
