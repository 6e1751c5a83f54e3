"""The text so far, its revisions, and the scores."""

import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QPainter, QPaintEvent, QResizeEvent, QTextLayout, QTextOption
from PyQt6.QtWidgets import QWidget

from speller.events import HISTORY, Revision, Selection, SessionInfo
from speller.panel import theme
from speller.panel.widgets import START, Card, Label, Line, column, group, row, tooltip
from speller.panel.wording import name_selection, plain_name
from speller.paradigm.scripts import isolated, runs_right_to_left

LOOK_AHEAD = 6  # characters of a long target that stay in view beyond the typed text
CARET, CARET_LEFTWARDS = "▏", "▕"
RIGHT_TO_LEFT_MARK = "\u200f"  # Qt takes the direction of a line from its first letter
STEPS = {1: "1 of 2: a group", 2: "2 of 2: a key"}
SPACING = 3  # pixels between characters, which leave room for a frame
NAMED = 8  # the latest revisions that are listed
CAPTIONS = "right at first", "in hindsight", "characters/min", "trials", "elapsed"
SCORES = "Hindsight is what the decoder would select now. Characters that it changed are underlined."


def describe(revision: Revision, labels: Mapping[str, str] | None = None) -> str:
    """Such as "trial 3: Q → L". ``labels`` gives what each symbol's cell showed in that trial."""
    before, after = (
        (labels or {}).get(symbol or "") or plain_name(symbol or "nothing")
        for symbol in (revision.before, revision.after)
    )
    return f"trial {revision.trial}: {isolated(before)} → {isolated(after)}"


def align(goal: str, text: str, long_keys: list[str]) -> tuple[str, str, list[int]]:
    """The target and the text, padded so that each key stands under its target, and the text's wrong places.

    ``long_keys`` type more than one character, as answers do.
    """
    key = re.compile("|".join([*map(re.escape, sorted(long_keys, key=len, reverse=True)), "."]))
    above, below, wrong = "", "", list[int]()
    for wanted, typed in zip_longest(key.findall(goal), key.findall(text), fillvalue=""):
        if wanted and wanted != typed:
            wrong += range(len(below), len(below) + len(typed))
        above += wanted.ljust(len(typed))
        below += typed and typed.ljust(len(wanted))
    return above, below, wrong


