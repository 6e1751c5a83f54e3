"""Questions: the operator asks, and the participant's answer is sure or there is none."""

from collections import deque
from typing import Any

from speller.events import Command, Input, Question, Resumed
from speller.paradigm.protocol import Protocol
from speller.tasks.task import Assignment, Task

ANSWER_WARNING = "An answer must not be the basis of a medical or legal decision."


class AskTask(Task):
    """Each trial answers the oldest open question. A pause withdraws them all."""

    title = "questions"
    instruction = "Questions: the participant attended to the answer of their own choice"
    caution = ANSWER_WARNING
    asks = True

    def __init__(self, protocol: Protocol, *, revises: bool = False) -> None:
        super().__init__(protocol, revises=revises)
        self._open: deque[str] = deque()
        self._answers: list[dict[str, str | None]] = []

    @property
    def question(self) -> str:
        return self._open[0] if self._open else ""

    def follow(self, event: Input) -> None:
        super().follow(event)
        match event:
            case Question(text):
                self._open.append(text)
            case Resumed() | Command("pause"):
                self._open.clear()

    def next_trial(self) -> Assignment | None:
        return Assignment(question=self.question) if self._open else None

    def count(self, trial: int, symbol: str | None, question: str) -> None:
        super().count(trial, symbol, question)
        self._answers.append({"question": question, "answer": symbol})
        if self._open:
            self._open.popleft()

    def results(self) -> dict[str, Any]:
        return super().results() | {"answers": list(self._answers)}
