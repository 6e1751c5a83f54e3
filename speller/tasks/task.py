"""What every task has: the participant's text, the next trial, a score and an end."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from speller.events import Command, Input, NextMessage, RecoveredText, Resumed
from speller.language.editor import Editor
from speller.paradigm.layout import MAIN
from speller.paradigm.markers import Payload
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import is_step

SURE = 0.9  # the probability at which hindsight may change the participant's text


@dataclass(frozen=True)
class Assignment:
    """What the participant is to do in one trial."""

    target: str | None = None  # the key to cue
    question: str = ""


class Task:
    """What the participant is asked to do. With ``revises``, the decoder's hindsight may change the text."""

    title: ClassVar[str]  # in lower case, for the panel
    instruction: str  # what the participant did, for a report or a data set
    caution = ""  # that must go with its results
    composes: ClassVar[bool] = False  # the text is the participant's own, so keys act, and it is spoken and learned
    asks: ClassVar[bool] = False  # each trial answers a question of the operator's
    copies: ClassVar[bool] = False  # each key is cued

    def __init__(self, protocol: Protocol, *, revises: bool = False) -> None:
        self.protocol = protocol
        self.editor = Editor(protocol.layout, literal=not self.composes, revisable=revises)
        self.keys_selected = 0

    @property
    def goal(self) -> str:
        """The text to copy as the layout types it, if there is one."""
        return ""

    @property
    def learns_words(self) -> bool:
        """Whether what is written teaches the language model."""
        return self.composes and self.protocol.language.learn

    @property
    def is_done(self) -> bool:
        """Whether the task has come to its end."""
        return self.editor.ended

    def check(self) -> None:
        """Raise SpellerError if the speller cannot present this task."""

    def pages(self) -> list[str]:
        """The pages of the layout that may be shown."""
        return [MAIN]

    def follow(self, event: Input) -> None:
        """Take note of an input that bears on the task."""
        match event:
            case Resumed():
                self.editor.ended = False
            case Command("stop"):
                self.editor.settle()
            case RecoveredText(text):
                self.editor.start_from(text)
            case NextMessage():
                self.editor.start_from(f"{self.editor.written}\n")

    @property
    def question(self) -> str:
        """The question that the next trial answers, if there is one."""
        return ""

    def next_trial(self) -> Assignment | None:
        """Prepare the next trial. None means that there is nothing to do yet."""
        return Assignment()

    def marker_details(self, words: Mapping[str, str]) -> Payload:
        """What the task adds to a trial_start marker. ``words`` are on the suggestion and phrase keys."""
        return {}

    def count(self, trial: int, symbol: str | None, question: str) -> None:
        """Take a trial's selection, which the editor has already acted on."""
        if symbol is not None and not is_step(self.protocol.layout, symbol):
            self.keys_selected += 1

    def reconsider(self, trial: int, symbol: str | None) -> None:
        """Take the decoder's new choice for an earlier trial."""

    def revise_text(self, choices: Mapping[int, tuple[str, float]]) -> tuple[int, ...]:
        """Apply hindsight: recent trials' likeliest symbols with their probabilities. Returns the places changed."""
        sure = {trial: symbol for trial, (symbol, probability) in choices.items() if probability >= SURE}
        return self.editor.revise(sure)

    def results(self) -> dict[str, Any]:
        """The task's own fields of the summary line."""
        return {"text": self.editor.written.rstrip("\n"), "message": self.editor.text or self.editor.said}
