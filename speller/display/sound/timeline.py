"""The steps that are on their way to the ear. Each is shown and marked once the device has told its time."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from speller.paradigm.markers import Payload
from speller.paradigm.playback import Scene, Step


class Timeline:
    """A trial_end marker gains ``underruns``: the gaps in the stream since the trial's first sound."""

    def __init__(self, mark: Callable[[Payload, float], None], show: Callable[[Scene, float], None]) -> None:
        self._mark, self._show = mark, show
        self._sent: deque[Step] = deque()
        self._latest = 0.0  # stamp, so that they never run backwards
        self._underruns: int | None = None  # None outside a trial's sounds
        self.end = 0.0  # about when the last step ends

    @property
    def is_empty(self) -> bool:
        """Whether every step has begun."""
        return not self._sent

    def add(self, step: Step, earliest: float) -> None:
        """A step has gone to the stream. Its ``seconds`` are its real length."""
        self._sent.append(step)
        self.end = max(self.end, earliest) + step.seconds

    def began(self, time: float, *, after_gap: bool = False) -> None:
        """The oldest step plays at ``time``."""
        self.end = time + sum(step.seconds for step in self._sent)
        step = self._sent.popleft()
        if self._underruns is not None:
            self._underruns += after_gap
        self._show(step.scene, time)
        for marker in step.markers:
            self.mark(marker, time)

    def pass_unheard(self, now: float) -> None:
        """No step will be played. Their markers still go out, but for the flashes'."""
        self._sent = deque(map(_unheard, self._sent))
        while self._sent:
            self.began(now)

    def mark(self, marker: Payload, time: float) -> None:
        """Send a marker."""
        if marker.get("event") == "flash":
            self._underruns = self._underruns or 0
        elif marker.get("event") == "trial_end":
            marker, self._underruns = {**marker, "underruns": self._underruns or 0}, None
        self._latest = max(self._latest, time)
        self._mark(marker, self._latest)


def _unheard(step: Step) -> Step:
    markers = tuple(marker for marker in step.markers if marker.get("event") != "flash")
    return replace(step, scene=replace(step.scene, lit=()), markers=markers)
