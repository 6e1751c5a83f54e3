"""A neural language model in a process of its own, so that a live session never depends on it."""

import copy
import ctypes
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
_NICENESS, _BELOW_NORMAL = 5, 0x4000  # its priority, and that on Windows: frames come first
_LOADED = "loaded"
_INSTEAD = "Spelling goes on with the simpler model"


class Request(NamedTuple):
    """The arguments of ``predict``."""

    text: str
    n: int
    passed: Mapping[str, float]


@dataclass(frozen=True)
class _Work:
    """Requests, the first first, which take the place of any that are still open."""

    number: int
    requests: tuple[Request, ...]
    asked_at: float | None = None  # if the answer is awaited; on the monotonic clock, which all processes share


@dataclass(frozen=True)
class _Answer:
    number: int  # of the work
    request: Request
    prediction: Prediction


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
        self._sent_revision, self._work_number = -1, 0
        self._answers: dict[tuple[str, int], Prediction] = {}  # to the latest work, by text and count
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
        """Blocks for PATIENCE seconds at most, and not at all if the request was expected and has been answered."""
        asked_at = time.monotonic()
        self._receive(0.0)
        if (text, n) not in self._answers or self._sent_revision != self._lexicon.revision:
            self._order([Request(text, n, passed)], asked_at)
        while self._child and not self._answers and (left := asked_at + PATIENCE - time.monotonic()) > 0:
            self._receive(left)
        if answer := self._answers.get((text, n)):
            return answer
        self._warn_once(f"The neural language model was late. {_INSTEAD} whenever it is. Close other programs.")
        return self._fallback.predict(text, n, passed)

    def expect(self, requests: Sequence[Request]) -> None:
        """Have the model work on these, the first first, until it is asked for something else."""
        self._order(requests)

    def close(self) -> None:
        """End the process."""
        child, self._child = self._child, None
        if child:
            child.kill()
            stop([child])

    def _order(self, requests: Sequence[Request], asked_at: float | None = None) -> None:
        self._work_number, self._answers = self._work_number + 1, {}
        if self._child is None:
            return
        if self._sent_revision != self._lexicon.revision:
            self._sent_revision = self._lexicon.revision
            self._child.link.send(copy.deepcopy(self._lexicon))  # it is pickled later, on another thread
        self._child.link.send(_Work(self._work_number, tuple(requests), asked_at))

    def _receive(self, seconds: float) -> None:
        """Take the child's messages, and wait so long for the first."""
        if self._child is None:
            return
        try:
            self._child.link.wait(seconds)
            for message in self._child.link.receive():
                if isinstance(message, ChildError):
                    self._warn_once(f"{message.message} {_INSTEAD}.")
                elif message == _LOADED:
                    self._is_loaded = True
                elif message.number == self._work_number:
                    self._answers[message.request.text, message.request.n] = message.prediction
        except EOFError:
            self._warn_once(f"The neural language model has stopped. {_INSTEAD}. To get it back, use --resume.")
            self.close()

    def _warn_once(self, text: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._warn(text)


def serve(parent: Link, load: Callable[[Lexicon], LanguageModel]) -> None:
    """The child's main function."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL)  # -1 stands for this process
    else:
        os.nice(_NICENESS)
    lexicon, work, open_requests = Lexicon(), _Work(0, ()), list[Request]()

    def in_a_hurry() -> bool:
        is_overdue = work.asked_at is not None and time.monotonic() > work.asked_at + _REFINING
        return is_overdue or parent.wait(0)

    model = load(lexicon)
    assert model.neural
    model.neural.in_a_hurry = in_a_hurry
    parent.send(_LOADED)
    while True:
        parent.wait(0 if open_requests else None)
        for message in parent.receive():
            if isinstance(message, Lexicon):
                vars(lexicon).update(vars(message))
            else:
                work, open_requests = message, list(message.requests)
        if open_requests:
            request = open_requests.pop(0)
            parent.send(_Answer(work.number, request, model.predict(*request)))
