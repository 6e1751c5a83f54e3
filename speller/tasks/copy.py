"""Copy spelling: each key is cued, so that every selection can be scored."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from speller.errors import SpellerError
from speller.language.editor import Editor
from speller.paradigm.layout import MAIN
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import is_step
from speller.tasks.task import Assignment, Task


class CopyTask(Task):
    """Cues the keys of the protocol's text in turn. Nobody corrects a wrong key, but hindsight may."""

    title = "copy spelling"
    instruction = "Copy spelling: the participant attended to a cued symbol"
    copies = True

    def __init__(self, protocol: Protocol, *, revises: bool = False) -> None:
        super().__init__(protocol, revises=revises)
        self._in_hindsight: dict[int, str] = {}  # the key of each trial that selected one
        if protocol.layout.answers:
            self.instruction = "Cued answers: the participant attended to a cued answer"

    @property
    def goal(self) -> str:
        return self.protocol.layout.written(self.protocol.text)

    @property
    def is_done(self) -> bool:
        return self.keys_selected >= len(self._targets)

    def check(self) -> None:
        if not self.goal:
            raise SpellerError("Copy spelling needs a text. Give one with --text.")

    def pages(self) -> list[str]:
        characters = self.protocol.layout.characters()
        return [MAIN, *{characters[character][0] for character in self.goal if character in characters}]

    def next_trial(self) -> Assignment:
        """With two steps the key may be on any page, which is then turned to."""
        target, layout = self._targets[self.keys_selected], self.protocol.layout
        self.editor.page = next((page for page in layout.all_pages if target in layout.find("type", page)), MAIN)
        return Assignment(target)

    def count(self, trial: int, symbol: str | None, question: str) -> None:
        super().count(trial, symbol, question)
        if symbol and not is_step(self.protocol.layout, symbol):
            self._in_hindsight[trial] = symbol

    def reconsider(self, trial: int, symbol: str | None) -> None:
        if symbol and trial in self._in_hindsight and not is_step(self.protocol.layout, symbol):
            self._in_hindsight[trial] = symbol

    def revise_text(self, choices: Mapping[int, tuple[str, float]]) -> tuple[int, ...]:
        """The text follows every choice that is scored, however unsure, so that the two always agree."""
        return self.editor.revise(self._in_hindsight)

    def results(self) -> dict[str, Any]:
        revised = Editor(self.protocol.layout, literal=True, revisable=False)
        for trial, symbol in self._in_hindsight.items():
            revised.press(symbol, trial)
        return super().results() | {"revised_text": revised.written}

    @cached_property
    def _targets(self) -> list[str]:
        return self.protocol.layout.spell(self.protocol.text)
