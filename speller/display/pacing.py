"""When each step reaches the screen. No window and no clock of its own; times are in seconds.

Where flips wait for the screen's refresh, steps are counted in frames. Elsewhere they are due at fixed times.
Either way a stall delays all that follows: lost time is never made up by flashing faster.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median
from typing import Protocol

from speller.paradigm.playback import Payload, Playback, Scene, Step
from speller.paradigm.presentation import Design

SHORTEST_SOA = 0.06
_TICK = 1 / 60  # stands in for a frame where flips do not block
_DRAWING = 0.025  # paced by the clock, a scene is drawn this long before it is due
_DRAWING_AHEAD = 0.04  # the same, where the sound sets the pace
_IDLE = 0.004
_ANIMATION = 0.05  # between two drawings of a countdown, where it is not drawn at every refresh


class Surface(Protocol):
    """A double-buffered window."""

    def draw(self, scene: Scene) -> None:
        """Fill the back buffer."""

    def flip(self) -> float:
        """Show the back buffer, and return the time at which it showed."""


@dataclass(frozen=True)
class Refresh:
    """How a window's flips behave."""

    period: float | None  # None if flips do not wait for a steady refresh
    latency: float = 0.0  # how long a flip takes that does not wait


def measure_refresh(flip: Callable[[], float], sleep: Callable[[float], None]) -> Refresh:
    """Time some 65 flips.

    A slow renderer also flips at a steady rate. It is told from a screen by pausing before each flip,
    which changes nothing only if flips wait.
    """

    def intervals(count: int, pause: float) -> list[float]:
        times = []
        for _ in range(count + 1):
            sleep(pause)
            times.append(flip())
        return [later - earlier for earlier, later in pairwise(times)]

    free = intervals(50, 0.0)[10:]  # a new window's first flips are erratic
    typical = median(free)
    steady = [interval for interval in free if abs(interval - typical) < 0.15 * typical]
    if 1 / 520 < typical < 1 / 20 and len(steady) >= 0.7 * len(free):
        paused = intervals(15, 0.4 * typical)
        if sum(abs(interval - typical) < 0.15 * typical for interval in paused) >= 0.7 * len(paused):
            return Refresh(fmean(steady))
    return Refresh(None, min(typical, _TICK / 2))


def real_durations(design: Design, period: float | None) -> tuple[float, float]:
    """The flash and the SOA that the screen can give: whole frames, with at least one lit and one unlit."""
    if period is None:
        return design.flash, design.soa
    soa = max(_frames(design.soa, period), math.ceil(SHORTEST_SOA / period - 1e-9), 2)
    return min(_frames(design.flash, period), soa - 1) * period, soa * period


def _frames(seconds: float, period: float) -> int:
    # 125 ms is 7.5 frames at 60 Hz. Such halves go up, whatever the error in the measured period.
    return max(1, math.floor(seconds / period + 0.55))