class TypedLine(Line):
    """A line in which wrong characters are framed, and revised ones underlined."""

    def __init__(self) -> None:
        super().__init__(cut=START)
        self.wrong: list[int] = []
        self.revised: list[int] = []

    def show_marked(self, text: str, wrong: list[int], revised: list[int]) -> None:
        """The places count back from the end, as negative indices do, because it is the start that is cut."""
        self.wrong, self.revised = wrong, revised
        self.show_text(text)
        self.update()

    def spans(self, places: list[int]) -> list[tuple[float, float]]:
        """The left edge and the width of each of these characters that is in view."""
        text, option = self.text(), QTextOption(self.alignment())
        option.setTextDirection(Qt.LayoutDirection.LayoutDirectionAuto)
        option.setWrapMode(QTextOption.WrapMode.NoWrap)
        layout = QTextLayout(text, self.font())
        layout.setTextOption(option)
        layout.beginLayout()
        line = layout.createLine()
        line.setLineWidth(self.width())
        layout.endLayout()
        starts = [len(text[:place].encode("utf-16-le")) // 2 for place in places if -place <= len(text)]
        boxes = [run.boundingRect() for start in starts for run in line.glyphRuns(start, 1)]
        return [(box.left(), box.width()) for box in boxes]

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            for left, width in self.spans(self.revised):
                painter.fillRect(QRectF(left, self.height() - 2, width, 2), QColor(theme.VIOLET))
            painter.setPen(QColor(theme.RED))
            painter.setBrush(QColor(theme.RED).darker(250))
            for left, width in self.spans(self.wrong):
                painter.drawRect(QRectF(max(0, left - SPACING / 2), 0, width - 1, self.height() - 1))
        super().paintEvent(event)


class ProgressCard(Card):
    """Target over typed text, character under character; long ones scroll together."""

    def __init__(self) -> None:
        super().__init__()
        self.goal, self.typed = Line(colour=theme.MUTED), TypedLine()
        self.step, self.last = Label("", 12, theme.BLUE, bold=True), Line(12)
        self.revisions = Line(10, theme.VIOLET)
        self.accuracy, self.revised, self.speed, self.trial, self.time = (Line(15, bold=True) for _ in range(5))
        self._text = self._goal = ""
        self._long_keys: list[str] = []
        self._right_to_left = False  # the layout's letters; a target has its own direction
        self._changed: set[int] = set()  # places in the text; a mark lasts until its character is deleted
        self._latest: list[Revision] = []  # newest first
        self._labels: dict[int, dict[str, str]] = {}  # by trial and symbol, where they are not the symbol
        self._lay_out()

    def show_info(self, info: SessionInfo, *, scored: bool) -> None:
        """Unless the session is ``scored``, the scores are hidden until a selection has a known target."""
        self._goal = info.goal
        if info.grid is not None:
            self._right_to_left = info.grid.right_to_left
            self._long_keys = [label for label in info.grid.labels if len(label) > 1 and info.steps == 1]
        self._rows["Target"].setVisible(bool(info.goal))
        self._scores.setVisible(scored)
        self._scroll()

    def show_step(self, step: int) -> None:
        """Say which of two steps the participant is at."""
        self.step.setText(STEPS[step])
        self._rows["Step"].show()

    def show_selection(self, selection: Selection, labels: Mapping[str, str]) -> None:
        """``labels`` are those of its trial's symbols."""
        self._labels[selection.trial] = {symbol: label for symbol, label in labels.items() if label != symbol}
        self._labels.pop(selection.trial - HISTORY, None)
        self._show_text(selection.text, selection.changed)
        self.show_revisions(selection.revisions)
        self._show_scores(selection.correct, selection.correct_revised, selection.scored)
        name = name_selection(selection, lambda symbol: labels.get(symbol, symbol))
        self.last.show_text(name + " (a guess)" * selection.is_guess)
        self.speed.show_text(f"{round(selection.active_characters_per_minute, 2):.1f}")  # as the summary rounds it
        self.trial.show_text(str(selection.trial))
        self.time.show_text("{}:{:02}".format(*divmod(round(selection.seconds), 60)))

    def show_revisions(self, revisions: tuple[Revision, ...]) -> None:
        self._latest = [*reversed(revisions), *self._latest][:NAMED]
        self.revisions.show_text(",  ".join(describe(each, self._labels.get(each.trial)) for each in self._latest))
        self._rows["Hindsight"].setVisible(bool(self._latest))

    def show_summary(self, summary: Mapping[str, Any]) -> None:
        """Take the final text and scores, which follow the decoder's last look at all trials."""
        text = summary["message"]
        self._show_text(text, tuple(place for place, old in enumerate(self._text) if text[place : place + 1] != old))
        self._show_scores(summary["correct"], summary["correct_revised"], summary["scored"])

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._scroll()

    def _show_text(self, text: str, changed: tuple[int, ...]) -> None:
        self._text, self._changed = text, {place for place in (*self._changed, *changed) if place < len(text)}
        self._scroll()

    def _show_scores(self, at_first: int, in_hindsight: int, scored: int) -> None:
        if scored:
            self._scores.show()
            self.accuracy.show_text(f"{at_first / scored:.0%}")
            self.score.setText(f"{at_first}/{scored} right at first")
            not_typed = in_hindsight != at_first and not self._changed  # as with UMM, whose text keeps first choices
            self.revised.show_text(f"{in_hindsight / scored:.0%}", theme.VIOLET if not_typed else theme.TEXT)
            self.revised_score.setText(f"{in_hindsight}/{scored} in hindsight{', not typed' * not_typed}")

    def _scroll(self) -> None:
        goal, text, wrong = align(self._goal, self._text, self._long_keys)
        room = max(2 * LOOK_AHEAD, self.typed.width() // self.typed.fontMetrics().horizontalAdvance("M") - 2)
        ahead = min(LOOK_AHEAD, max(0, len(goal) - len(text)))
        start = max(0, len(text) + ahead - room)
        backwards = runs_right_to_left(goal) if self._goal else self._right_to_left
        side = Qt.AlignmentFlag.AlignRight if backwards else Qt.AlignmentFlag.AlignLeft
        for line in (self.goal, self.typed):
            line.setAlignment(side | Qt.AlignmentFlag.AlignAbsolute | Qt.AlignmentFlag.AlignVCenter)
        lead = RIGHT_TO_LEFT_MARK * backwards + ("…" if start else "")
        text += CARET_LEFTWARDS if backwards else CARET
        marks = ([place - len(text) for place in sorted(places) if place >= start] for places in (wrong, self._changed))
        self.goal.show_text(lead + goal[start:])
        self.typed.show_marked(lead + text[start:], *marks)

    def _lay_out(self) -> None:
        font = theme.font(15, bold=True, fixed=True)
        font.setLetterSpacing(QFont.SpacingType.AbsoluteSpacing, SPACING)
        for line in (self.goal, self.typed):
            line.setFont(font)
        self.step.setFixedWidth(112)
        self._rows: dict[str, QWidget] = {}
        rows: dict[str, list[QWidget]] = {
            "Target": [self.goal],
            "Typed": [self.typed],
            "Step": [self.step, Label("Selected", 10, theme.MUTED), self.last],
            "Hindsight": [self.revisions],
        }
        for name, parts in rows.items():
            title = Label(name, 10, theme.MUTED)
            title.setFixedWidth(52)
            self._rows[name] = group(row(title, *parts, stretch=parts[-1]))
            self.body.addWidget(self._rows[name])
            self._rows[name].setVisible(name == "Typed")
        captions = [Label(caption, 10, theme.MUTED) for caption in CAPTIONS]
        self.score, self.revised_score = captions[:2]
        figures = self.accuracy, self.revised, self.speed, self.trial, self.time
        columns = [column(figure, caption, spacing=0) for figure, caption in zip(figures, captions, strict=True)]
        for line in (*figures, self.last):
            line.show_text("–")
        self._scores = group(row(*columns[:2], spacing=12))
        self._scores.setToolTip(tooltip(SCORES))
        self.body.setSpacing(1)
        self.body.addLayout(row(self._scores, *columns[2:], spacing=12, margins=(0, 3, 0, 0)))
