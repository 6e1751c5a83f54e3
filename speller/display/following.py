"""Shows scenes at times that another clock sets. No window and no clock of its own; times are in seconds."""

from collections import deque
from collections.abc import Callable

from speller.display.pacing import SHORTEST_SOA, Refresh, Surface
from speller.paradigm.playback import Payload, Scene

_FRAME = 1 / 60  # stands in for one where flips do not block
_DRAWING = 0.04  # a scene is drawn this long before it is due
_IDLE = 0.004


class Follower:
    """One thread gives it scenes and markers, and the window's thread calls ``advance``.

    A window that falls behind leaves scenes out: lost time is never made up by flashing faster.
    """

    def __init__(self, clock: Callable[[], float], sleep: Callable[[float], None]) -> None:
        self._clock, self._sleep = clock, sleep
        self._coming: deque[tuple[Scene, float]] = deque()
        self._last: Scene | None = None
        self._last_flash = -SHORTEST_SOA
        self._frames = self._late = 0  # of all lit scenes so far
        self._counted = (0, 0)  # the same, at the last trial_start or trial_end

    def show(self, scene: Scene, time: float) -> None:
        """Queue a scene."""
        if scene != self._last:
            self._last = scene
            self._coming.append((scene, time))

    def counted(self, marker: Payload) -> Payload:
        """A trial_end gains ``frames``, its lit scenes, and ``late_frames``, those left out or over a frame late."""
        if marker.get("event") not in ("trial_start", "trial_end"):
            return marker
        (frames, late), self._counted = self._counted, (self._frames, self._late)
        counts = {"frames": self._counted[0] - frames, "late_frames": self._counted[1] - late}
        return marker | counts if marker["event"] == "trial_end" else marker

    def advance(self, surface: Surface, refresh: Refresh) -> None:
        """Show the next scene if it is nearly due, or else wait a moment."""
        if not self._coming or self._coming[0][1] > self._clock() + _DRAWING:
            self._sleep(_IDLE)
            return
        scene, due = self._coming.popleft()
        is_over = bool(self._coming) and self._coming[0][1] <= self._clock()
        is_late = is_over or self._flip(surface, refresh, scene, due) > due + (refresh.period or _FRAME)
        if scene.lit:
            self._frames += 1
            self._late += is_late

    def _flip(self, surface: Surface, refresh: Refresh, scene: Scene, due: float) -> float:
        """At the refresh that is nearest to ``due``."""
        surface.draw(scene)
        start = due - (refresh.period / 2 if refresh.period else refresh.latency)
        if scene.lit:
            start = max(start, self._last_flash + SHORTEST_SOA)
        self._sleep(max(0.0, start - self._clock()))
        time = surface.flip()
        if scene.lit:
            self._last_flash = time
        return time
