"""What the session is told while there is no sound."""

from collections.abc import Callable
from dataclasses import dataclass

from speller.errors import SpellerError
from speller.events import Command, Notice

PATIENCE = 5.0  # seconds that the device may be gone where nobody can press Start


@dataclass
class Outage:
    """``tell`` reaches the engine. With no operator, the session goes on by itself, or else ends."""

    tell: Callable[[Notice | Command], None]
    way_on: str  # how the operator ends a pause; empty if there is none
    advice: str = ""  # added to each problem
    _problem: str = ""  # empty while there is sound
    _since: float = 0.0

    def failed(self, problem: str, now: float) -> None:
        """The device is gone, or another try has failed. Only the first is told, as the rest follow from it."""
        is_new, self._problem = not self._problem, problem
        if is_new:
            self._since = now
            self.hold()
        elif not self.way_on and now > self._since + PATIENCE:
            raise SpellerError(self.with_advice(problem))

    def hold(self) -> None:
        """Pause the session if there is no sound."""
        if self._problem:
            self.tell(Notice(self.with_advice(f"The session pauses, as there is no sound. {self._problem}")))
            self.tell(Command("pause"))

    def opened(self, device: str) -> None:
        """There is sound."""
        if not self._problem:
            return
        self._problem = ""
        self.tell(Notice(f'The sound is back, on "{device}". {self.way_on}'.strip(), "info"))
        if not self.way_on:
            self.tell(Command("start"))

    def with_advice(self, text: str) -> str:
        """A problem as it is told."""
        return f"{text.removesuffix('.')}. {self.advice}" if self.advice else text