class _Animator:
    """Keeps a countdown moving while a window waits for its next scene."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._last = clock, -math.inf

    def redraw(self, surface: Surface, scene: Scene | None, free_until: float) -> None:
        """Show ``scene`` again if it counts down, it is time to, and that will be over by ``free_until``."""
        if scene and scene.countdown and self._last + _ANIMATION <= self._clock() < free_until - _ANIMATION:
            self._last = self._clock()
            surface.draw(scene)
            surface.flip()


class Pacer:
    """Plays steps on a surface, and sends each step's markers stamped at its first flip.

    ``poll`` is called at least once a frame, never between a draw and its flip; it may raise to stop.
    A trial_end marker gains ``frames``, the flips since trial_start, and ``late_frames``, those over half a
    frame late. Paced by the clock, only a change of scene or a marker needs a flip, and a countdown's own flips
    are not counted.
    """

    def __init__(
        self,
        surface: Surface,
        refresh: Refresh,
        *,
        poll: Callable[[], None],
        mark: Callable[[Payload, float], None],
        clock: Callable[[], float],
        sleep: Callable[[float], None],
    ) -> None:
        self._surface, self._period, self._latency = surface, refresh.period, refresh.latency
        self._poll, self._mark, self._clock, self._sleep = poll, mark, clock, sleep
        self._shown: Scene | None = None
        self._animator = _Animator(clock)
        self._due = clock()  # of the next flip
        self._last_flash = -math.inf
        self._ahead = 0.0  # time gained on the screen's refresh
        self._frames = self._late = 0

    def play(self, playback: Playback) -> None:
        """Block until Quit is played."""
        while True:
            self._poll()
            if (step := playback.next_step()) is None:
                return
            if self._period is None:
                self._by_clock(step, playback)
            else:
                self._by_frames(step, playback, self._period)

    def _by_frames(self, step: Step, playback: Playback, period: float) -> None:
        count = _frames(step.seconds, period)
        if step.scene.lit and self._ahead > period / 2:
            self._sleep(self._ahead)
        for frame in range(count):
            if frame:
                self._poll()
                if playback.is_called_off(step.scene):
                    return
            self._surface.draw(step.scene)
            time = self._flip(period)
            if not frame:
                self._begin(step, time)
            self._ahead = max(0.0, self._ahead + self._due - time - 0.03 * period)
            self._due = time + period
            if self._ahead > 1.5 * period:  # flips no longer wait: the window is hidden, or on a faster screen
                self._period = None
                self._due = time + self._ahead + (count - frame) * period
                self._hold(step.scene, playback)
                return

    def _by_clock(self, step: Step, playback: Playback) -> None:
        if step.markers or step.scene != self._shown:
            self._surface.draw(step.scene)
            start = self._due - self._latency
            if step.scene.lit:
                start = max(start, self._last_flash + SHORTEST_SOA)
            self._sleep(max(0.0, start - self._clock()))
            time = self._flip(_TICK)
            self._begin(step, time)
            if time > self._due + _TICK / 2:
                self._due = time
        else:
            self._due = max(self._due, self._clock())
        self._due += step.seconds or _TICK
        self._hold(step.scene, playback)

    def _hold(self, scene: Scene, playback: Playback) -> None:
        while self._due - _DRAWING - self._clock() > 1e-4:
            self._poll()
            if playback.is_called_off(scene):
                self._due = self._clock() + _DRAWING
                return
            self._animator.redraw(self._surface, scene, self._due - _DRAWING)
            self._sleep(max(0.0, min(_TICK, self._due - _DRAWING - self._clock())))

    def _flip(self, period: float) -> float:
        time = self._surface.flip()
        self._frames += 1
        self._late += time > self._due + period / 2
        return time

    def _begin(self, step: Step, time: float) -> None:
        self._shown = step.scene
        if step.scene.lit:
            self._last_flash = time
        for marker in step.markers:
            if marker.get("event") == "trial_start":
                self._frames, self._late = 1, 0  # a new grid is prepared before this flip, at no cost to the trial
            elif marker.get("event") == "trial_end":
                marker = {**marker, "frames": self._frames, "late_frames": self._late}
            self._mark(marker, time)


class Follower:
    """Shows scenes at the times of their sounds. The sound's thread calls ``show``, and the window's ``advance``.

    A window that falls behind leaves scenes out.
    """

    def __init__(self, clock: Callable[[], float], sleep: Callable[[float], None]) -> None:
        self._clock, self._sleep = clock, sleep
        self._coming: deque[tuple[Scene, float]] = deque()
        self._last: Scene | None = None  # that was queued
        self._shown: Scene | None = None
        self._animator = _Animator(clock)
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
        free_until = self._coming[0][1] - _DRAWING_AHEAD if self._coming else math.inf
        if free_until > self._clock():
            self._animator.redraw(surface, self._shown, free_until)
            self._sleep(_IDLE)
            return
        scene, due = self._coming.popleft()
        is_over = bool(self._coming) and self._coming[0][1] <= self._clock()
        is_late = is_over or self._flip(surface, refresh, scene, due) > due + (refresh.period or _TICK)
        if scene.lit:
            self._frames += 1
            self._late += is_late

    def _flip(self, surface: Surface, refresh: Refresh, scene: Scene, due: float) -> float:
        """At the refresh that is nearest to ``due``."""
        surface.draw(scene)
        self._shown = scene
        start = due - (refresh.period / 2 if refresh.period else refresh.latency)
        if scene.lit:
            start = max(start, self._last_flash + SHORTEST_SOA)
        self._sleep(max(0.0, start - self._clock()))
        time = surface.flip()
        if scene.lit:
            self._last_flash = time
        return time
