"""A neural language model in a process of its own, so that a live session never depends on it."""

import copy
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from speller.errors import SpellerError
from speller.language.lexicon import Lexicon
from speller.language.model import LanguageModel, Prediction
from speller.processes import Child, ChildError, Link, spawn, stop

PATIENCE = 0.25  # seconds for which an answer is awaited, between two trials
LOADING = 15.0  # seconds for which a session's start waits for the model
_REFINING = 0.06  # seconds after a request, from which the model makes only the passes that it cannot do without
_NICENESS = 5  # frames come first
_LOADED = "loaded"
_INSTEAD = "Spelling goes on with the simpler model"


class Request(NamedTuple):
    """The arguments of ``predict``."""

    text: str
    n: int
    passed: Mapping[str, float]


@dataclass(frozen=True)
class _Question:
    number: int
    request: Request
    time: float  # on the monotonic clock, which all processes share


class RemoteModel:
    """Asks the model that ``load(lexicon)`` makes in a child process. Where that has no answer, ``fallback`` serves.

    ``warn`` is told so once. ``load`` must be picklable.
    """

    def __init__(
        self,
        load: Callable[[Lexicon], LanguageModel],
        lexicon: Lexicon,
        fallback: LanguageModel,
        warn: Callable[[str], object],
    ) -> None:
        self._lexicon, self._fallback, self._warn = lexicon, fallback, warn
        self._sent_revision, self._asked = -1, 0
        self._is_loaded = self._has_warned = False
        self._child: Child | None = None
        try:
            self._child = spawn(serve, load, native=True)
        except SpellerError as error:
            self._warn_once(f"{error} {_INSTEAD}.")

    def wait_until_loaded(self, idle: Callable[[], object]) -> None:
        """Block for LOADING seconds at most. ``idle`` may raise to stop."""
        deadline = time.monotonic() + LOADING
        while self._child and not self._is_loaded and time.monotonic() < deadline:
            self._receive(0.1)
            idle()

    def predict(self, text: str, n: int, passed: Mapping[str, float]) -> Prediction:
        """Blocks for PATIENCE seconds at most."""
        self._asked, asked_at = self._asked + 1, time.monotonic()
        self._send(_Question(self._asked, Request(text, n, passed), asked_at))
        while self._child and (left := asked_at + PATIENCE - time.monotonic()) > 0:
            if answer := self._receive(left).get(self._asked):
                return answer
        self._warn_once(f"The neural language model was late. {_INSTEAD} whenever it is. Close other programs.")
        return self._fallback.predict(text, n, passed)

    def expect(self, requests: Sequence[Request]) -> None:
        """Have the model work on these, the first first, until the next request comes."""
        self._send(list(requests))

    def close(self) -> None:
        """End the process."""
        child, self._child = self._child, None
        if child:
            child.kill()
            stop([child])

    def _send(self, message: _Question | list[Request]) -> None:
        if self._child is None:
            return
        if self._sent_revision != self._lexicon.revision:
            self._sent_revision = self._lexicon.revision
            self._child.link.send(copy.deepcopy(self._lexicon))  # it is pickled later, on another thread
        self._child.link.send(message)

    def _receive(self, seconds: float) -> dict[int, Prediction]:
        """The answers that arrive in this time, by their questions' numbers."""
        assert self._child
        answers = {}
        try:
            self._child.link.wait(seconds)
            for message in self._child.link.receive():
                if isinstance(message, ChildError):
                    self._warn_once(f"{message.message} {_INSTEAD}.")
                elif message == _LOADED:
                    self._is_loaded = True
                else:
                    answers.update(message)
        except EOFError:
            self._warn_once(f"The neural language model has stopped. {_INSTEAD}. To get it back, use --resume.")
            self.close()
        return answers

    def _warn_once(self, text: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._warn(text)


def serve(parent: Link, load: Callable[[Lexicon], LanguageModel]) -> None:
    """The child's main function. Working ahead leaves no result but the model's cache of tokens."""
    if sys.platform != "win32":
        os.nice(_NICENESS)
    lexicon = Lexicon()
    model, expected = load(lexicon), list[Request]()
    assert model.neural
    parent.send(_LOADED)
    while True:
        question = None
        parent.wait(0 if expected else None)
        for message in parent.receive():
            if isinstance(message, Lexicon):
                vars(lexicon).update(vars(message))
            elif isinstance(message, _Question):
                question, expected = message, []
            else:
                expected = message
        if question:
            model.neural.in_a_hurry = _after(question.time + _REFINING)
            parent.send({question.number: model.predict(*question.request)})
        elif expected:
            model.neural.in_a_hurry = lambda: parent.wait(0)
            model.predict(*expected.pop(0))


def _after(deadline: float) -> Callable[[], bool]:
    return lambda: time.monotonic() > deadline
